/* SimDedup's config file has one value on each line: the storage's size in blocks, the write
 * threshold, the number of servers, and for each server its number of VMs and each VM's trace
 * path. */
#pragma once

#include "base/error.h"

#include <jansson.h>

bool is_simdedup_config(const char *text);

/* Returns the equivalent hiods-sim config. `path` is used in messages and to find the traces. */
json_t *simdedup_translate(const char *text, const char *path, struct error *error);
