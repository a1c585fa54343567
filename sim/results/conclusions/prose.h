/* Sentences for people, built up piece by piece. */
#pragma once

#include "config/units.h"

/* Prose starts zeroed. What does not fit is cut off. */
struct prose {
    char text[4096];
};

__attribute__((format(printf, 2, 3))) void say(struct prose *prose, const char *format, ...);

/* The text of these macros lasts to the end of the statement. */
#define SIZE_TEXT(bytes) quantity_rounded(bytes, DIMENSION_BYTES).text
#define TIME_TEXT(ns) quantity_rounded(ns, DIMENSION_TIME).text
#define COUNT_TEXT(count) quantity_rounded(__builtin_round(count), DIMENSION_NONE).text
