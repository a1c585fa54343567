/* Explains a run's latency by experiment, as a causal profiler does.
 *
 * It runs the config as given, with each part twice as fast, with each remedy that a user has, and
 * without each main origin of its delay. Whatever the answer is about to claim is then run with
 * further seeds, and a change that does not hold up gives way to the next. Last it applies the best
 * remedy to the machine with the best faster part, to see whether the advice depends on that part's
 * parameters. */
#pragma once

#include "results/sql.h"
#include "study/pool.h"
#include "study/simulate.h"

/* Point 0 of the study is the config as given. It is an error if that run fails. */
bool explanation_run(const struct config *config, const struct workload *workload,
                     const struct database *database, const struct pool_control *control,
                     int64_t *study_id);
