/* One config key and the values that a sweep or a search gives it:
 * KEY=V1,V2,...  or  KEY=LO:HI[:COUNT][:log]. */
#pragma once

#include "config/config.h"

enum { MOST_AXES = 16, MOST_POINTS = 1000000 };

struct axis {
    char key[128];
    const struct option *option;
    json_t *values; /* a list's, as text; NULL for a range */
    double low, high;
    bool logarithmic;
    size_t count; /* 0 for a range with no COUNT */
};

struct axes {
    struct axis all[MOST_AXES];
    size_t count;
};

/* Checks every value against the config's option. Release the axes even if this fails. */
bool axes_add(struct axes *axes, const char *text, const struct config *config,
              struct error *error);
void axes_release(struct axes *axes);

/* Sets the key to the value that lies `position` of the way along the axis, from 0 to 1. Values
 * from a range are rounded to `digits`. */
bool axis_apply(const struct axis *axis, double position, int digits, struct config *config,
                struct error *error);
/* The position of a grid's value number `at`; and, for a range, of a number. */
double axis_grid_position(const struct axis *axis, size_t at);
double axis_position_of(const struct axis *axis, double number);

/* `count` rows with a position for each axis. Along every axis, each of `count` equal parts holds
 * one. Free the result. */
double *latin_hypercube(size_t count, size_t axes, int64_t seed, struct error *error);

/* The axes as JSON, and the values that a config has for their keys: numbers in base units. */
json_t *axes_describe(const struct axes *axes);
json_t *axes_values(const struct axes *axes, const struct config *config);
