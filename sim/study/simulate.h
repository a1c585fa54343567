/* One simulation, from a config to a result. */
#pragma once

#include "driver/run.h"
#include "workload/trace.h"

/* The traces as a source, or the config's generated workload if there are none. */
struct source *workload_open(const struct config *config, struct trace_files traces,
                             const atomic_bool *stop, struct error *error);

/* Runs the source on the models. A failure is in the result; NULL means there was no memory even
 * for that. */
struct result *simulate(const struct config *config, struct source *source,
                        const struct run_control *control, struct error *error);

/* What a study's runs replay. */
struct workload {
    struct trace_files traces;
};

/* Opens the workload and simulates it. A failure of either is in the result. */
struct result *simulate_workload(const struct config *config, const struct workload *workload,
                                 const struct run_control *control, struct error *error);
