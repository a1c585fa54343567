/* The views `sweep_N`: study N's runs, with a column for each swept key. `sweep` is the latest. */
#pragma once

#include "results/sql.h"

/* The study's swept keys, in order, as rows with a "key". */
json_t *swept_keys(const struct database *database, int64_t study_id);

/* Adds the views that are missing. Call it inside a transaction. */
bool sweep_views_update(const struct database *database);
