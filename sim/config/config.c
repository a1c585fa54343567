#include "config/config.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "config/profile.h"
#include "config/simdedup.h"
#include "config/suggest.h"

#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_KEY = 256 };

/* The objects are flat, with dotted keys. */
struct config {
    config_schema *schema;
    const struct plugins *plugins;
    json_t *values;
    json_t *given;    /* what the user set, which a profile must not override */
    json_t *typed;    /* true for a key from --set, and false for one from the user's config file */
    json_t *readings; /* This takes the notes on ambiguous numbers, or is NULL. It is not copied. */
};

#define FIELD(name) offsetof(struct general_options, name)
const struct hiods_option general_options[] = {
    {"label", HIODS_TEXT, FIELD(label), .help = "A name for the run in tables and figures."},
    {"hardware", HIODS_FILE, FIELD(hardware), .built_in = PROFILE_BUILT_IN,
     .help = "A hardware profile, by built-in name or path. The config's own keys override it."},
    {"seed", HIODS_INTEGER, FIELD(seed), "1", .max = 0x1p53 - 1,
     .help = "Every random stream derives from it."},
    {"block_size", HIODS_BYTES, FIELD(block_size), "4096", .min = 512, .max = MIB,
     .power_of_two = true, .help = "The unit of deduplication. A power of two."},
    {"metadata.cache", HIODS_BYTES, FIELD(metadata_cache_bytes), "64MiB", .max = 4 * TIB,
     .help = "Memory for the buffer cache of `dtb` or `cbt`, or for a scheme's own caches."},
    {0},
};

/* Where a dotted path leads: to an option, or to one key of one item of a list. */
struct place {
    const struct hiods_option *option;
    const struct hiods_option *item_option;
    size_t item;
};

/* Reads ".0.key" or "[0].key". */
static bool locate_in_list(const char *rest, struct place *place)
{
    if ((*rest != '.' && *rest != '[') || rest[1] < '0' || rest[1] > '9')
        return false;
    char *end;
    place->item = strtoul(rest + 1, &end, 10);
    if (*rest == '[' && *end++ != ']')
        return false;
    place->item_option = *end == '.' ? option_find_item(place->option, end + 1) : NULL;
    return place->item_option != NULL;
}

static bool locate(const struct config *config, const char *key, struct place *place,
                   struct error *error)
{
    const struct hiods_option *table;
    for (size_t at = 0; (table = config->schema(config->plugins, at)); at++) {
        for (const struct hiods_option *option = table; option->key; option++) {
            size_t length = strlen(option->key);
            *place = (struct place){.option = option};
            if (strncmp(key, option->key, length) == 0 &&
                (!key[length] || (option->items && locate_in_list(key + length, place))))
                return true;
        }
    }
    struct suggestion suggestion = {.typed = key};
    for (size_t at = 0; (table = config->schema(config->plugins, at)); at++)
        for (; table->key; table++)
            suggestion_consider(&suggestion, table->key);
    return fail_input(error, "unknown key \"%s\"; did you mean \"%s\"?", key, suggestion.nearest);
}

/* Whether options lie beneath the key, as they do beneath "controller.pid". */
static bool is_section(const struct config *config, const char *key)
{
    size_t length = strlen(key);
    const char *known;
    json_t *value;
    json_object_foreach (config->values, known, value)
        if (strncmp(known, key, length) == 0 && known[length] == '.')
            return true;
    return false;
}

/* Gives every option that the user has not set its default. */
static bool restore_defaults(struct config *config, struct error *error)
{
    const struct hiods_option *table;
    for (size_t at = 0; (table = config->schema(config->plugins, at)); at++)
        for (; table->key; table++)
            if (!json_object_get(config->given, table->key) &&
                json_object_set_new(config->values, table->key, option_default(table, error)) != 0)
                return fail_memory(error);
    return true;
}

/* LAYER_USER is what the program or a built-in config sets on the user's behalf. */
enum layer { LAYER_PROFILE, LAYER_USER, LAYER_FILE, LAYER_TYPED };

static bool apply(struct config *config, enum layer layer, const char *key, const json_t *value,
                  const char *folder, struct error *error);

