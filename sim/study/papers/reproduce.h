/* A reproduction runs a paper's experiments, and compares the results with the published ones. */
#pragma once

#include "results/sql.h"
#include "study/papers/paper.h"
#include "study/pool.h"

/* Stores the runs as a study, with its rows of `comparisons` and `claims`. `trace_folder` may be
 * NULL. */
bool reproduction_run(const struct paper *paper, const json_t *overrides, const char *trace_folder,
                      const struct database *database, const struct pool_control *control,
                      int64_t *study_id);
