/* Opens the results database, and brings one of an older version up to date. */
#pragma once

#include "base/base.h"
#include "results/sql.h"

#include <stdatomic.h>

enum { DATABASE_VERSION = 5 };

enum database_access {
    /* An older version is read through a temporary copy, so the file stays as it is. */
    DATABASE_READ,
    /* The file and its folder are created, an older version is migrated, and a write is proved to
     * work, so that a long run cannot find out too late. */
    DATABASE_WRITE,
    /* The file is read in the version that it has, and may be empty. */
    DATABASE_INSPECT,
};

/* Another program may hold a lock, and even a reader's holds up a commit. */
struct lock_wait {
    int64_t limit_ns, began_ns;
    bool has_given_up;
    /* The caller may set these two. The first cuts a wait short, and the second announces one. */
    const atomic_bool *stop;
    void (*announce)(const char *path);
    const char *path;
};

/* Close the database even if this fails. Later errors go to `error` too. */
bool database_open(struct database *database, const char *path, enum database_access access,
                   struct error *error);
void database_close(struct database *database);
