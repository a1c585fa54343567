/* A value as it is shown in a table. */
#pragma once

#include <jansson.h>

struct cell {
    char number[32];
};

/* Numbers are rounded for reading, and null is "-". The text may lie in `cell`. */
const char *cell_text(const json_t *value, struct cell *cell);
