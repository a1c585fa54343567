/* A list of names with commas between them, as a config gives it. An item may be a shell pattern
 * such as `jbd2*`, or a range of numbers such as `10-19`. */
#pragma once

#include <stdbool.h>

enum { LONGEST_ITEM = 128 };

/* Copies the next item, and moves the list past it. Returns false at the end, or if it is NULL. */
bool name_list_next(const char **list, char item[LONGEST_ITEM]);
bool name_list_has(const char *list, const char *name);
