/* hiods-sim query SQL */
#include "base/memory.h"
#include "cli/print/print.h"
#include "cli/print/table.h"
#include "cli/setup/database.h"

#include <string.h>

enum { AS_TABLE, AS_CSV, AS_JSON };

static const char *const formats[] = {"table", "csv", "json", NULL};
static const struct flag format_flag = {"format", "FORMAT", .help = "table (default), csv or json"};
static const struct flag csv_flag = {"csv", .help = "the same as --format csv"};

/* A spreadsheet runs a cell that begins with one of these as a formula, unless a quote leads. */
static void print_csv_text(const char *text)
{
    const char *start = text + strspn(text, " ");
    bool is_formula = *start && strchr("=+-@\t\r\n", *start);
    bool quoted = is_formula || strpbrk(text, ",;\"\t\r\n");
    printf("%s%s", quoted ? "\"" : "", is_formula ? "'" : "");
    for (; *text; text++)
        printf(*text == '"' ? "\"%c" : "%c", *text);
    fputs(quoted ? "\"" : "", stdout);
}

static bool print_csv(const struct database *database, sqlite3_stmt *query)
{
    /* An unfinished query blocks writers, so a pager that stops reading must not hold it up. */
    enum { HELD_BYTES = 64 * MIB };
    setvbuf(stdout, table_create(HELD_BYTES, &(struct error){0}), _IOFBF, HELD_BYTES);
    int columns = sqlite3_column_count(query), code;
    for (int column = 0; column < columns; column++) {
        print_csv_text(sqlite3_column_name(query, column));
        putchar(column + 1 < columns ? ',' : '\n');
    }
    while ((code = sqlite3_step(query)) == SQLITE_ROW && !ferror(stdout)) {
        for (int column = 0; column < columns; column++) {
            int type = sqlite3_column_type(query, column);
            const char *text = (const char *)sqlite3_column_text(query, column);
            if (text && (type == SQLITE_INTEGER || type == SQLITE_FLOAT))
                fputs(text, stdout);
            else if (text)
                print_csv_text(text);
            putchar(column + 1 < columns ? ',' : '\n');
        }
    }
    bool ok = code == SQLITE_DONE || code == SQLITE_ROW || sql_fail(database);
    sqlite3_finalize(query);
    return ok;
}

/* The connection already refuses to write its own file. This keeps a query from reaching others. */
static int authorise(void *context, int action, const char *first, const char *second,
                     const char *schema, const char *trigger)
{
    (void)context, (void)first, (void)second, (void)schema, (void)trigger;
    return action == SQLITE_ATTACH ? SQLITE_DENY : SQLITE_OK;
}

static sqlite3_stmt *prepare(const struct database *database, const char *sql)
{
    sqlite3_stmt *query = NULL, *second = NULL;
    sqlite3_set_authorizer(database->handle, authorise, NULL);
    const char *problem = NULL;
    if (sqlite3_prepare_v2(database->handle, sql, -1, &query, &sql) != SQLITE_OK ||
        sqlite3_prepare_v2(database->handle, sql, -1, &second, NULL) != SQLITE_OK)
        problem = sqlite3_errmsg(database->handle);
    else if (!query || second)
        problem = "expected one statement";
    else if (!sqlite3_stmt_readonly(query))
        problem = "it is read-only, and this statement would write";
    if (problem) {
        error_set(database->error, ERROR_INPUT, "query: %s", problem);
        sqlite3_finalize(query);
    }
    sqlite3_finalize(second);
    return problem ? NULL : query;
}

static bool print_rows(const struct database *database, sqlite3_stmt *query, int format)
{
    if (format == AS_CSV)
        return print_csv(database, query);
    json_t *rows = sql_fetch(database, query);
    if (!rows)
        return false;
    if (format == AS_JSON)
        print_json(rows);
    else
        print_table(rows);
    json_decref(rows);
    return true;
}

static bool read_format(const struct arguments *arguments, int *format, struct error *error)
{
    bool says_csv = has_flag(arguments, &csv_flag), says_json = has_flag(arguments, &json_flag);
    *format = says_json ? AS_JSON : says_csv ? AS_CSV : AS_TABLE;
    return argument_choice(arguments, &format_flag, (struct hiods_option){.choices = formats},
                           format, error) &&
           (((!says_csv || *format == AS_CSV) && (!says_json || *format == AS_JSON)) ||
            fail_input(error,
                       "--csv, --json and --format each choose the format, so give only one"));
}

static bool run(const struct arguments *arguments, struct error *error)
{
    int format;
    struct database database = {0};
    sqlite3_stmt *query = NULL;
    if (read_format(arguments, &format, error) &&
        open_database(arguments, DATABASE_READ, &database, error))
        query = prepare(&database, arguments->operands[0]);
    bool ok = query && print_rows(&database, query, format);
    database_close(&database);
    return ok;
}

const struct command query_command = {
    .name = "query",
    .operands = "SQL",
    .summary = "Run a read-only SQL query on the results",
    .details = "The aggregate ci95(x) gives the half-width of a 95% confidence interval.",
    .example = "query \"SELECT scheme, avg(iops) FROM runs GROUP BY scheme\" --csv",
    .least_operands = 1,
    .most_operands = 1,
    .flags = FLAGS(&format_flag, &csv_flag, &db_flag, &json_flag),
    .run = run,
};
