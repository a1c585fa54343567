/* This turns fitted parameters into a hardware profile. */
#pragma once

#include "config/config.h"

/* Returns a profile that sets each key to its number, rounded to three significant digits and
 * clamped to the option's bounds. It takes ownership of `notes`, and sets the keys in `config` to
 * check them. */
json_t *profile_make(struct config *config, const char *const *keys, const double *numbers,
                     size_t count, json_t *notes, struct error *error);
