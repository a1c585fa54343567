#include "cli/shared/common.h"

#include "catalog/schema.h"
#include "cli/shared/idle_keys.h"
#include "cli/shared/misplaced_operand.h"
#include "cli/shared/output_guard.h"
#include "config/suggest.h"
#include "files/build_id.h"
#include "files/embedded.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

json_t *set_arguments(const struct arguments *arguments, struct error *error)
{
    json_t *sets = json_object();
    const char *assignment;
    for (size_t at = 0; (assignment = argument_at(arguments, &set_flag, at)); at++) {
        size_t length = strcspn(assignment, "=");
        json_object_deln(sets, assignment, length); /* a repeated key takes its later place */
        if (!assignment[length] ||
            json_object_setn_new(sets, assignment, length, json_string(assignment + length + 1))) {
            error_set(error, ERROR_INPUT, "--set %s: expected KEY=VALUE, in UTF-8", assignment);
            json_decref(sets);
            return NULL;
        }
    }
    return sets;
}

bool is_config_path(const char *path)
{
    return strncmp(path, "configs/", strlen("configs/")) == 0;
}

const char *built_in_config(const char *path)
{
    return is_config_path(path) ? embedded_text("%s", path) : NULL;
}

static bool load_named(struct config *config, const char *path, struct error *error)
{
    if (!built_in_config(path) || access(path, F_OK) == 0)
        return config_load_file(config, path, error);
    fprintf(stderr, "hiods-sim: using the built-in %s\n", path);
    return config_load_text(config, built_in_config(path), path, error);
}

struct config *config_with_sets(const char *path, const struct arguments *arguments,
                                struct error *error)
{
    struct config *config = config_create(full_schema, arguments->plugins, error);
    if (!config)
        return NULL;
    json_t *sets = set_arguments(arguments, error), *readings = json_array();
    config_note_readings(config, readings);
    bool ok = sets && (!path || load_named(config, path, error) ||
                       explain_misplaced_operand(arguments, error));
    suspect_file_keys(config, arguments->idle_file_keys);
    ok = ok && (config_set_typed(config, sets, error) || fail_within(error, "--set")) &&
         refuse_foreign_keys(arguments->command, config, error) &&
         config_list_files(config, arguments->inputs, error) && check_outputs(arguments, error);
    config_note_readings(config, NULL);
    announce_readings(arguments, readings);
    json_decref(sets);
    if (ok)
        return config;
    config_destroy(config);
    return NULL;
}

struct config *load_config(const struct arguments *arguments, struct error *error)
{
    return config_with_sets(arguments->operands[0], arguments, error);
}

struct config *config_of_sets(const struct arguments *arguments, struct error *error)
{
    return config_with_sets(NULL, arguments, error);
}

struct trace_files trace_operands(const struct arguments *arguments)
{
    return (struct trace_files){arguments->operands + 1, arguments->operand_count - 1};
}

void beside_database(const struct arguments *arguments, const char *name, char *path, size_t size)
{
    const char *database = database_path(arguments), *slash = strrchr(database, '/');
    snprintf(path, size, "%.*s%s", slash ? (int)(slash - database) + 1 : 0, database, name);
}

/* The program's one mutable global: a signal handler has no other way to speak. */
static atomic_bool interrupted;

static void on_signal(int number)
{
    (void)number;
    atomic_store(&interrupted, true);
}

const atomic_bool *catch_interrupts(void)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    return &interrupted;
}

static void announce_wait(const char *path)
{
    fprintf(stderr, "hiods-sim: waiting for another program to release %s\n", path);
}

bool open_database(const struct arguments *arguments, enum database_access access,
                   struct database *database, struct error *error)
{
    if (!database_open(database, database_path(arguments), access, error))
        return false;
    if (arguments->plugins)
        build_id(database->build, arguments->plugins->hash);
    database->wait->stop = &interrupted;
    database->wait->announce = announce_wait;
    return true;
}

bool read_pool_control(const struct arguments *arguments, struct progress *progress,
                       struct pool_control *control, struct error *error)
{
    double jobs = (double)pool_cores();
    if (!argument_number(arguments, &jobs_flag,
                         (struct hiods_option){.type = HIODS_INTEGER, .min = 1, .max = 4096}, &jobs,
                         error))
        return false;
    *control = (struct pool_control){(size_t)jobs,
                                     {has_flag(arguments, &check_flag), catch_interrupts(),
                                      progress_update, .context = progress}};
    return true;
}

bool check_metric(const char *key, struct error *error)
{
    struct suggestion suggestion = {.typed = key};
    for (const struct metric *metric = summary_metrics; metric->key; metric++)
        suggestion_consider(&suggestion, metric->key);
    return summary_metric(key) ||
           fail_input(error, "\"%s\" is not a summary key; did you mean \"%s\"?", key,
                      suggestion.nearest);
}

void print_json(const json_t *value)
{
    json_dumpf(value, stdout, JSON_STYLE | JSON_INDENT(2));
    putchar('\n');
}

void print_text(FILE *out, const char *text)
{
    for (; *text; text++)
        fputc((unsigned char)*text < ' ' || *text == '\x7f' ? ' ' : *text, out);
}

void print_warnings(const json_t *warnings)
{
    for (size_t at = 0; at < json_array_size(warnings); at++) {
        fputs("hiods-sim: warning: ", stderr);
        print_text(stderr, json_string_value(json_array_get(warnings, at)));
        fputc('\n', stderr);
    }
}
