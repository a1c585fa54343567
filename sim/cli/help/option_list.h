/* These walk the option tables for the reference, the man page, completion and the JSON Schema. */
#pragma once

#include "cli/command.h"

/* Says in Markdown what values the option takes. */
struct phrase option_values(const struct hiods_option *option);

/* A visitor gets each option's full key, and the number of options visited before it. */
typedef void option_visitor(const char *key, const struct hiods_option *option, size_t before);

/* Visits each option whose key begins with the prefix, and the keys of its items. Returns how many
 * it visited. */
size_t each_option(const struct plugins *plugins, const char *prefix, option_visitor *visit);
