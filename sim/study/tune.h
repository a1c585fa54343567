/* Searches numeric keys for the least unreclaimed space that still meets the goal, with GSL's
 * Nelder-Mead simplex from several starts.
 *
 * The hardware may not reach the goal at all, so shortfall is counted from that of a reference run
 * in which the background job is starved while offline. */
#pragma once

#include "results/sql.h"
#include "study/axis.h"
#include "study/pool.h"
#include "study/simulate.h"

#define USUAL_ALLOWANCE 0.005

struct tuning {
    const struct config *config;
    const struct workload *workload;
    const struct axes *axes;    /* Each is a range, or the values of a boolean. */
    size_t starts, evaluations; /* Each start may come to this many points. */
    double allowance; /* Shortfall may exceed the reference's by this share of all requests. */
};

/* Stores every run in a study. Returns the config with the best values that were found. */
struct config *tuning_run(const struct tuning *tuning, const struct database *database,
                          const struct pool_control *control, int64_t *study_id);
