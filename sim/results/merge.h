/* Joins results databases. A run or a study is known by its uid, so none is ever added twice. */
#pragma once

#include "results/sql.h"

/* Adds what the file at `path` has and `database` lacks, in one transaction. */
bool database_merge(const struct database *database, const char *path, int64_t *runs_added);
