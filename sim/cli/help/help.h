/* Everything that the program says about itself. It all comes from the tables of commands, flags
 * and options, and goes to standard output. */
#pragma once

#include "cli/command.h"

#define PURPOSE "simulates primary-storage deduplication"
#define EXIT_STATUSES "0 done, 1 the run failed, 2 bad usage or input"

void print_overview(FILE *out);
/* Lists the commands of two words that begin with this one. False if there are none. */
bool print_group(const char *word);
void print_command_help(const struct command *command);
void print_man_page(void);
void print_bash_completion(void);

/* The JSON Schema of a config, for editors. NULL on an error. */
json_t *config_json_schema(struct error *error);
