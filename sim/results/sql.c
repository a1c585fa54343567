#include "results/sql.h"

#include "config/json_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

/* SQLite says only "disk I/O error" or "unable to open", and keeps the system's reason apart. */
static int system_cause(sqlite3 *handle)
{
    int code = sqlite3_errcode(handle), cause = 0;
    if (code != SQLITE_IOERR && code != SQLITE_CANTOPEN && code != SQLITE_FULL)
        return 0;
    sqlite3_file_control(handle, "main", SQLITE_FCNTL_LAST_ERRNO, &cause);
    return cause || code == SQLITE_FULL ? cause : sqlite3_system_errno(handle);
}

bool sql_fail(const struct database *database)
{
    char message[512];
    snprintf(message, sizeof message, "%s", sqlite3_errmsg(database->handle));
    bool lacks_folder = sqlite3_extended_errcode(database->handle) == SQLITE_READONLY_DIRECTORY;
    int cause = database->handle ? system_cause(database->handle) : 0;
    struct rlimit limit;
    bool is_limited = getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
    if (is_limited &&
        (cause == EFBIG || (cause == 0 && sqlite3_errcode(database->handle) == SQLITE_IOERR)))
        return fail_run(database->error,
                        "%s: %s: it reached the file size limit of %llu bytes (ulimit -f)",
                        database->path, strerror(EFBIG), (unsigned long long)limit.rlim_cur);
    return fail_run(database->error, "%s: %s%s%s", database->path, message,
                    cause || lacks_folder ? ": " : "",
                    cause          ? strerror(cause)
                    : lacks_folder ? "its journal needs a folder that can be written"
                                   : "");
}

bool sql_script(const struct database *database, const char *sql)
{
    return sqlite3_exec(database->handle, sql, NULL, NULL, NULL) == SQLITE_OK || sql_fail(database);
}

static int bind_json(sqlite3_stmt *statement, int position, const json_t *value)
{
    if (json_is_string(value))
        return sqlite3_bind_text(statement, position, json_string_value(value), -1,
                                 SQLITE_TRANSIENT);
    if (json_is_integer(value))
        return sqlite3_bind_int64(statement, position, json_integer_value(value));
    if (json_is_real(value))
        return sqlite3_bind_double(statement, position, json_real_value(value));
    if (json_is_boolean(value))
        return sqlite3_bind_int(statement, position, json_is_true(value));
    if (json_is_null(value))
        return sqlite3_bind_null(statement, position);
    char *text = json_dumps(value, JSON_STYLE | JSON_COMPACT);
    return text ? sqlite3_bind_text(statement, position, text, -1, free) : SQLITE_NOMEM;
}

sqlite3_stmt *sql_prepare(const struct database *database, const char *sql, json_t *parameters)
{
    sqlite3_stmt *statement = NULL;
    int code = sql ? sqlite3_prepare_v2(database->handle, sql, -1, &statement, NULL) : SQLITE_NOMEM;
    for (size_t at = 0; code == SQLITE_OK && at < json_array_size(parameters); at++)
        code = bind_json(statement, (int)at + 1, json_array_get(parameters, at));
    json_decref(parameters);
    if (code == SQLITE_OK)
        return statement;
    if (code == SQLITE_NOMEM)
        error_set(database->error, ERROR_RUN, "out of memory");
    sql_fail(database);
    sqlite3_finalize(statement);
    return NULL;
}

json_t *sql_column(sqlite3_stmt *statement, int column)
{
    switch (sqlite3_column_type(statement, column)) {
    case SQLITE_NULL:
        return json_null();
    case SQLITE_INTEGER:
        return json_integer(sqlite3_column_int64(statement, column));
    case SQLITE_FLOAT:
        return json_number_or_null(sqlite3_column_double(statement, column));
    default: {
        const char *text = (const char *)sqlite3_column_text(statement, column);
        return json_text(text ? text : "");
    }
    }
}

