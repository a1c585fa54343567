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
