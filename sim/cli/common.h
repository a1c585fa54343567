/* What several subcommands do alike. */
#pragma once

#include "cli/command.h"
#include "results/result.h"

/* The config that the first operand names, with each --set applied. */
struct config *load_config(const struct arguments *arguments, struct error *error);
bool apply_sets(const struct arguments *arguments, struct config *config, struct error *error);

/* The operands after the config. */
struct trace_files trace_operands(const struct arguments *arguments);

bool open_database(const struct arguments *arguments, enum database_access access,
                   struct database *database, struct error *error);

/* From now on Ctrl-C and SIGTERM set the returned flag. */
const atomic_bool *catch_interrupts(void);

void print_json(const json_t *value);
void print_warnings(const json_t *warnings);
/* Prints users' text with control characters made harmless. */
void print_text(FILE *out, const char *text);

static inline double number_at(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : __builtin_nan("");
}

static inline const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}
