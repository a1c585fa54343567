#include "cli/flags/idle_keys.h"

#include "catalog/schema.h"
#include "control/in_config.h"
#include "dedup/scheme.h"
#include "models/metadata/backend.h"

#include <string.h>

/* A grid with more points than this is not searched to its end, and so gets no warning. */
enum { MOST_TRIED_POINTS = 4096 };

/* Returns an object whose keys are those for which `is_wanted` holds. */
static json_t *keys_where(const struct config *config,
                          bool (*is_wanted)(const struct config *config, const char *key))
{
    json_t *keys = json_object();
    const struct hiods_option *option;
    for (size_t table = 0; (option = full_schema(config_plugins(config), table)); table++)
        for (; option->key; option++)
            if (is_wanted(config, option->key))
                json_object_set_new(keys, option->key, json_null());
    return keys;
}

json_t *suspect_typed_keys(const struct config *config)
{
    return keys_where(config, config_is_typed);
}

bool refuse_foreign_keys(const struct command *command, const struct config *config,
                         struct error *error)
{
    json_t *typed = suspect_typed_keys(config), *value;
    const char *key;
    json_object_foreach (typed, key, value) {
        if (!key_is_among(key, command->keys))
            error_set(
                error, ERROR_INPUT,
                "--set %s: `%s` has no use for this key; its --help lists those that it takes", key,
                command->name);
    }
    json_decref(typed);
    return !error->kind;
}

/* A key keeps the first need that was found for it. */
static void judge(json_t *suspects, const char *key, struct key_need need)
{
    if (!*need.text)
        json_object_del(suspects, key);
    else if (json_is_null(json_object_get(suspects, key)))
        json_object_set_new(suspects, key, json_string(need.text));
}

/* A config file's workload keys are for when it is run by itself, and its trace keys for when it is
 * not. */
void acquit_used_keys(json_t *suspects, const struct config *config, enum workload_kind workload)
{
    const char *key;
    json_t *need;
    void *next;
    json_object_foreach_safe (suspects, next, key, need)
        judge(suspects, key,
              key_need_in_run(config, key, config_is_typed(config, key) ? workload : ANY_WORKLOAD));
}

/* Keys with the same need share a line. */
void warn_of_suspects(json_t *suspects)
{
    while (json_object_size(suspects) > 0) {
        json_t *first = json_incref(json_object_iter_value(json_object_iter(suspects))), *need;
        const char *key;
        void *next;
        size_t count = 0;
        json_object_foreach_safe (suspects, next, key, need) {
            if (json_equal(need, first)) {
                fprintf(stderr, "%s%s", count++ ? ", " : "hiods-sim: warning: ", key);
                json_object_del(suspects, key);
            }
        }
        fprintf(stderr, " %s no effect %s\n", count > 1 ? "have" : "has", json_string_value(first));
        json_decref(first);
    }
    json_decref(suspects);
}

static bool is_changed_by_file(const struct config *config, const char *key)
{
    struct error ignored = {0};
    if (!config_is_from_file(config, key))
        return false;
    json_t *usual = option_default(config_option(config, key, &ignored), &ignored);
    bool differs = !json_equal(usual, config_value(config, key));
    json_decref(usual);
    return differs;
}

/* A config that `show --config` printed has the keys of every scheme and device, and is not meant
 * to use them all. */
void suspect_file_keys(const struct config *config, json_t *suspects)
{
    enum { MOST_KEYS_BY_HAND = 200 };
    json_t *all = keys_where(config, config_is_from_file),
           *changed = keys_where(config, is_changed_by_file);
    acquit_used_keys(changed, config, ANY_WORKLOAD);
    if (json_object_size(all) <= MOST_KEYS_BY_HAND)
        json_object_update(suspects, changed);
    json_decref(all);
    json_decref(changed);
}

static bool uses_plugin(const struct config *config)
{
    bool has_own_backend = false, has_own_controller = false;
    for (size_t at = 0; backend_type_at(at); at++)
        has_own_backend |= backend_type_at(at) == backend_type_of(config);
    for (size_t at = 0; built_in_controller(at); at++)
        has_own_controller |= built_in_controller(at) == controller_type_of(config);
    return scheme_type_of(config)->is_plugin || !has_own_backend || !has_own_controller;
}

/* Returns the config at a point of the grid that the axes' lists span, or NULL past the last. A
 * range stands at its middle. */
static struct config *config_at(const struct config *config, const struct axes *axes, size_t point)
{
    struct error ignored = {0};
    struct config *copy = config_copy(config, &ignored);
    for (size_t at = 0; copy && axes && at < axes->count; at++) {
        const struct axis *axis = &axes->all[at];
        size_t count = axis->values ? axis->count : 1;
        axis_apply(axis, axis->values ? axis_grid_position(axis, point % count) : 0.5, 6, copy,
                   &ignored);
        point /= count;
    }
    if (point == 0)
        return copy;
    config_destroy(copy);
    return NULL;
}

static enum workload_kind workload_of(const struct arguments *arguments, const struct axes *axes)
{
    return arguments->operand_count > 1 || (axes && axes_traces(axes)) ? TRACE_WORKLOAD
                                                                       : GENERATED_WORKLOAD;
}

void warn_of_idle_keys(const struct arguments *arguments, const struct config *config,
                       const struct axes *axes)
{
    json_t *suspects = suspect_typed_keys(config);
    json_object_update_missing(suspects, arguments->idle_file_keys);
    if (arguments->command->own_key)
        json_object_del(suspects, arguments->command->own_key);
    json_t *plugin = json_object();
    if (arguments->plugins)
        json_object_set_new(
            plugin, "--plugin",
            json_string(
                "unless `scheme`, `controller.policy` or `metadata.backend` names one of its own"));
    struct config *point;
    for (size_t at = 0; json_object_size(suspects) + json_object_size(plugin) > 0 &&
                        (point = config_at(config, axes, at));
         at++) {
        acquit_used_keys(suspects, point, workload_of(arguments, axes));
        if (uses_plugin(point) || at == MOST_TRIED_POINTS)
            json_object_clear(plugin);
        if (at == MOST_TRIED_POINTS)
            json_object_clear(suspects);
        config_destroy(point);
    }
    warn_of_suspects(suspects);
    warn_of_suspects(plugin);
}

void warn_of_idle_workload_keys(const struct arguments *arguments, const struct config *config)
{
    json_t *suspects = suspect_typed_keys(config), *need;
    const char *key;
    void *next;
    json_object_foreach_safe (suspects, next, key, need)
        judge(suspects, key, key_need_of_workload(config, key, workload_of(arguments, NULL)));
    warn_of_suspects(suspects);
}

void warn_of_plugins_in_vain(const struct arguments *arguments)
{
    if (arguments->plugins)
        fprintf(stderr, "hiods-sim: warning: --plugin has no effect, since `%s` runs no scheme\n",
                arguments->command->name);
}
