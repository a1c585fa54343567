/* A config holds a validated value for every option of the program.
 *
 * Each component declares its options in a table, and config_read copies their values into the
 * component's own struct. Values are kept as canonical JSON under dotted keys, and are checked as
 * they are set, so a component never sees one that is out of bounds. They come in layers, and later
 * layers win: the defaults, the hardware profile, the config file, and then each --set in turn. The
 * config records which keys the user gave, so a profile never overrides those. */
#pragma once

#include "config/option.h"
#include "config/plugins.h"
#include "files/input_files.h"

/* A schema lists the program's option tables. It returns table number `at`, or NULL past the
 * last. */
typedef const struct hiods_option *config_schema(const struct plugins *plugins, size_t at);

/* Returns a config in which every option has its default. The plug-ins must outlive it. */
struct config *config_create(config_schema *schema, const struct plugins *plugins,
                             struct error *error);
struct config *config_copy(const struct config *config, struct error *error);
/* Returns a config of defaults with this hardware profile, and the seed and block size of
 * `like`. */
struct config *config_for_hardware(const struct config *like, const char *profile,
                                   struct error *error);
void config_destroy(struct config *config);

/* Each of these applies values on top of what the config holds. */
bool config_load_file(struct config *config, const char *path, struct error *error);
bool config_load_text(struct config *config, const char *text, const char *name,
                      struct error *error);
/* `key` is a dotted path, which may lead into a list, as in workload.phases.0.rate_iops. */
bool config_set(struct config *config, const char *key, const char *text, struct error *error);
/* Works as config_set does, for a "KEY=VALUE" that the program wrote. The "=" must be there. */
bool config_assign(struct config *config, const char *assignment, struct error *error);
/* Sets each key of the object to its text, in order. The object may be NULL. */
bool config_set_all(struct config *config, const json_t *texts, struct error *error);
/* Does the same for the user's own --set, which is remembered as typed. */
bool config_set_typed(struct config *config, const json_t *texts, struct error *error);
/* From now on, the array gets a sentence for each ambiguous number that is set. NULL ends that. */
void config_note_readings(struct config *config, json_t *notes);
/* Sets a numeric option in base units, and rounds if the option takes whole numbers. */
bool config_set_number(struct config *config, const char *key, double number, struct error *error);

/* Works as config_set_number does, but clamps the number to the option's bounds. */
bool config_set_nearest(struct config *config, const char *key, double number, struct error *error);

/* Returns the option at a dotted path, or NULL with an error that suggests the nearest key. */
const struct hiods_option *config_option(const struct config *config, const char *key,
                                         struct error *error);
/* Returns the canonical value at a path, which lasts until the config changes. This and
 * config_number are for keys that the user names, after config_option has accepted them: an unknown
 * key aborts. A component reads its own options with config_read. */
const json_t *config_value(const struct config *config, const char *key);
/* Returns whether the user set this top-level option, rather than a default or a profile. */
bool config_is_given(const struct config *config, const char *key);
/* Returns whether it was set with --set, and so for this very command. */
bool config_is_typed(const struct config *config, const char *key);
/* Returns whether any key with this prefix was. */
bool config_has_typed(const struct config *config, const char *prefix);
/* Returns whether it was set in a config file that is not built in, and not then with --set. */
bool config_is_from_file(const struct config *config, const char *key);
double config_number(const struct config *config, const char *key);

/* Adds a "KEY=VALUE" to the array for each option of the table, which may be NULL. */
void config_append_settings(const struct config *config, const struct hiods_option *table,
                            json_t *settings);

/* Adds every file that the config names, and those that a config among them names in turn. */
bool config_list_files(const struct config *config, struct input_files *files, struct error *error);

/* These return nested JSON that can be loaded back, or NULL if memory runs out. The first has every
 * key, and the second only those that the user gave. */
json_t *config_resolved(const struct config *config);
json_t *config_given(const struct config *config);
