/* Makes a plug-in's scheme one that the engine can run. */
#pragma once

#include "dedup/scheme.h"

struct plugin_scheme_type {
    struct scheme_type type;
    const struct hiods_scheme_type *own;
};

struct plugin_scheme_type plugin_scheme_adapt(const struct hiods_scheme_type *own);
