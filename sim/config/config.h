/* A checked value for every option. Later layers win: defaults, the hardware profile, then the
 * config file and each --set in turn. */
#pragma once

#include "config/option.h"

/* Every option table of the program: gives the table at a position, or NULL past the last. */
typedef const struct option *config_schema(size_t at);

struct config;

/* The keys that belong to no single component. */
struct general_options {
    const char *label;
    const char *hardware;
    int64_t seed;
    int64_t block_size;
    int64_t metadata_cache_bytes;
};

extern const struct option general_options[];

/* A config of defaults. */
struct config *config_create(config_schema *schema, struct error *error);
struct config *config_copy(const struct config *config, struct error *error);
/* A config of defaults with this hardware profile, and with the general keys of `like`. */
struct config *config_for_hardware(const struct config *like, const char *profile,
                                   struct error *error);
void config_destroy(struct config *config);

/* Each of these applies values on top of what the config holds. */
bool config_load_file(struct config *config, const char *path, struct error *error);
bool config_load_text(struct config *config, const char *text, const char *name,
                      struct error *error);
/* `key` is a dotted path, which may lead into a list: workload.phases.0.rate_iops. */
bool config_set(struct config *config, const char *key, const char *text, struct error *error);
/* Does the same for a "KEY=VALUE" of the program's own. */
bool config_assign(struct config *config, const char *assignment, struct error *error);
/* Sets each key of the object to its text, in order. The object may be NULL. */
bool config_set_all(struct config *config, const json_t *texts, struct error *error);
/* For a numeric option, in base units. Rounds where the option takes whole numbers. */
bool config_set_number(struct config *config, const char *key, double number, struct error *error);

/* The same for a search: a number beyond the bounds becomes the bound. */
bool config_set_nearest(struct config *config, const char *key, double number, struct error *error);

/* The option at a dotted path, or NULL with an error that suggests the nearest. */
const struct option *config_option(const struct config *config, const char *key,
                                   struct error *error);
/* Returns the canonical value at a path, which lasts until the config changes. This and
 * config_number are for keys that the user names, after config_option has accepted them: an unknown
 * key aborts. A component reads its own options with config_read. */
const json_t *config_value(const struct config *config, const char *key);
/* Whether the user set this top-level option, rather than leaving it to a default or a profile. */
bool config_is_given(const struct config *config, const char *key);
double config_number(const struct config *config, const char *key);

/* Fills a component's struct of options. Text in it lasts until the config changes. */
void config_read(const struct config *config, const struct option *table, void *out);
struct general_options config_general(const struct config *config);

/* Adds a "KEY=VALUE" to the array for each option of the table, which may be NULL. */
void config_append_settings(const struct config *config, const struct option *table,
                            json_t *settings);

/* As nested JSON that loads back: every key, or only those that were given. NULL without memory. */
json_t *config_resolved(const struct config *config);
json_t *config_given(const struct config *config);
