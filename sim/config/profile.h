/* A hardware profile: a JSON file of the config keys that describe a machine, beside a "profile"
 * object that holds the format's version and notes on where the figures came from. */
#pragma once

#include "kernel/error.h"

#include <jansson.h>

#define PROFILE_BUILT_IN "configs/hardware/%s.json"

enum { PROFILE_VERSION = 1 };

/* The config keys of a profile, by built-in name or absolute path. */
json_t *profile_load(const char *name, struct error *error);

/* Whether the profile exists, and was measured on the device with this identity. */
bool profile_is_for(const char *name, const json_t *identity);

bool profile_may_set(const char *key);
