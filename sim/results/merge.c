#include "results/merge.h"

#include "config/json_file.h"
#include "results/database.h"
#include "results/sweep_views.h"

#include <string.h>

static const char plan_sql[] =
    "INSERT OR IGNORE INTO main.studies (uid, kind, spec, stored_at)"
    "  SELECT uid, kind, spec, stored_at FROM other.studies ORDER BY id;"
    "CREATE TEMP TABLE study_ids (old INTEGER PRIMARY KEY, new INTEGER);"
    "INSERT INTO study_ids"
    "  SELECT theirs.id, ours.id FROM other.studies theirs JOIN main.studies ours USING (uid);"
    "CREATE TEMP TABLE run_ids (old INTEGER PRIMARY KEY, new INTEGER);"
    "INSERT INTO run_ids"
    "  SELECT id, (SELECT coalesce(max(id), 0) FROM main.runs) + row_number() OVER (ORDER BY id)"
    "  FROM other.runs WHERE uid NOT IN (SELECT uid FROM main.runs);";

/* The tables to copy, with the column that says whether a row is new. `runs` must come first. */
static const char tables_sql[] =
    "SELECT 'runs' AS name, 'id' AS owner UNION ALL "
    "SELECT tables.name, 'run_id' FROM other.sqlite_master tables, "
    "  pragma_table_info(tables.name, 'other') columns "
    "WHERE tables.type = 'table' AND columns.name = 'run_id' AND "
    "  tables.name IN (SELECT name FROM main.sqlite_master WHERE type = 'table')";

static const char claims_sql[] =
    "INSERT INTO main.claims SELECT new, claim, published, low, high, simulated, holds, "
    "direction_holds, magnitude_holds, role"
    "  FROM other.claims JOIN study_ids ON old = study_id"
    /* This supplies the columns that a database of version 1 lacks. */
    "  NATURAL LEFT JOIN (SELECT NULL AS direction_holds, NULL AS magnitude_holds, NULL AS role)"
    "  WHERE new NOT IN (SELECT study_id FROM main.claims) ORDER BY claims.rowid;"
    "DROP TABLE study_ids; DROP TABLE run_ids;";

static bool copy_table(const struct database *database, const char *table, const char *owner)
{
    json_t *columns = sql_rows(database, "SELECT name FROM pragma_table_info(?, 'other')",
                               json_pack("[s]", table));
    if (!columns)
        return false;
    sqlite3_str *sql = sqlite3_str_new(database->handle);
    sqlite3_str_appendf(sql, "INSERT INTO main.\"%w\" (", table);
    for (size_t at = 0; at < json_array_size(columns); at++)
        sqlite3_str_appendf(sql, "%s\"%w\"", at ? ", " : "",
                            text_at(json_array_get(columns, at), "name"));
    for (size_t at = 0; at < json_array_size(columns); at++) {
        const char *name = text_at(json_array_get(columns, at), "name");
        sqlite3_str_appendall(sql, at ? ", " : ") SELECT ");
        if (strcmp(name, owner) == 0)
            sqlite3_str_appendall(sql, "run_ids.new");
        else if (strcmp(name, "study_id") == 0)
            sqlite3_str_appendall(sql, "(SELECT new FROM study_ids WHERE old = study_id)");
        else
            sqlite3_str_appendf(sql, "theirs.\"%w\"", name);
    }
    sqlite3_str_appendf(sql,
                        " FROM other.\"%w\" theirs JOIN run_ids ON run_ids.old = theirs.%s"
                        " ORDER BY theirs.rowid",
                        table, owner);
    json_decref(columns);
    return sql_built_script(database, sql);
}

static bool copy_everything(const struct database *database, int64_t *runs_added)
{
    json_t *tables = sql_script(database, plan_sql) ? sql_rows(database, tables_sql, NULL) : NULL;
    bool ok = tables && sql_integer(database, "SELECT count(*) FROM run_ids", NULL, runs_added);
    for (size_t at = 0; ok && at < json_array_size(tables); at++)
        ok = copy_table(database, text_at(json_array_get(tables, at), "name"),
                        text_at(json_array_get(tables, at), "owner"));
    json_decref(tables);
    return ok && sql_script(database, claims_sql) && sweep_views_update(database);
}

bool database_merge(const struct database *database, const char *path, int64_t *runs_added,
                    bool *is_empty)
{
    struct database other;
    int64_t version = 0;
    *runs_added = 0;
    bool ok = database_open(&other, path, DATABASE_INSPECT, database->error) &&
              sql_integer(&other, "PRAGMA user_version", NULL, &version);
    *is_empty = ok && version == 0;
    const char *name = ok ? sqlite3_db_filename(other.handle, "main") : "";
    if (ok && !*is_empty && strcmp(name, sqlite3_db_filename(database->handle, "main")) != 0)
        ok = (sql_run(database, "ATTACH ? AS other", json_pack("[o]", json_string_nocheck(name))) &&
              sql_begin(database) && sql_end(database, copy_everything(database, runs_added))) ||
             fail_within(database->error, "merging %s", path);
    sqlite3_exec(database->handle, "DETACH other", NULL, NULL, NULL);
    database_close(&other);
    return ok;
}
