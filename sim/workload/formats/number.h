/* Reads numbers as spreadsheets and pandas save them: 4096.0, 1e-05, 1,048,576, 0,25 or 0x1f00. */
#pragma once

#include "workload/input/input.h"

/* Its value is `digits` times ten to the `exponent`. */
struct number {
    __uint128_t digits;
    int exponent;
    int shown; /* It has this many significant digits. */
    bool has_exponent;
    char decimal_mark; /* Its marks imply this one. It is 0 if they imply nothing. */
};

/* Where a point or comma could be either kind of mark, it is a decimal one if it is `decimal_mark`.
 * Returns false unless the whole cell is a number that is not negative. */
bool number_read(struct line cell, char decimal_mark, struct number *number);
/* Reads a number in hex, with or without "0x". */
bool number_read_hex(struct line cell, struct number *number);

bool number_is_whole(const struct number *number);
/* Returns the number times `unit`, rounded. One that is too large becomes the largest. */
uint64_t number_times(const struct number *number, uint64_t unit);
