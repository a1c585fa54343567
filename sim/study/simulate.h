/* These functions run one simulation, from a config to a result. */
#pragma once

#include "run/run.h"
#include "workload/trace/shared_trace.h"
#include "workload/trace/trace.h"

/* Sets whether a trace's lines are joined into whole requests, unless `trace.join_gap` is set
 * already. */
bool workload_choose_joining(struct config *config, bool joins, struct error *error);

/* Runs the source on the models. A failure is reported in the result, which is NULL only if memory
 * runs out. */
struct result *simulate_source(const struct config *config, struct source *source,
                               const struct run_control *control, struct error *error);

/* A workload is what a study's runs replay. If it has no traces, each run uses its config's streams
 * or generator. */
struct workload {
    struct trace_files traces;
    struct shared_trace *shared;
};

/* Reads the traces once to check them, and keeps them parsed if they fit in `budget` bytes. Release
 * the workload even if this fails. */
bool workload_prepare(struct workload *workload, struct trace_files traces,
                      const struct config *config, int64_t budget, const atomic_bool *stop,
                      struct error *error);
void workload_release(struct workload *workload);

/* Returns a list that identifies the inputs, whatever their paths. It has a hash of each trace and
 * of the content distribution, and the size and modification time of each file that a stream
 * names. */
json_t *workload_identity(const struct workload *workload, const struct config *config);

struct source *workload_source(const struct workload *workload, const struct config *config,
                               const atomic_bool *stop, struct error *error);

/* Opens the workload and simulates it. A failure of either step is reported in the result. */
struct result *simulate_workload(const struct config *config, const struct workload *workload,
                                 const struct run_control *control, struct error *error);
/* Does the same, but if the device fills up, returns the result on a much larger one. */
struct result *simulate_with_room(const struct config *config, const struct workload *workload,
                                  const struct run_control *control, struct error *error);

/* If the run filled its device, finds out how much room it needs and adds that to its error.
 * simulate_workload does this itself. */
void explain_full_device(struct result *result, const struct config *config,
                         const struct workload *workload, const struct run_control *control);
