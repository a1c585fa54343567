/* Options as JSON. Every value that a user gives is checked against its row and turned into one
 * canonical form, which is what a config holds and what a stored run records. */
#pragma once

#include "config/option_row.h"
#include "kernel/error.h"

#include <jansson.h>

/* Checks a value against the option and returns its one canonical form, or NULL. Text is accepted
 * for every type, since that is all a command line has. Paths are made absolute from `folder`. */
json_t *option_accept(const struct option *option, const json_t *value, const char *folder,
                      struct error *error);
json_t *option_default(const struct option *option, struct error *error);

/* Between the canonical form and the number in base units, for numeric options. */
double option_number(const struct option *option, const json_t *canonical);
json_t *option_from_number(const struct option *option, double number);

/* Fills the struct at `out` from an object of canonical values that has every key of the table. */
void options_read(const struct option *table, const json_t *values, void *out);

/* Gives a scalar value as the text that option_parse reads. The text may lie in `room`. */
const char *option_text(const json_t *value, struct quantity_text *room);
