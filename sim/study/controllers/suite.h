/* Runs every policy on every load of suite.json, for each hardware profile and backend there.
 *
 * A load is a built-in `config`, a `trace` of the corpus, or `steps`. A step is its seconds and its
 * height, where a height of 1 is the most that inline mode can write on that platform. */
#pragma once

#include "results/sql.h"
#include "study/pool.h"

struct suite_request {
    const char *corpus; /* With NULL, the recorded loads are left out. */
    bool is_quick;
    const json_t *overrides;
    const struct plugins *plugins;
};

bool suite_run(const struct suite_request *request, const struct database *database,
               const struct pool_control *control, int64_t *study_id);
