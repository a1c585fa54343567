/* One row declares an option. Parsing, bounds, defaults, sweeps and the reference all read it. */
#pragma once

#include "config/units.h"
#include "kernel/base.h"
#include "kernel/error.h"

#include <jansson.h>

/* Beside each type: the C type of its field, and what the field holds when the option is null. */
enum option_type {
    OPTION_INTEGER,  /* int64_t, UNSET */
    OPTION_BYTES,    /* int64_t, UNSET */
    OPTION_DURATION, /* int64_t nanoseconds, UNSET */
    OPTION_REAL,     /* double, NaN */
    OPTION_RATE,     /* double bytes a second, NaN */
    OPTION_BOOLEAN,  /* bool */
    OPTION_CHOICE,   /* int, the position among the choices, UNSET */
    OPTION_TEXT,     /* const char *, NULL */
    OPTION_FILE,     /* const char *, NULL: a path, or the name of a built-in file */
    OPTION_OBJECT,   /* const json_t *: keys for someone else to check, but for the paths in `items`
                      */
    OPTION_LIST,     /* const json_t *: an array of objects, each to be read with options_read */
};

enum { UNSET = -1 };

/* A table of options ends with a null key. */
struct option {
    const char *key;
    enum option_type type;
    size_t offset;
    const char *fallback; /* the default as a user would write it; without one it is null */
    double min, max;
    const char *unit; /* of a plain number */
    const char *help;
    bool power_of_two;
    const char *const *choices;       /* ends with NULL */
    const char *(*choice)(size_t at); /* or: a registry's names, NULL past the last */
    const char *built_in;             /* for a file: the embedded path, with %s for the name */
    const struct option *items;       /* for a list: the keys of each object */
};

const char *option_choice(const struct option *option, size_t at);
bool option_is_numeric(const struct option *option);
enum dimension option_dimension(const struct option *option);

/* NULL if the table has no such key. */
const struct option *options_find(const struct option *table, const char *key);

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