static bool add_column(json_t *row, sqlite3_stmt *statement, int column)
{
    const char *name = sqlite3_column_name(statement, column);
    json_t *key = name ? json_text(name) : NULL;
    if (key && json_object_get(row, json_string_value(key))) {
        json_decref(key);
        key = json_sprintf("%s:%d", name, column);
    }
    bool ok = json_object_set_new(row, json_string_value(key), sql_column(statement, column)) == 0;
    json_decref(key);
    return ok;
}

json_t *sql_rows(const struct database *database, const char *sql, json_t *parameters)
{
    sqlite3_stmt *statement = sql_prepare(database, sql, parameters);
    return statement ? sql_fetch(database, statement) : NULL;
}

json_t *sql_fetch(const struct database *database, sqlite3_stmt *statement)
{
    json_t *rows = json_array();
    bool ok = rows != NULL;
    int code = SQLITE_DONE;
    while (ok && (code = sqlite3_step(statement)) == SQLITE_ROW) {
        json_t *row = json_object();
        ok = json_array_append_new(rows, row) == 0;
        for (int column = 0; ok && column < sqlite3_column_count(statement); column++)
            ok = add_column(row, statement, column);
    }
    ok = (ok || fail_memory(database->error)) && (code == SQLITE_DONE || sql_fail(database));
    sqlite3_finalize(statement);
    if (ok)
        return rows;
    json_decref(rows);
    return NULL;
}

bool sql_run(const struct database *database, const char *sql, json_t *parameters)
{
    int64_t ignored;
    return sql_integer(database, sql, parameters, &ignored);
}

bool sql_integer(const struct database *database, const char *sql, json_t *parameters,
                 int64_t *value)
{
    json_t *rows = sql_rows(database, sql, parameters);
    bool ok = rows != NULL;
    *value = json_integer_value(json_object_iter_value(json_object_iter(json_array_get(rows, 0))));
    json_decref(rows);
    return ok;
}

bool sql_step(const struct database *database, sqlite3_stmt *statement)
{
    bool ok = sqlite3_step(statement) == SQLITE_DONE || sql_fail(database);
    sqlite3_reset(statement);
    return ok;
}

json_t *sql_built_rows(const struct database *database, sqlite3_str *built, json_t *parameters)
{
    char *sql = sqlite3_str_finish(built);
    json_t *rows = sql_rows(database, sql, parameters);
    sqlite3_free(sql);
    return rows;
}

bool sql_built_script(const struct database *database, sqlite3_str *built)
{
    char *sql = sqlite3_str_finish(built);
    bool ok = sql ? sql_script(database, sql) : fail_memory(database->error);
    sqlite3_free(sql);
    return ok;
}

bool sql_insert(const struct database *database, const char *table, const json_t *row)
{
    sqlite3_str *text = sqlite3_str_new(database->handle);
    json_t *values = json_array(), *value;
    const char *column;
    sqlite3_str_appendf(text, "INSERT INTO \"%w\" (", table);
    json_object_foreach ((json_t *)row, column, value) {
        sqlite3_str_appendf(text, "%s\"%w\"", json_array_size(values) ? ", " : "", column);
        json_array_append(values, value);
    }
    for (size_t at = 0; at < json_object_size(row); at++)
        sqlite3_str_appendall(text, at ? ", ?" : ") VALUES (?");
    sqlite3_str_appendall(text, ")");
    bool complete = json_array_size(values) == json_object_size(row);
    char *sql = sqlite3_str_finish(text);
    bool ok = sql_run(database, complete ? sql : NULL, values);
    sqlite3_free(sql);
    return ok;
}

bool sql_begin(const struct database *database)
{
    return sql_script(database, "BEGIN IMMEDIATE");
}

bool sql_end(const struct database *database, bool ok)
{
    if (ok && sql_script(database, "COMMIT"))
        return true;
    sqlite3_exec(database->handle, "ROLLBACK", NULL, NULL, NULL);
    return false;
}
