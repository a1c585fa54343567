/* The help, the man page and shell completion are generated from the tables of commands, flags and
 * options. A function that takes no FILE prints to standard output. */
#pragma once

#include "cli/command.h"

#define PURPOSE "simulates primary-storage deduplication"
#define EXIT_STATUSES "0 done, 1 the run failed, 2 bad usage or input"

void print_overview(FILE *out);
/* Lists the two-word commands that begin with this word. Returns false if there are none. */
bool print_group(const char *word);
void print_command_help(const struct command *command);
void print_man_page(void);
void print_bash_completion(void);

/* Returns the JSON Schema of a config, for editors, or NULL on an error. */
json_t *config_json_schema(const struct plugins *plugins, struct error *error);
