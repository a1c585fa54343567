#include "cli/common.h"

#include "config/json_file.h"
#include "study/schema.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

bool apply_sets(const struct arguments *arguments, struct config *config, struct error *error)
{
    const char *assignment;
    for (size_t at = 0; (assignment = argument_at(arguments, &set_flag, at)); at++) {
        const char *equals = strchr(assignment, '=');
        if (!equals)
            return fail_input(error, "--set %s: expected KEY=VALUE", assignment);
        char key[256];
        snprintf(key, sizeof key, "%.*s", (int)(equals - assignment), assignment);
        if (!config_set(config, key, equals + 1, error))
            return fail_within(error, "--set");
    }
    return true;
}

struct config *load_config(const struct arguments *arguments, struct error *error)
{
    struct config *config = config_create(full_schema, error);
    if (config && config_load_file(config, arguments->operands[0], error) &&
        apply_sets(arguments, config, error))
        return config;
    config_destroy(config);
    return NULL;
}

struct trace_files trace_operands(const struct arguments *arguments)
{
    return (struct trace_files){arguments->operands + 1, arguments->operand_count - 1};
}

bool open_database(const struct arguments *arguments, enum database_access access,
                   struct database *database, struct error *error)
{
    return database_open(database, argument(arguments, &db_flag, "results/results.db"), access,
                         error);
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