static bool apply_members(struct config *config, enum layer layer, const char *section,
                          const json_t *object, const char *folder, struct error *error)
{
    const char *name;
    json_t *value;
    json_object_foreach ((json_t *)object, name, value) {
        char key[LONGEST_KEY];
        snprintf(key, sizeof key, "%s%s%s", section, *section ? "." : "", name);
        if (!apply(config, layer, key, value, folder, error))
            return false;
    }
    return true;
}

static bool apply_profile(struct config *config, const char *name, struct error *error)
{
    if (!restore_defaults(config, error))
        return false;
    if (!name)
        return true;
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", name);
    json_t *profile = profile_load(name, error);
    bool ok =
        profile && (apply_members(config, LAYER_PROFILE, "", profile, dirname(folder), error) ||
                    fail_within(error, "%s", name));
    json_decref(profile);
    return ok || fail_within(error, "hardware");
}

/* The value that the option takes when `value` is put at the place. */
static json_t *accept_at(const struct config *config, const struct place *place,
                         const json_t *value, const char *folder, struct error *error)
{
    if (!place->item_option)
        return option_accept(place->option, value, folder, error);
    json_t *list = json_deep_copy(json_object_get(config->values, place->option->key));
    json_t *item = json_array_get(list, place->item);
    if (!item)
        error_set(error, ERROR_INPUT, "the list has %zu items, numbered from 0",
                  json_array_size(list));
    else if (json_object_set_new(item, place->item_option->key,
                                 option_accept(place->item_option, value, folder, error)) == 0)
        return list;
    json_decref(list);
    return NULL;
}

static bool apply(struct config *config, enum layer layer, const char *key, const json_t *value,
                  const char *folder, struct error *error)
{
    if (is_section(config, key))
        return json_is_object(value) ? apply_members(config, layer, key, value, folder, error)
                                     : fail_input(error, "%s: expected an object of keys", key);
    struct place place;
    if (!locate(config, key, &place, error))
        return false;
    if (layer == LAYER_PROFILE && !profile_may_set(key))
        return fail_input(error, "%s: a profile describes hardware and cannot set this key", key);
    json_t *canonical = accept_at(config, &place, value, folder, error);
    if (!canonical)
        return fail_within(error, "%s", key);

    if (config->readings) {
        char name[LONGEST_KEY + 1];
        snprintf(name, sizeof name, "%s=", key);
        option_note_readings(place.item_option ? place.item_option : place.option, name, value,
                             layer == LAYER_TYPED, config->readings);
    }
    key = place.option->key;
    bool overridden = layer == LAYER_PROFILE && json_object_get(config->given, key);
    bool ok = (overridden || json_object_set(config->values, key, canonical) == 0) &&
              (layer == LAYER_PROFILE || json_object_set(config->given, key, canonical) == 0) &&
              (layer < LAYER_FILE ||
               json_object_set(config->typed, key, json_boolean(layer == LAYER_TYPED)) == 0);
    if (ok && strcmp(key, "hardware") == 0)
        ok = apply_profile(config, json_string_value(canonical), error);
    json_decref(canonical);
    return ok || fail_memory(error);
}

static struct config *assemble(config_schema *schema, const struct plugins *plugins, json_t *values,
                               json_t *given, json_t *typed, struct error *error)
{
    struct config *config =
        values && given && typed ? memory_alloc(1, sizeof *config, error) : NULL;
    if (!config) {
        error_set(error, ERROR_RUN, "out of memory");
        json_decref(values);
        json_decref(given);
        json_decref(typed);
        return NULL;
    }
    *config = (struct config){schema, plugins, values, given, typed, .readings = NULL};
    return config;
}

struct config *config_create(config_schema *schema, const struct plugins *plugins,
                             struct error *error)
{
    struct config *config =
        assemble(schema, plugins, json_object(), json_object(), json_object(), error);
    if (config && !restore_defaults(config, error)) {
        config_destroy(config);
        return NULL;
    }
    return config;
}

struct config *config_copy(const struct config *config, struct error *error)
{
    /* Copies go to other threads, and jansson reads a reference count without an atomic. */
    return assemble(config->schema, config->plugins, json_deep_copy(config->values),
                    json_deep_copy(config->given), json_deep_copy(config->typed), error);
}

