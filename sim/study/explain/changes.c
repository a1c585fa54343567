#include "study/explain/changes.h"

#include "catalog/key_needs.h"
#include "catalog/schema.h"
#include "config/json_file.h"
#include "control/in_config.h"
#include "dedup/scheme.h"
#include "models/metadata/backend.h"
#include "results/causes.h"
#include "results/conclusions/prose.h"
#include "study/draws.h"

#include <fnmatch.h>
#include <string.h>

enum { MORE_CACHE = 4 };

/* A part's speed is in the times and rates whose keys match its pattern. The first match counts. */
static const struct part {
    enum cause cause;
    const char *pattern;
} PARTS[] = {
    {BY_FLUSH, "@(device.*.flush_*|metadata.leveldb.sync)"},
    {BY_HASH, "cpu.hash_rate.*"},
    {BY_CPU, "cpu.@(request|block|submit_*|dedup_*|*compress_rate|background_step)"},
    {BY_METADATA, "@(metadata.*.*|cpu.round_trip)"},
    {BY_DEVICE, "device.!(raid5.*)"},
    {BY_CACHE, "host.page_*"},
    {BY_GATHERING, "runs.wait"},
};

static bool matches(const char *key, const char *pattern)
{
    return fnmatch(pattern, key, FNM_EXTMATCH) == 0;
}

static const struct part *part_of(const struct hiods_option *option)
{
    for (const struct part *part = PARTS; option_is_speed(option) && part < PARTS + COUNT_OF(PARTS);
         part++)
        if (matches(option->key, part->pattern))
            return part;
    return NULL;
}

static const char *text_of(const struct config *config, const char *key)
{
    return json_string_value(config_value(config, key));
}

static bool is_under(const char *key, const char *section, const char *name)
{
    size_t length = strlen(section);
    return strncmp(key, section, length) == 0 && strncmp(key + length, name, strlen(name)) == 0;
}

static bool has_table(const struct hiods_option *table, const char *key)
{
    return table && options_find(table, key);
}

/* Says whether the key belongs to a component that the config's run uses. */
static bool is_in_use(const struct config *config, const char *key)
{
    const struct scheme_type *scheme = scheme_type_of(config);
    const struct backend_type *backend = backend_type_of(config);
    if (matches(key, "device.nvme.@(page_read_latency|channel_rate|read_overhead|program_wait)") &&
        json_is_null(config_value(config, "device.nvme.dies")))
        return false;
    if (matches(key, "device.*"))
        return is_under(key, "device.", text_of(config, "device.model"));
    if (matches(key, "metadata.*"))
        return scheme_uses_backend(config) &&
               (has_table(backend->options, key) || has_table(backend->shared_options, key));
    if (matches(key, "cpu.hash_rate.*"))
        return scheme->timing != DEDUPS_NEVER && !*key_need_in_run(config, key, ANY_WORKLOAD).text;
    if (matches(key, "cpu.dedup_*"))
        return scheme->timing != DEDUPS_NEVER;
    if (matches(key, "cpu.*compress_rate"))
        return scheme->compression.key != NULL;
    if (matches(key, "cpu.round_trip"))
        return scheme->timing == DEDUPS_BY_SCANNING;
    if (matches(key, "host.*"))
        return json_is_true(config_value(config, "host.cache"));
    return !matches(key, "runs.wait") || scheme->awaits_more;
}

static void set_number(json_t *settings, const struct hiods_option *option, double number)
{
    json_t *value = option_from_number(option, fmin(fmax(number, option->min), option->max));
    json_object_set_new(settings, option->key,
                        json_string(option_text(value, &(struct quantity_text){0})));
    json_decref(value);
}

