#include "tests/support/test.h"

#include "catalog/schema.h"
#include "config/json_file.h"
#include "study/simulate.h"

#include <sqlite3.h>
#include <stdarg.h>
#include <sys/wait.h>

static struct kept {
    void *object;
    void (*destroy)(void *object);
    struct kept *next;
} * kept;

void *keep(void *object, void (*destroy)(void *object))
{
    struct kept *entry = malloc(sizeof *entry);
    if (!entry)
        abort();
    *entry = (struct kept){object, destroy, kept};
    kept = entry;
    return object;
}

void release_kept(void)
{
    while (kept) {
        struct kept *entry = kept;
        kept = entry->next;
        entry->destroy(entry->object);
        free(entry);
    }
}

static void destroy_json(void *value)
{
    json_decref(value);
}

json_t *keep_json(json_t *value)
{
    return keep(value, destroy_json);
}

/* Declares `text`, formatted from the calling function's `pattern` and arguments. */
#define FORMAT_INTO(text)                                                                          \
    char *text;                                                                                    \
    va_list arguments;                                                                             \
    va_start(arguments, pattern);                                                                  \
    if (vasprintf(&(text), pattern, arguments) < 0)                                                \
        abort();                                                                                   \
    va_end(arguments);                                                                             \
    keep(text, free)

char *format(const char *pattern, ...)
{
    FORMAT_INTO(text);
    return text;
}

char *json(const char *pattern, ...)
{
    FORMAT_INTO(text);
    for (char *quote = text; (quote = strchr(quote, '\''));)
        *quote = '"';
    return text;
}

static bool begins_with(const char *text, const char *part)
{
    for (; *part; part++) {
        if (*part == ' ' && *text == '\n')
            text += 1 + strspn(text + 1, " ");
        else if (*text++ != *part)
            return false;
    }
    return true;
}

bool reads_as(const char *text, const char *part)
{
    while (*text && !begins_with(text, part))
        text++;
    return begins_with(text, part);
}

void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    ck_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static const char *read_file(const char *path)
{
    FILE *file = fopen(path, "r");
    char *text = NULL;
    size_t size = 0;
    ck_assert(file);
    bool empty = getdelim(&text, &size, '\0', file) < 0;
    fclose(file);
    keep(text, free);
    return empty ? "" : text;
}

static void destroy_config(void *config)
{
    config_destroy(config);
}

struct config *config_of(const char *pattern, ...)
{
    FORMAT_INTO(text);
    struct error error = {0};
    struct config *config = keep(config_create(full_schema, NULL, &error), destroy_config);
    ck_assert_msg(config && config_load_text(config, json("%s", text), "test", &error), "%s",
                  error.message);
    return config;
}

static void destroy_result(void *result)
{
    result_destroy(result);
}

const struct result *try_simulation(const struct config *config, const char *trace)
{
    struct error error = {0};
    struct source *source = workload_source(&(struct workload){.traces = {&trace, trace != NULL}},
                                            config, NULL, &error);
    ck_assert_msg(source, "%s", error.message);
    struct result *result =
        simulate_source(config, source, &(struct run_control){.check = true}, &error);
    source_destroy(source);
    ck_assert(result);
    return keep(result, destroy_result);
}

const struct result *simulation(const struct config *config, const char *trace)
{
    const struct result *result = try_simulation(config, trace);
    ck_assert_msg(result->status == STATUS_DONE && result->checked, "%s", result->error.message);
    return result;
}

struct outcome shell(const char *pattern, ...)
{
    FORMAT_INTO(command);
    write_file(".command", command);
    int status = system("bash .command < /dev/null > .out 2> .err");
    struct outcome outcome = {WEXITSTATUS(status), read_file(".out"), read_file(".err")};
    ck_assert_msg(!strstr(outcome.err, "Sanitizer") && !strstr(outcome.err, "runtime error"),
                  "%.3000s", outcome.err);
    return outcome;
}

const char *output_of(const char *pattern, ...)
{
    FORMAT_INTO(command);
    struct outcome outcome = shell("set -e -o pipefail; %s", command);
    ck_assert_msg(outcome.status == 0, "%.500s: status %d: %.2000s", command, outcome.status,
                  outcome.err);
    return outcome.out;
}

json_t *json_of(const char *pattern, ...)
{
    FORMAT_INTO(command);
    const char *text = output_of("%s", command);
    json_t *value = json_loads(text, 0, NULL);
    ck_assert_msg(value, "not JSON: %.500s", text);
    return keep_json(value);
}

double number_in(const json_t *object, const char *key)
{
    ck_assert_msg(json_is_number(json_object_get(object, key)), "%s is not a number", key);
    return json_number_value(json_object_get(object, key));
}

const char *stored(const char *pattern, ...)
{
    FORMAT_INTO(sql);
    sqlite3 *database;
    sqlite3_stmt *statement = NULL;
    sqlite3_open_v2("results/results.db", &database, SQLITE_OPEN_READWRITE, NULL);
    sqlite3_prepare_v2(database, sql, -1, &statement, NULL);
    ck_assert_msg(sqlite3_step(statement) == SQLITE_ROW, "%s: %s", sql, sqlite3_errmsg(database));
    const char *value = (const char *)sqlite3_column_text(statement, 0);
    value = format("%s", value ? value : "NULL");
    sqlite3_finalize(statement);
    sqlite3_close(database);
    return value;
}
