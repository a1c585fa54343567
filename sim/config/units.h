/* Quantities as people write them: "64GiB", "3ms", "400MB/s". */
#pragma once

#include <stdbool.h>

enum dimension { DIMENSION_NONE, DIMENSION_BYTES, DIMENSION_TIME, DIMENSION_RATE };

/* Gives bytes, nanoseconds or bytes a second. Letter case is free. A bare number is bytes or bytes
 * a second; a time must have its unit, unless it is zero. */
bool quantity_parse(const char *text, enum dimension dimension, double *value);

struct quantity_text {
    char text[40];
};

/* Text that parses back to the same value, in the unit that makes it shortest. */
struct quantity_text quantity_exact(double value, enum dimension dimension);

/* About three digits, for people: "1.21 GiB". A plain number gets thousands separators. */
struct quantity_text quantity_rounded(double value, enum dimension dimension);

double round_to_digits(double value, int significant_digits);
