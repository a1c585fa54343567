/* A value as it is shown in a table. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

struct cell {
    char number[32];
};

/* Numbers are rounded for reading, and null is "-". The text may lie in `cell`. */
const char *cell_text(const json_t *value, struct cell *cell);

/* Says whether a column of the rows holds numbers, with or without units, and so goes on the right.
 */
bool column_is_numeric(const json_t *rows, const char *key);
