/* What people's editors add to JSON. */
#pragma once

#include "kernel/error.h"

#include <stddef.h>

/* The text as a new UTF-8 string with no byte-order mark, whether it was that or UTF-16. */
char *text_to_utf8(const char *bytes, size_t length, struct error *error);

/* Turns comments and trailing commas into blanks, so that all else keeps its line and column. */
void json_blank_extras(char *text);
