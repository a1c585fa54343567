/* What a component needs of a config: the values of its own options, and the general ones. */
#pragma once

#include "config/option_row.h"

struct config;

/* These options belong to no single component. */
struct general_options {
    const char *label;
    const char *hardware;
    int64_t seed;
    int64_t block_size;
    int64_t metadata_cache_bytes;
};

extern const struct hiods_option general_options[];

/* Fills a component's struct of options. Strings in it are valid until the config changes. */
void config_read(const struct config *config, const struct hiods_option *table, void *out);
struct general_options config_general(const struct config *config);
