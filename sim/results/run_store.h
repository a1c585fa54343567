/* Runs in the database. */
#pragma once

#include "results/result.h"
#include "results/sql.h"

/* Stores the run in one transaction. `run` is from result_to_json, and gets its "id". If it
 * has a "uid" that is stored already, nothing is added. */
bool run_store(const struct database *database, json_t *run, const struct result *result);

/* A stored run, in the form of result_to_json with the rest of its columns. NULL on an error. */
json_t *run_load(const struct database *database, int64_t id);
