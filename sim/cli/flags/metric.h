/* Checks the summary key that --metric or another flag names. */
#pragma once

#include "base/error.h"

/* Fails, suggesting the nearest, unless it is a summary key. */
bool check_metric(const char *key, struct error *error);
