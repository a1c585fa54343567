/* This half of the option code deals in JSON. Every value that a user gives is checked against its
 * option's row and converted to one canonical form, which a config holds and a stored run
 * records. */
#pragma once

#include "base/error.h"
#include "config/option_row.h"

#include <jansson.h>

/* Checks a value against the option and returns its one canonical form, or NULL. Text is accepted
 * for every type, since that is all a command line has. Paths are made absolute from `folder`. */
json_t *option_accept(const struct hiods_option *option, const json_t *value, const char *folder,
                      struct error *error);
json_t *option_default(const struct hiods_option *option, struct error *error);

/* These convert a numeric option between its canonical form and a number in base units. */
double option_number(const struct hiods_option *option, const json_t *canonical);
json_t *option_from_number(const struct hiods_option *option, double number);
/* Returns the number, clamped to the option's bounds, as a new string that --set would take. */
json_t *option_setting(const struct hiods_option *option, double number);

/* Fills the struct at `out` from an object of canonical values that has every key of the table. */
void options_read(const struct hiods_option *table, const json_t *values, void *out);

/* Returns a scalar value as the text that option_parse reads. The text may be stored in `room`. */
const char *option_text(const json_t *value, struct quantity_text *room);

/* Appends a sentence to `notes` for each ambiguous number in an accepted value, which may be a list
 * or an object. `name` stands before the number there, as "--size " or "block_size=" does. */
void option_note_readings(const struct hiods_option *option, const char *name, const json_t *value,
                          bool doubts_decimal, json_t *notes);
