/* One row of a table, a struct hiods_option, declares an option: its key, type, default, bounds and
 * help. Parsing, sweeps, completion and the reference all read that row.
 *
 * This half knows nothing of JSON, so that libhiods-control can read its settings from the same
 * rows. config/option.h adds JSON values, paths and lists. */
#pragma once

#include "base/base.h"
#include "config/units.h"
#include "hiods-plugin.h"

enum { UNSET = HIODS_UNSET };

/* Each of these returns NULL past the last choice, or the last key of a list's objects. */
const char *option_choice(const struct hiods_option *option, size_t at);
const struct hiods_option *option_item(const struct hiods_option *option, size_t at);

/* Each of these returns NULL if there is no such key. */
const struct hiods_option *options_find(const struct hiods_option *table, const char *key);
const struct hiods_option *option_find_item(const struct hiods_option *option, const char *key);

bool option_is_numeric(const struct hiods_option *option);
enum dimension option_dimension(const struct hiods_option *option);

/* When a value is refused, this completes the sentence "expected ...". */
struct expectation {
    char text[512];
};

/* Reads a scalar option's text as a number: a quantity in base units, 0 or 1 for a boolean, the
 * position of a choice, or NaN for null. Returns false if the option does not take that text. */
bool option_parse(const struct hiods_option *option, const char *text, double *number,
                  struct expectation *expected);
/* Puts such a number in the option's field of the struct at `out`. */
void option_store(const struct hiods_option *option, double number, void *out);

/* This completes the sentence "... is read as ...". */
struct reading_text {
    char text[192];
};

/* Says how a number is read, and returns false if it has only one reading. "GB" is a power of 1,000
 * by the standard, and counts as ambiguous only with `doubts_decimal`. */
bool option_reading(const struct hiods_option *option, const char *text, bool doubts_decimal,
                    struct reading_text *reading);
/* Says whether a size or a rate is a bare number, so small that its unit was surely forgotten. */
bool option_lacks_unit(const struct hiods_option *option, const char *text);
