/* A hardware profile is a JSON file of the config keys that describe a machine. It also has a
 * "profile" object, which holds the format's version and notes on where the figures came from. */
#pragma once

#include "base/error.h"

#include <jansson.h>

#define PROFILE_BUILT_IN "configs/hardware/%s.json"

enum { PROFILE_VERSION = 1 };

/* Returns the config keys of a profile, given its built-in name or absolute path. */
json_t *profile_load(const char *name, struct error *error);

/* Returns whether the profile exists and was measured on the device with this identity. */
bool profile_is_for(const char *name, const json_t *identity);

/* Returns the median error of the profile's fit, or NaN if it records none. */
double profile_error_percent(const char *name);

bool profile_may_set(const char *key);
