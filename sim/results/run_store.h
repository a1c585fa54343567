/* Puts runs in the database, and gets them back. */
#pragma once

#include "results/result.h"
#include "results/sql.h"

/* Adds a study unless it is there, and gives its id. `study` is an array of its uid, kind and spec.
 */
bool study_row_store(const struct database *database, const json_t *study, int64_t *id);

/* Stores the run in one transaction. `run` is from result_to_json, and gets its "id". If it has a
 * "uid" that is stored already, nothing is added. If the database stays locked, the run goes to one
 * beside it, with its `study` unless that is NULL, and the error says so. */
bool run_store(const struct database *database, json_t *run, const struct result *result,
               const json_t *study);

/* Returns a stored run in the form of result_to_json, with the rest of its columns, or NULL. */
json_t *run_load(const struct database *database, int64_t id);
