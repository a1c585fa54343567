/* One row of a table declares an option: its key, type, default, bounds and help. Parsing, sweeps,
 * completion and the reference all read that row.
 *
 * This half knows nothing of JSON, so that libhiods-control can read its settings from the same
 * rows. config/option.h adds JSON values, paths and lists. */
#pragma once

#include "base/base.h"
#include "config/units.h"

/* The comment beside each type gives the C type of its field, and then what the field holds when
 * the option is null. The types up to HIODS_CHOICE are scalars. */
enum hiods_option_type {
    HIODS_INTEGER,  /* int64_t, UNSET */
    HIODS_BYTES,    /* int64_t, UNSET */
    HIODS_DURATION, /* int64_t nanoseconds, UNSET */
    HIODS_REAL,     /* double, NaN */
    HIODS_RATE,     /* double bytes a second, NaN */
    HIODS_BOOLEAN,  /* bool */
    HIODS_CHOICE,   /* int (the position among the choices), UNSET */
    HIODS_TEXT,     /* const char *, NULL */
    HIODS_FILE,     /* const char * (a path, or the name of a built-in file), NULL */
    HIODS_OBJECT,   /* const json_t * (only the paths among `items` are checked) */
    HIODS_LIST,     /* const json_t * (an array of objects, each to be read with options_read) */
};

enum { UNSET = -1 };

/* A table of options ends with a row whose key is NULL. */
struct hiods_option {
    const char *key;
    enum hiods_option_type type;
    size_t offset; /* This is where the value goes in the owner's struct. */
    /* The default is written as a user would write it. Without one, the option may be null. */
    const char *fallback;
    double min, max;
    const char *unit; /* The help shows this after a plain number. */
    const char *help;
    bool power_of_two;
    /* A choice lists its names in an array that ends with NULL, or asks a registry for them. */
    const char *const *choices;
    const char *(*choice)(size_t at);
    /* For a file, this is the path of an embedded one, with %s in place of the name. */
    const char *built_in;
    /* These are the keys of each object in a list. Plug-ins may add further tables of keys, which
     * `more_items` gives one by one until it returns NULL. */
    const struct hiods_option *items;
    const struct hiods_option *(*more_items)(size_t at);
};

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
