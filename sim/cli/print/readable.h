/* Turns the numbers of a table into text with units, such as "206 ms", for people to read. */
#pragma once

#include <jansson.h>

/* Rewrites each array of rows in the object. A column's unit is known from the end of its name,
 * which its heading then loses, or from its option if it is a config key. */
void make_readable(json_t *tables);
