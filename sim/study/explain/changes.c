/* The changes that only a simulation can make: a faster part, and a mechanism taken away. */
#include "study/explain/changes.h"

#include "catalog/key_needs.h"
#include "catalog/schema.h"
#include "results/conclusions/prose.h"
#include "study/explain/mechanisms.h"

#include <math.h>
#include <string.h>

static bool is_in_use(const struct config *config, const char *key)
{
    return !*key_need_in_run(config, key, ANY_WORKLOAD).text;
}

/* Returns the settings that speed up the mechanisms of a part, or else one mechanism, by this
 * factor. */
static json_t *sped_up(const struct config *config, enum cause part, const struct mechanism *only,
                       double factor)
{
    json_t *settings = json_object();
    const struct hiods_option *option;
    for (size_t at = 0; (option = full_schema(NULL, at)); at++) {
        for (; option->key; option++) {
            const struct mechanism *mechanism = mechanism_of_option(option);
            if (!mechanism || (only ? mechanism != only : mechanism->part != part))
                continue;
            double value = config_number(config, option->key);
            if (value > 0 && is_in_use(config, option->key))
                json_object_set_new(settings, option->key,
                                    option_setting(option, option->type == HIODS_DURATION
                                                               ? value / factor
                                                               : value * factor));
        }
    }
    return settings;
}

void add_faster_parts(json_t *changes, const struct config *config)
{
    for (enum cause part = 0; part < CAUSES_OF_DELAY; part++) {
        json_t *settings = sped_up(config, part, NULL, 2), *text;
        struct prose fitted = {0};
        const char *key;
        json_object_foreach (settings, key, text)
            if (!config_is_given(config, key) && part != BY_GATHERING &&
                !strstr(key, "plugin_speed"))
                say(&fitted, "%s%s", *fitted.text ? ", " : "", key);
        if (json_object_size(settings) > 0)
            json_array_append_new(changes,
                                  json_pack("{ss ss sO ss*}", "kind", "part", "change",
                                            cause_names[part].phrase, "settings", settings,
                                            "fitted_keys", *fitted.text ? fitted.text : NULL));
        json_decref(settings);
    }
}

void add_removal(json_t *changes, const struct config *config, enum origin origin)
{
    const struct mechanism *mechanism = mechanism_of_origin(origin);
    json_t *settings = mechanism->is_inseparable || *mechanism->removal
                           ? json_object()
                           : sped_up(config, mechanism->part, mechanism, INFINITY);
    for (const char *const *setting = mechanism->removal; *setting; setting++)
        json_object_setn_new(settings, *setting, strcspn(*setting, "="),
                             json_string(strchr(*setting, '=') + 1));
    /* A job that keeps a timetable writes the data, and cannot be turned off. */
    if (origin == ORIGIN_BACKGROUND && !is_in_use(config, "controller.policy"))
        json_object_clear(settings);
    if (json_object_size(settings) > 0)
        json_array_append_new(changes, json_pack("{ss ss sO ss}", "kind", "removal", "change",
                                                 origin_names[origin].phrase, "settings", settings,
                                                 "origin", origin_names[origin].key));
    json_decref(settings);
}
