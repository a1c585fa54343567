/* Opening the results database. */
#pragma once

#include "results/sql.h"

enum { DATABASE_VERSION = 1 };

enum database_access { DATABASE_READ, DATABASE_WRITE };

/* For writing, it creates the file and its folder, migrates an older version, and proves that a
 * write works, so that a long run cannot find out too late. Close the database even if this fails.
 * Later errors go to `error` too. */
bool database_open(struct database *database, const char *path, enum database_access access,
                   struct error *error);
void database_close(struct database *database);
