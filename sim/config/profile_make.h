/* Turns fitted parameters into a hardware profile. */
#pragma once

#include "config/config.h"

/* Returns a profile with these numbers for these keys, each rounded to three digits. It takes over
 * `notes`, and changes `config`, in which it checks the values. */
json_t *profile_make(struct config *config, const char *const *keys, const double *numbers,
                     size_t count, json_t *notes, struct error *error);
