/* Prints rows, given as an array of objects with the same keys. */
#pragma once

#include <jansson.h>

/* In aligned columns under their keys, with numbers rounded for reading and to the right. */
void print_table(const json_t *rows);
