/* These functions remove what people and their editors add to strict JSON. */
#pragma once

#include "base/error.h"

#include <stddef.h>

/* Converts UTF-8 or UTF-16 text to a new UTF-8 string with no byte-order mark. */
char *text_to_utf8(const char *bytes, size_t length, struct error *error);

/* Turns comments and trailing commas into blanks, so that all else keeps its line and column. */
void json_blank_extras(char *text);
