#include "results/database.h"

#include "kernel/embedded.h"
#include "kernel/files.h"
#include "results/statistics.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

/* The queries use the ->> operator and format(), which came with this version. */
#define LEAST_SQLITE 3038000
#if SQLITE_VERSION_NUMBER < LEAST_SQLITE
#error "hiods-sim needs SQLite 3.38 or later"
#endif

/* "HIOD": tells this program's databases from other SQLite files. */
#define APPLICATION_ID 0x48494f44

enum { LOCK_WAIT_MS = 15000, MOST_PAGES_CHECKED = 1 << 13 };

static bool read_version(const struct database *database, int64_t *version)
{
    int64_t application, tables;
    if (!sql_integer(database, "PRAGMA user_version", NULL, version) ||
        !sql_integer(database, "PRAGMA application_id", NULL, &application) ||
        !sql_integer(database, "SELECT count(*) FROM sqlite_master", NULL, &tables))
        return false;
    if (*version > DATABASE_VERSION && (application == APPLICATION_ID || tables == 0))
        return fail_run(database->error,
                        "%s: its format, version %" PRId64 ", is newer than this hiods-sim knows",
                        database->path, *version);
    return application == APPLICATION_ID || (tables == 0 && *version == 0) ||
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

static bool migrate(const struct database *database)
{
    int64_t version;
    if (!sql_begin(database))
        return false;
    bool ok = read_version(database, &version) && (version == 0 || check_pages(database));
    while (ok && version < DATABASE_VERSION)
        ok = sql_script(database, embedded_text("sim/results/schema/%" PRId64 ".sql", ++version));
    char stamp[96];
    snprintf(stamp, sizeof stamp, "PRAGMA application_id = %d; PRAGMA user_version = %d",
             APPLICATION_ID, DATABASE_VERSION);
    return sql_end(database, ok && sql_script(database, stamp));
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
    sqlite3_busy_timeout(database->handle, LOCK_WAIT_MS);
    if (!sql_add_statistics(database))
        return false;
    if (writes)
        return sql_script(database, "PRAGMA foreign_keys = ON") && migrate(database);

    int64_t version;
    return sql_script(database, "PRAGMA query_only = ON") && read_version(database, &version) &&
           (version > 0 || fail_input(error, "%s: the database is empty", path));
}

void database_close(struct database *database)
{
    sqlite3_close(database->handle);
    database->handle = NULL;
}