struct config *config_for_hardware(const struct config *like, const char *profile,
                                   struct error *error)
{
    struct general_options general = config_general(like);
    struct config *config = config_create(like->schema, like->plugins, error);
    if (config && config_set(config, "hardware", profile, error) &&
        config_set_number(config, "seed", (double)general.seed, error) &&
        config_set_number(config, "block_size", (double)general.block_size, error))
        return config;
    config_destroy(config);
    return NULL;
}

void config_destroy(struct config *config)
{
    if (!config)
        return;
    json_decref(config->values);
    json_decref(config->given);
    json_decref(config->typed);
    free(config);
}

/* Takes over the document, which is NULL if reading it failed. */
static bool load(struct config *config, enum layer layer, json_t *document, const char *name,
                 const char *folder, struct error *error)
{
    json_object_del(document, "$schema"); /* which is for editors */
    bool ok = document && (apply_members(config, layer, "", document, folder, error) ||
                           fail_within(error, "%s", name));
    json_decref(document);
    return ok;
}

bool config_load_file(struct config *config, const char *path, struct error *error)
{
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    char *text = read_document(path, error);
    if (!text)
        return false;
    json_t *document = is_simdedup_config(text) ? simdedup_translate(text, path, error)
                                                : json_object_from_text(text, path, error);
    free(text);
    return load(config, LAYER_FILE, document, path, dirname(folder), error);
}

bool config_load_text(struct config *config, const char *text, const char *name,
                      struct error *error)
{
    return load(config, LAYER_USER, json_object_from_text(text, name, error), name, ".", error);
}

static bool set_text(struct config *config, enum layer layer, const char *key, const char *text,
                     struct error *error)
{
    json_t *value = is_section(config, key) ? json_loads(text, 0, NULL) : NULL;
    if (!value && !(value = json_string(text)))
        return fail_input(error, "%s: the value is not UTF-8", key);
    bool ok = apply(config, layer, key, value, ".", error);
    json_decref(value);
    return ok;
}

bool config_set(struct config *config, const char *key, const char *text, struct error *error)
{
    return set_text(config, LAYER_USER, key, text, error);
}

bool config_set_number(struct config *config, const char *key, double number, struct error *error)
{
    const struct hiods_option *option = config_option(config, key, error);
    if (!option)
        return false;
    if (!option_is_numeric(option))
        return fail_input(error, "%s does not take a number", key);
    json_t *value = option_from_number(option, number);
    bool ok = apply(config, LAYER_USER, key, value, ".", error);
    json_decref(value);
    return ok;
}

bool config_assign(struct config *config, const char *assignment, struct error *error)
{
    char key[LONGEST_KEY];
    size_t length = strcspn(assignment, "=");
    assert(assignment[length] == '=');
    snprintf(key, sizeof key, "%.*s", (int)length, assignment);
    return config_set(config, key, assignment + length + 1, error);
}

static bool set_texts(struct config *config, enum layer layer, const json_t *texts,
                      struct error *error)
{
    const char *key;
    json_t *text;
    json_object_foreach ((json_t *)texts, key, text)
        if (!set_text(config, layer, key, json_string_value(text), error))
            return false;
    return true;
}

bool config_set_all(struct config *config, const json_t *texts, struct error *error)
{
    return set_texts(config, LAYER_USER, texts, error);
}

bool config_set_typed(struct config *config, const json_t *texts, struct error *error)
{
    return set_texts(config, LAYER_TYPED, texts, error);
}

void config_note_readings(struct config *config, json_t *notes)
{
    config->readings = notes;
}

bool config_set_nearest(struct config *config, const char *key, double number, struct error *error)
{
    const struct hiods_option *option = config_option(config, key, error);
    return option &&
           config_set_number(config, key, fmin(fmax(number, option->min), option->max), error);
}

const struct hiods_option *config_option(const struct config *config, const char *key,
                                         struct error *error)
{
    struct place place;
    if (!locate(config, key, &place, error))
        return NULL;
    return place.item_option ? place.item_option : place.option;
}

