/* Joins results databases. A run or a study is known by its uid, so none is ever added twice. */
#pragma once

#include "results/sql.h"

/* Adds what the file at `path` has and `database` lacks, in one transaction. A file that was never
 * written to, such as that of a shard that was killed, `is_empty`. */
bool database_merge(const struct database *database, const char *path, int64_t *runs_added,
                    bool *is_empty);
