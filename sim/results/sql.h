/* SQLite with this project's errors, and with JSON for parameters and rows. Users' text reaches SQL
 * only as bound parameters. */
#pragma once

#include "base/error.h"

#include <jansson.h>
#include <sqlite3.h>

struct lock_wait;

struct database {
    sqlite3 *handle;
    const char *path; /* Messages name this. */
    struct error *error;
    struct lock_wait *wait; /* This says how long to wait for another program's lock. */
    char build[17];         /* A database that is open for writing has this program's build here. */
};

/* Records SQLite's latest error. Returns false. */
bool sql_fail(const struct database *database);

bool sql_script(const struct database *database, const char *sql);

/* `parameters` is an array, or NULL. These calls take it over, so json_pack can be written in
 * place. An array or object among them is bound as JSON text. */
sqlite3_stmt *sql_prepare(const struct database *database, const char *sql, json_t *parameters);
/* Returns the rows as an array of objects, or NULL. A repeated column name gets a number, as in
 * "id:1". */
json_t *sql_rows(const struct database *database, const char *sql, json_t *parameters);
bool sql_run(const struct database *database, const char *sql, json_t *parameters);
/* Gives the first column of the first row. It is 0 if there is no row, or if it is null. */
bool sql_integer(const struct database *database, const char *sql, json_t *parameters,
                 int64_t *value);

/* Runs a prepared statement that returns no rows, and readies it to run again. */
bool sql_step(const struct database *database, sqlite3_stmt *statement);
/* Works as sql_rows does for a prepared statement, which it finalizes. */
json_t *sql_fetch(const struct database *database, sqlite3_stmt *statement);
json_t *sql_column(sqlite3_stmt *statement, int column);

/* These work as sql_rows and sql_script do, for SQL that was built up. They finish and free it. */
json_t *sql_built_rows(const struct database *database, sqlite3_str *built, json_t *parameters);
bool sql_built_script(const struct database *database, sqlite3_str *built);

/* Inserts an object whose keys are the table's columns. */
bool sql_insert(const struct database *database, const char *table, const json_t *row);

/* sql_begin takes the write lock at once. sql_end commits if `ok`, and otherwise rolls back. */
bool sql_begin(const struct database *database);
bool sql_end(const struct database *database, bool ok);
