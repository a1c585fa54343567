/* Says what a key needs before it has any effect: its scheme, device, metadata store or controller
 * must be the chosen one, and some keys depend on another key or on the kind of workload. */
#pragma once

#include "config/config.h"

enum workload_kind { ANY_WORKLOAD, GENERATED_WORKLOAD, TRACE_WORKLOAD };

/* This completes the sentence "KEY has no effect ...". It is "" if a run may use the key. */
struct key_need {
    char text[160];
    char setting[128]; /* A "KEY=VALUE" that meets the need, or "" if none does. */
};

struct key_need key_need_in_run(const struct config *config, const char *key,
                                enum workload_kind workload);
/* These look only at the workload, and only at the scheme. */
struct key_need key_need_of_workload(const struct config *config, const char *key,
                                     enum workload_kind workload);
struct key_need key_need_of_scheme(const struct config *config, const char *key);

/* Says whether a glob of the list matches the key. The first that matches decides, and one that
 * begins with "!" says no. The list ends with NULL. */
bool key_is_among(const char *key, const char *const *globs);