const json_t *config_value(const struct config *config, const char *key)
{
    struct place place;
    /* A user's key has been through config_option, so an unknown one is a mistake in the program.
     */
    if (!locate(config, key, &place, &(struct error){0}))
        abort();
    const json_t *value = json_object_get(config->values, place.option->key);
    if (!place.item_option)
        return value;
    return json_object_get(json_array_get(value, place.item), place.item_option->key);
}

double config_number(const struct config *config, const char *key)
{
    return option_number(config_option(config, key, &(struct error){0}), config_value(config, key));
}

const struct plugins *config_plugins(const struct config *config)
{
    return config->plugins;
}

void config_read(const struct config *config, const struct hiods_option *table, void *out)
{
    options_read(table, config->values, out);
}

struct general_options config_general(const struct config *config)
{
    struct general_options general;
    config_read(config, general_options, &general);
    return general;
}

void config_append_settings(const struct config *config, const struct hiods_option *table,
                            json_t *settings)
{
    for (; table && table->key; table++)
        json_append_format(
            settings, "%s=%s", table->key,
            option_text(config_value(config, table->key), &(struct quantity_text){0}));
}

/* A config that names itself must not be followed for ever. */
enum { MOST_NESTED_CONFIGS = 2 };

static bool list_files(const struct config *config, int depth, struct input_files *files,
                       struct error *error);

/* A file that is no valid config names nothing, and whoever reads it reports that. */
static bool list_files_named_in(const struct config *outer, const char *path, int depth,
                                struct input_files *files, struct error *error)
{
    struct config *inner = config_create(outer->schema, outer->plugins, error);
    bool ok = inner && (!config_load_file(inner, path, &(struct error){0}) ||
                        list_files(inner, depth, files, error));
    config_destroy(inner);
    return ok;
}

static bool list_option_files(const struct config *outer, const struct hiods_option *option,
                              const json_t *value, int depth, struct input_files *files,
                              struct error *error)
{
    const char *path = option->type == HIODS_FILE ? json_string_value(value) : NULL;
    if (path && *path == '/') { /* Any other is the name of a built-in file. */
        bool is_config = option->built_in && strstr(option->built_in, ".json");
        return input_files_add(files, path, INPUT_FILE, error) &&
               (!is_config || depth == MOST_NESTED_CONFIGS ||
                list_files_named_in(outer, path, depth + 1, files, error));
    }
    const struct hiods_option *member;
    for (size_t at = 0; option->items && (member = option_item(option, at)); at++) {
        if (option->type == HIODS_OBJECT)
            list_option_files(outer, member, json_object_get(value, strchr(member->key, '.') + 1),
                              depth, files, error);
        for (size_t item = 0; item < json_array_size(value); item++)
            list_option_files(outer, member,
                              json_object_get(json_array_get(value, item), member->key), depth,
                              files, error);
    }
    return !error->kind;
}

static bool list_files(const struct config *config, int depth, struct input_files *files,
                       struct error *error)
{
    const struct hiods_option *table;
    for (size_t at = 0; (table = config->schema(config->plugins, at)); at++)
        for (; table->key; table++)
            if (!list_option_files(config, table, json_object_get(config->values, table->key),
                                   depth, files, error))
                return false;
    return true;
}

bool config_list_files(const struct config *config, struct input_files *files, struct error *error)
{
    return list_files(config, 0, files, error);
}

json_t *config_resolved(const struct config *config)
{
    return json_nest(config->values);
}

json_t *config_given(const struct config *config)
{
    return json_nest(config->given);
}

bool config_is_given(const struct config *config, const char *key)
{
    return json_object_get(config->given, key) != NULL;
}

bool config_is_typed(const struct config *config, const char *key)
{
    return json_is_true(json_object_get(config->typed, key));
}

bool config_has_typed(const struct config *config, const char *prefix)
{
    const char *key;
    json_t *is_typed;
    json_object_foreach (config->typed, key, is_typed)
        if (json_is_true(is_typed) && strncmp(key, prefix, strlen(prefix)) == 0)
            return true;
    return false;
}

bool config_is_from_file(const struct config *config, const char *key)
{
    return json_is_false(json_object_get(config->typed, key));
}
