/* The changes to a config that `explain` tries. */
#pragma once

#include "config/config.h"

/* Returns an array of objects. Each has a `kind`, which is "part" or "remedy", a `change` in words,
 * and `settings`, an object from keys to text. A part may also have `fitted_keys`. Changes that
 * cannot affect the config's run are left out. */
json_t *changes_for(const struct config *config, struct error *error);
