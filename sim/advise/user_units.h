/* `advise` writes sizes in the units that the user typed: powers of 1,000 or of 1,024. */
#pragma once

#include "config/units.h"

struct user_units {
    bool disk_is_decimal, memory_is_decimal;
};

static inline struct quantity_text size_for_user(double bytes, bool is_decimal)
{
    return is_decimal ? size_in_decimal(bytes) : quantity_rounded(bytes, DIMENSION_BYTES);
}

/* The text of these macros lasts to the end of the statement. */
#define DISK_TEXT(units, bytes) size_for_user(bytes, (units).disk_is_decimal).text
#define MEMORY_TEXT(units, bytes) size_for_user(bytes, (units).memory_is_decimal).text
