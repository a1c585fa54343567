/* Makes a plug-in's metadata store one that the machine of models can use, and implements the calls
 * of hiods-plugin.h that such a store makes. */
#pragma once

#include "models/metadata/backend.h"

struct plugin_backend_type {
    struct backend_type type;
    const struct hiods_backend_type *own;
};

struct plugin_backend_type plugin_backend_adapt(const struct hiods_backend_type *own);
