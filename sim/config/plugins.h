/* What the plug-ins on the command line have added to the program. A config refers to it, and
 * catalog/loader.h makes it. Where no plug-in is loaded, NULL stands for it. */
#pragma once

#include "config/component.h"

enum { MOST_TYPES = 64 };

/* Each list ends with NULL. */
struct plugins {
    /* These have the built-in types, and then the loaded ones. */
    const struct scheme_type *schemes[MOST_TYPES + 1];
    const struct hiods_controller_type *controllers[MOST_TYPES + 1];
    const struct backend_type *backends[MOST_TYPES + 1];
    /* These stand in for the built-in tables of the same names, and offer the loaded types too. */
    const struct hiods_option *scheme_options, *controller_options, *backend_options;
    const struct hiods_option
        *tables[3 * MOST_TYPES + 1]; /* The loaded types have these options. */
    uint64_t hash;                   /* This changes with the content of any of the files. */
};

const struct plugins *config_plugins(const struct config *config);
