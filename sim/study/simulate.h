/* One simulation, from a config to a result. */
#pragma once

#include "driver/run.h"
#include "workload/trace/shared_trace.h"
#include "workload/trace/trace.h"

/* Decides whether a trace's lines are joined into whole requests, unless `trace.join_gap` is set.
 */
bool workload_choose_joining(struct config *config, bool joins, struct error *error);

/* Runs the source on the models. A failure is in the result; NULL means there was no memory even
 * for that. */
struct result *simulate_source(const struct config *config, struct source *source,
                               const struct run_control *control, struct error *error);

/* What a study's runs replay. With no traces, it is each config's streams or generator. */
struct workload {
    struct trace_files traces;
    struct shared_trace *shared;
};

/* Reads the traces through once, which checks them, and keeps them parsed if they fit in `budget`
 * bytes. Release the workload even if this fails. */
bool workload_prepare(struct workload *workload, struct trace_files traces,
                      const struct config *config, int64_t budget, const atomic_bool *stop,
                      struct error *error);
void workload_release(struct workload *workload);

/* What tells these inputs from others wherever they are kept: the hashes of the files' contents. */
json_t *workload_identity(const struct workload *workload, const struct config *config);

struct source *workload_source(const struct workload *workload, const struct config *config,
                               const atomic_bool *stop, struct error *error);

/* Opens the workload and simulates it. A failure of either is in the result. */
struct result *simulate_workload(const struct config *config, const struct workload *workload,
                                 const struct run_control *control, struct error *error);
