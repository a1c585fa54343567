/* A hardware profile: a JSON file of the config keys that describe a machine, beside a "profile"
 * object that holds the format's version and notes on where the figures came from. */
#pragma once

#include "config/config.h"

#define PROFILE_BUILT_IN "configs/hardware/%s.json"

enum { PROFILE_VERSION = 1 };

/* The config keys of a profile, by built-in name or absolute path. */
json_t *profile_load(const char *name, struct error *error);

/* Whether the profile exists, and was measured on the device with this identity. */
bool profile_is_for(const char *name, const json_t *identity);

bool profile_may_set(const char *key);

/* A profile with these numbers for these keys, each to three digits. Takes over `notes`, and uses
 * `config` as scratch. */
json_t *profile_make(struct config *config, const char *const *keys, const double *numbers,
                     size_t count, json_t *notes, struct error *error);
