/* Reads a controller's "KEY=VALUE" settings by the same option rows that a config is read by. A
 * list of settings ends with NULL, or is NULL. Numbers have a decimal point in every locale. */
#pragma once

#include "config/option_row.h"

/* Returns false, with the reason in `message`, if `find` does not know a key or a value is wrong.
 */
bool settings_check(const char *const *settings,
                    const struct hiods_option *(*find)(const char *key), char *message,
                    size_t message_size);

/* Fills a table's struct from checked settings. The last setting of a key wins over its default. */
void settings_read(const char *const *settings, const struct hiods_option *table, void *out);