static void add_part(json_t *changes, const struct config *config, const struct part *part)
{
    json_t *settings = json_object();
    struct prose fitted = {0};
    const struct hiods_option *option;
    for (size_t at = 0; (option = full_schema(NULL, at)); at++) {
        for (; option->key; option++) {
            double value = part_of(option) == part ? config_number(config, option->key) : NAN;
            if (!(value > 0) || !is_in_use(config, option->key))
                continue;
            set_number(settings, option, option->type == HIODS_DURATION ? value / 2 : value * 2);
            if (!config_is_given(config, option->key) && part->cause != BY_GATHERING)
                say(&fitted, "%s%s", *fitted.text ? ", " : "", option->key);
        }
    }
    if (json_object_size(settings) > 0)
        json_array_append_new(changes,
                              json_pack("{ss ss sO ss*}", "kind", "part", "change",
                                        cause_names[part->cause].phrase, "settings", settings,
                                        "fitted_keys", *fitted.text ? fitted.text : NULL));
    json_decref(settings);
}

/* Takes over `change` and `settings`. */
static void add_remedy(json_t *changes, json_t *change, json_t *settings)
{
    if (json_object_size(settings) > 0)
        json_array_append_new(changes, json_pack("{ss sO sO}", "kind", "remedy", "change", change,
                                                 "settings", settings));
    json_decref(change);
    json_decref(settings);
}

/* A key with no value follows from another key, and is left to do so. */
static json_t *scaled(const struct config *config, const char *const *keys, double factor)
{
    json_t *settings = json_object();
    for (; keys && *keys; keys++)
        if (!json_is_null(config_value(config, *keys)))
            set_number(settings, config_option(config, *keys, &(struct error){0}),
                       factor * config_number(config, *keys));
    return settings;
}

static void add_controllers(json_t *changes, const struct config *config)
{
    const struct plugins *plugins = config_plugins(config);
    const struct hiods_controller_type *other;
    const struct scheme_type *scheme = scheme_type_of(config), *controlled = NULL;
    /* `inline` and `offline` are a controlled scheme held in one mode. */
    for (size_t at = 0; scheme_type_at(at); at++)
        if (scheme_type_at(at)->timing == DEDUPS_AS_CONTROLLED &&
            scheme_type_at(at)->write == scheme->write)
            controlled = scheme_type_at(at);
    bool switches = controlled && controlled != scheme;
    for (size_t at = 0; (switches || (scheme->job && !scheme->job->call && !scheme->job->due_ns)) &&
                        (other = plugins ? plugins->controllers[at] : built_in_controller(at));
         at++)
        if (switches || other != controller_type_of(config))
            add_remedy(changes, json_sprintf("the %s controller", other->name),
                       json_pack("{ss* ss}", "scheme", switches ? controlled->name : NULL,
                                 "controller.policy", other->name));
}

static void add_memory(json_t *changes, const struct config *config)
{
    static const char *const own_cache[] = {"metadata.cache", NULL};
    const struct scheme_type *scheme = scheme_type_of(config);
    json_t *settings = scaled(
        config, scheme->tables & TABLES_IN_CACHE ? own_cache : scheme->cache_keys, MORE_CACHE);
    if (scheme_uses_backend(config))
        json_object_update_new(settings,
                               scaled(config, backend_type_of(config)->cache_keys, MORE_CACHE));
    add_remedy(changes, json_sprintf("%d times the cache", MORE_CACHE), settings);
    for (size_t at = 0; scheme_uses_backend(config) && backend_type_at(at); at++)
        if (backend_type_at(at) != backend_type_of(config))
            add_remedy(changes, json_sprintf("the %s metadata store", backend_type_at(at)->name),
                       json_pack("{ss}", "metadata.backend", backend_type_at(at)->name));
}

json_t *changes_for(const struct config *config, struct error *error)
{
    json_t *changes = json_array();
    for (const struct part *part = PARTS; part < PARTS + COUNT_OF(PARTS); part++)
        add_part(changes, config, part);
    add_controllers(changes, config);
    add_memory(changes, config);
    for (int factor = 2; factor <= 4; factor *= 2)
        add_remedy(changes, json_sprintf("%d times the threads", factor),
                   scaled(config, (const char *const[]){"cpu.threads", NULL}, factor));
    if (scheme_type_of(config)->awaits_more && config_number(config, "runs.wait") > 0)
        add_remedy(changes, json_string("holding no write back"),
                   json_pack("{ss}", "runs.wait", "0"));
    if (!changes)
        error_set(error, ERROR_RUN, "out of memory");
    return changes;
}
