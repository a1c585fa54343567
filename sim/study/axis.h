/* An axis is one config key and the values that a sweep or a search gives it. It is written as
 * KEY=V1,V2,... or as KEY=LO:HI[:COUNT][:log]. */
#pragma once

#include "config/config.h"

enum { MOST_AXES = 16, MOST_POINTS = 1000000 };

/* This axis is no config key. Its values are the paths of traces. */
#define TRACE_AXIS "trace"

struct axis {
    char key[128];
    const struct hiods_option *option;
    json_t *values; /* This holds a list's values as text, and is NULL for a range. */
    double low, high;
    bool logarithmic;
    size_t count; /* The count is 0 for a range with no COUNT. */
};

struct axes {
    struct axis all[MOST_AXES];
    size_t count;
};

/* Parses an axis and checks its values against the option. Release the axes even if this fails. */
bool axes_add(struct axes *axes, const char *text, const struct config *config,
              struct error *error);
/* Returns NULL if the trace is not varied. */
const struct axis *axes_traces(const struct axes *axes);
void axes_release(struct axes *axes);

/* Sets the key to the value at `position` along the axis, from 0 to 1. A value from a range is
 * rounded to `digits` significant digits, but an integer, size or time only if `digits` is below
 * 6. */
bool axis_apply(const struct axis *axis, double position, int digits, struct config *config,
                struct error *error);
/* Returns the number of a list's value at `position`. */
size_t axis_index_at(const struct axis *axis, double position);
/* These return the position of a grid's value number `at`, and of a number within a range. */
double axis_grid_position(const struct axis *axis, size_t at);
double axis_position_of(const struct axis *axis, double number);

/* Returns `count` rows with a position for each axis. If any axis is cut into `count` equal parts,
 * each part holds exactly one row. The caller frees the result. */
double *latin_hypercube(size_t count, size_t axes, int64_t seed, struct error *error);

/* These return JSON: the axes, and the config's values for their keys, with numbers in base
 * units. */
json_t *axes_describe(const struct axes *axes);
json_t *axes_values(const struct axes *axes, const struct config *config);
