/* Makes a command's config from its operands and each --set. */
#pragma once

#include "cli/command.h"
#include "config/json_file.h"
#include "workload/trace/files.h"

/* A built-in config is known by its path in the source's `configs` folder. */
bool is_config_path(const char *path);
/* Returns the text of a built-in config, or NULL if there is no such file. */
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
