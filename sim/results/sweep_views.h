/* The view `sweep_N` shows study N's runs, with a column for each swept key. The view `sweep` shows
 * the latest such study. */
#pragma once

#include "results/sql.h"

/* Returns the study's swept keys in order, as rows with a "key" column. */
json_t *swept_keys(const struct database *database, int64_t study_id);

/* Returns the key's last part, or the whole key if another of the swept keys ends alike. */
const char *swept_key_brief(const char *key, const json_t *swept);

/* Adds the views that are missing. Call it inside a transaction. */
bool sweep_views_update(const struct database *database);
