/* SimDedup's config: one value a line. They are the storage's blocks, the write threshold, the
 * number of servers, and for each server its number of VMs and the path of each VM's trace. */
#pragma once

#include "kernel/error.h"

#include <jansson.h>

bool is_simdedup_config(const char *text);

/* The config that means the same. `path` is for messages, and for finding the traces. */
json_t *simdedup_translate(const char *text, const char *path, struct error *error);
