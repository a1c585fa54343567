/* These functions parse and format quantities as people write them: "64GiB", "3ms", "400MB/s". */
#pragma once

#include <stdbool.h>

enum dimension { DIMENSION_NONE, DIMENSION_BYTES, DIMENSION_TIME, DIMENSION_RATE };

/* Parses the text as bytes, nanoseconds or bytes per second, ignoring letter case. A size or a rate
 * may omit its unit, but a time may do so only if it is zero. */
bool quantity_parse(const char *text, enum dimension dimension, double *value);

struct quantity_text {
    char text[40];
};

/* Returns text that parses back to the same value, in the unit that makes it shortest. */
struct quantity_text quantity_exact(double value, enum dimension dimension);

/* Formats about three digits for display, as in "1.21 GiB". A plain number gets thousands
 * separators. */
struct quantity_text quantity_rounded(double value, enum dimension dimension);

double round_to_digits(double value, int significant_digits);
