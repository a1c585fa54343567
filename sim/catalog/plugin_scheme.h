/* Makes a plug-in's scheme one that the engine can run, and implements the store's side of
 * hiods-plugin.h. A plug-in's arguments are checked, so that its mistakes end in an error message.
 */
#pragma once

#include "dedup/scheme.h"

struct plugin_scheme_type {
    struct scheme_type type;
    const struct hiods_scheme_type *own;
};

struct plugin_scheme_type plugin_scheme_adapt(const struct hiods_scheme_type *own);
