#include "results/database.h"

#include "base/memory.h"
#include "base/wall_clock.h"
#include "files/build_id.h"
#include "files/embedded.h"
#include "files/files.h"
#include "files/signatures.h"
#include "results/sql_functions.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The queries use the ->> operator and format(), which came with this version. */
#define LEAST_SQLITE 3038000
#if SQLITE_VERSION_NUMBER < LEAST_SQLITE
#error "hiods-sim needs SQLite 3.38 or later"
#endif

/* Before anything has run there is nothing to lose, so the wait for a lock is shorter. */
#define FIRST_WAIT_NS (15 * SECOND)
#define LATER_WAIT_NS (60 * SECOND)

enum { MOST_PAGES_CHECKED = 1 << 13, RETRY_MS = 10, TRIES_BEFORE_NOTICE = 200 };

static int wait_for_lock(void *context, int tries)
{
    struct lock_wait *wait = context;
    wait->began_ns = tries == 0 ? wall_clock_ns() : wait->began_ns;
    int64_t waited_ns = wall_clock_ns() - wait->began_ns;
    bool hurries = wait->has_given_up || (wait->stop && atomic_load(wait->stop));
    if (waited_ns >= (hurries ? min_i64(SECOND, wait->limit_ns) : wait->limit_ns)) {
        wait->has_given_up = true;
        return false;
    }
    if (tries == TRIES_BEFORE_NOTICE && wait->announce)
        wait->announce(wait->path);
    sqlite3_sleep(RETRY_MS);
    return true;
}

static bool read_version(const struct database *database, int64_t *version)
{
    int64_t application, tables;
    if (!sql_integer(database, "PRAGMA user_version", NULL, version) ||
        !sql_integer(database, "PRAGMA application_id", NULL, &application) ||
        !sql_integer(database, "SELECT count(*) FROM sqlite_master", NULL, &tables))
        return false;
    if (*version > DATABASE_VERSION && (application == DATABASE_APPLICATION_ID || tables == 0))
        return fail_run(database->error,
                        "%s: its format, version %" PRId64 ", is newer than this hiods-sim knows",
                        database->path, *version);
    return application == DATABASE_APPLICATION_ID || (tables == 0 && *version == 0) ||
           fail_run(database->error, "%s: this is not a hiods-sim results database",
                    database->path);
}

/* Finds damage before a long run and not after it. A large database would take too long. */
static bool check_pages(const struct database *database)
{
    int64_t pages, sound = 1;
    return sql_integer(database, "PRAGMA page_count", NULL, &pages) &&
           (pages > MOST_PAGES_CHECKED ||
            sql_integer(database, "SELECT quick_check = 'ok' FROM pragma_quick_check(1)", NULL,
                        &sound)) &&
           (sound || fail_run(database->error, "%s: the database is damaged; use another with --db",
                              database->path));
}

/* A database that is up to date needs no commit, so a reader does not hold this up. */
static bool migrate(const struct database *database)
{
    int64_t found = 0;
    if (!sql_begin(database))
        return false;
    database->wait->limit_ns = LATER_WAIT_NS;
    bool ok = read_version(database, &found) && (found == 0 || check_pages(database));
    if (ok && found == 0)
        ok = sql_script(database, embedded_text("sim/results/schema/current.sql"));
    for (int64_t version = found + 1; ok && found > 0 && version <= DATABASE_VERSION; version++)
        ok = sql_script(database, embedded_text("sim/results/schema/%" PRId64 ".sql", version));
    char stamp[96];
    snprintf(stamp, sizeof stamp, "PRAGMA application_id = %d; PRAGMA user_version = %d",
             DATABASE_APPLICATION_ID, DATABASE_VERSION);
    ok = ok && sql_script(database, stamp);
    return ok && found == DATABASE_VERSION ? sql_script(database, "ROLLBACK")
                                           : sql_end(database, ok);
}

static bool switch_to_copy(struct database *database)
{
    sqlite3 *original = database->handle;
    sqlite3_backup *backup = sqlite3_open("", &database->handle) == SQLITE_OK
                                 ? sqlite3_backup_init(database->handle, "main", original, "main")
                                 : NULL;
    int code = backup ? sqlite3_backup_step(backup, -1) : sqlite3_errcode(database->handle);
    sqlite3_backup_finish(backup);
    sqlite3_close(original);
    return code == SQLITE_DONE ||
           fail_run(database->error, "%s: cannot copy it to bring it up to date: %s",
                    database->path, sqlite3_errstr(code));
}

static bool prepare_reading(struct database *database, enum database_access access_mode)
{
    int64_t version;
    if (!read_version(database, &version))
        return false;
    if (access_mode == DATABASE_READ && version == 0)
        return fail_input(database->error, "%s: the database is empty", database->path);
    if (access_mode == DATABASE_READ && version < DATABASE_VERSION &&
        !(switch_to_copy(database) && migrate(database)))
        return false;
    return sql_script(database, "PRAGMA query_only = ON");
}

bool database_open(struct database *database, const char *path, enum database_access access_mode,
                   struct error *error)
{
    *database = (struct database){.path = path, .error = error};
    bool writes = access_mode == DATABASE_WRITE;
    if (sqlite3_libversion_number() < LEAST_SQLITE)
        return fail_run(error, "hiods-sim needs SQLite 3.38 or later, and this is %s",
                        sqlite3_libversion());
    if (!*path)
        return fail_input(error, "the database needs a file name");
    if (writes && !make_parent_folders(path, error))
        return false;
    if (!writes && access(path, R_OK) != 0)
        return fail_input(error, "%s: %s; run a simulation first, or name a database with --db",
                          path, strerror(errno));

    /* A leading "./" keeps SQLite from reading "file:..." as a URI. A reader still opens for
     * writing where it may, so that it can roll back what a killed writer left. */
    char name[PATH_MAX + 2];
    snprintf(name, sizeof name, "%s%s", strncmp(path, "file:", 5) == 0 ? "./" : "", path);
    int flags = SQLITE_OPEN_READWRITE | (writes ? SQLITE_OPEN_CREATE : 0);
    if (sqlite3_open_v2(name, &database->handle, flags, NULL) != SQLITE_OK)
        return sql_fail(database);
    if (!(database->wait = memory_alloc(1, sizeof *database->wait, error)))
        return false;
    *database->wait = (struct lock_wait){FIRST_WAIT_NS, .path = path};
    sqlite3_busy_handler(database->handle, wait_for_lock, database->wait);
    if (writes)
        build_id(database->build, 0);
    return (writes ? sql_script(database, "PRAGMA foreign_keys = ON") && migrate(database)
                   : prepare_reading(database, access_mode)) &&
           sql_add_functions(database);
}

void database_close(struct database *database)
{
    sqlite3_close(database->handle);
    free(database->wait);
    database->handle = NULL;
    database->wait = NULL;
}
