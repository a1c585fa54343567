/* What several subcommands do alike. */
#pragma once

#include "cli/command.h"
#include "cli/shared/progress.h"
#include "config/json_file.h"
#include "files/files.h"
#include "files/output.h"
#include "study/pool.h"

/* A built-in config is known by its path in the source's `configs` folder. The second function
 * returns its text, or NULL if there is no such file. */
bool is_config_path(const char *path);
const char *built_in_config(const char *path);
/* Loads the file or built-in config that the first operand names, and applies each --set. */
struct config *load_config(const struct arguments *arguments, struct error *error);
/* Does the same for the config at this path, which may be NULL. */
struct config *config_with_sets(const char *path, const struct arguments *arguments,
                                struct error *error);
/* Returns the defaults, with each --set applied. */
struct config *config_of_sets(const struct arguments *arguments, struct error *error);
/* Returns each --set, as an object from keys to text. */
json_t *set_arguments(const struct arguments *arguments, struct error *error);

/* Returns the operands after the config. */
struct trace_files trace_operands(const struct arguments *arguments);

bool open_database(const struct arguments *arguments, enum database_access access,
                   struct database *database, struct error *error);

/* Writes the path of `name` in the database's folder. */
void beside_database(const struct arguments *arguments, const char *name, char *path, size_t size);

/* From now on Ctrl-C and SIGTERM set the returned flag. */
const atomic_bool *catch_interrupts(void);

/* Reads --jobs and --check, and catches interrupts. */
bool read_pool_control(const struct arguments *arguments, struct progress *progress,
                       struct pool_control *control, struct error *error);

/* Fails, suggesting the nearest, unless it is a summary key. */
bool check_metric(const char *key, struct error *error);

void print_json(const json_t *value);
void print_warnings(const json_t *warnings);
/* Prints users' text with control characters made harmless. */
void print_text(FILE *out, const char *text);
