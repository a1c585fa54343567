#include "study/compare.h"

#include "dedup/scheme.h"
#include "engine/control_setup.h"
#include "models/device/registry.h"
#include "models/metadata/backend.h"

#include <math.h>
#include <string.h>

bool comparison_prepare(struct config *config, const char *names, struct axes *axes,
                        struct error *error)
{
    char axis[4096];
    snprintf(axis, sizeof axis, "scheme=%s", names ? names : "");
    for (size_t at = 0; !names && scheme_offered(config, at); at++)
        snprintf(axis + strlen(axis), sizeof axis - strlen(axis), "%s%s", at ? "," : "",
                 scheme_offered(config, at)->name);
    return axes_add(axes, axis, config, error) && workload_choose_joining(config, true, error) &&
           (config_is_given(config, TABLES_KEY) ||
            config_set(config, TABLES_KEY, "in-backend", error));
}

static bool is_compared(const struct axes *axes, const struct scheme_type *type)
{
    for (size_t at = 0; at < json_array_size(axes->all->values); at++)
        if (strcmp(json_string_value(json_array_get(axes->all->values, at)), type->name) == 0)
            return true;
    return false;
}

static const char *compression_of(const struct config *config, const struct scheme_type *type)
{
    const json_t *value = config_value(config, type->compression.key);
    return json_is_string(value) ? json_string_value(value)
           : json_is_true(value) ? "true"
                                 : "false";
}

/* Compression is on for every scheme that has it if the user turned it on for any, and otherwise
 * off for all. Returns an object that says which for each such scheme, or NULL on an error. */
static json_t *match_compression(struct config *config, const struct axes *axes,
                                 struct error *error)
{
    const struct scheme_type *type, *on = NULL, *off = NULL;
    for (size_t at = 0; (type = scheme_offered(config, at)); at++) {
        if (!type->compression.key || !config_is_given(config, type->compression.key))
            continue;
        if (strcmp(compression_of(config, type), type->compression.off) != 0)
            on = type;
        else if (is_compared(axes, type))
            off = type;
    }
    /* A config that was printed with every key has both at their defaults. */
    if (on && off && is_compared(axes, on) &&
        strcmp(compression_of(config, on),
               config_option(config, on->compression.key, error)->fallback) != 0)
        error_set(error, ERROR_INPUT,
                  "%s is on and %s is off, but a comparison has compression alike for all; set "
                  "only one of the two keys",
                  on->compression.key, off->compression.key);
    json_t *settings = error->kind ? NULL : json_object();
    for (size_t at = 0; settings && (type = scheme_offered(config, at)); at++) {
        const struct compression_switch *toggle = &type->compression;
        if (!toggle->key)
            continue;
        if (off || !config_is_given(config, toggle->key))
            config_set(config, toggle->key, on && !off ? toggle->on : toggle->off, error);
        const char *value = compression_of(config, type);
        json_object_set_new(settings, type->name,
                            json_string(strcmp(value, toggle->off) == 0 ? "off"
                                        : strcmp(value, "true") == 0    ? "on"
                                                                        : value));
    }
    return settings;
}

/* Returns what a plug-in's scheme holds once it has started. If it fails to, so will its run. */
static double plugin_memory_bytes(const struct config *config)
{
    struct device_options device;
    config_read(config, device_options, &device);
    struct scheme *scheme =
        scheme_create(config, (uint64_t)(device.capacity_bytes / config_general(config).block_size),
                      &(struct error){0});
    double bytes = scheme ? (double)scheme->memory_bytes : 0;
    scheme_destroy(scheme);
    return bytes;
}

/* A scheme with both a cache of its own and a metadata store splits its memory equally. The store
 * of a plug-in's scheme gets what that leaves, unless the scheme alone is over the budget. */
static bool share_out_memory(struct config *config, struct error *error)
{
    bool has_both = scheme_type_of(config)->tables & TABLES_IN_CACHE && scheme_uses_backend(config);
    double budget = (double)config_general(config).metadata_cache_bytes / (has_both ? 2 : 1);
    double own_bytes = scheme_type_of(config)->is_plugin ? plugin_memory_bytes(config) : 0;
    budget -= own_bytes < budget ? own_bytes : 0;
    const char *own_key = scheme_type_of(config)->memory_key;
    if (own_key && json_is_null(config_value(config, own_key)) &&
        !config_set_nearest(config, own_key, budget, error))
        return false;
    for (size_t at = 0; backend_type_at(at); at++)
        if (backend_type_at(at)->fit_memory &&
            !backend_type_at(at)->fit_memory(config, budget, error))
            return false;
    return config_set_nearest(config, "metadata.cache", floor(budget), error);
}

/* A scheme may double the tail latency. The millisecond is for an idle fast device, whose p99 is
 * less than the time that it takes to hash one large write. */
static double latency_bound_ns(double plain_p99_ns)
{
    return ceil(2 * plain_p99_ns + MILLISECOND);
}

/* Returns the p99 with no deduplication, or NaN if that run fails or has no reads or writes. */
static double plain_p99_ns(const struct sweep *sweep, const struct run_control *control,
                           struct error *error)
{
    size_t at = 0;
    while (scheme_type_at(at)->timing != DEDUPS_NEVER)
        at++;
    struct config *config = config_copy(sweep->config, error);
    /* It saves nothing, so it may not fit where the others do. */
    struct result *result = config && config_set(config, "scheme", scheme_type_at(at)->name, error)
                                ? simulate_with_room(config, sweep->workload, control, error)
                                : NULL;
    double p99_ns =
        result && result->status == STATUS_DONE ? 1e3 * result->summary.latency_p99_us : NAN;
    result_destroy(result);
    config_destroy(config);
    return p99_ns;
}

bool comparison_run(struct sweep sweep, const struct database *database,
                    const struct pool_control *control, struct sweep_outcome *outcome)
{
    struct error *error = database->error;
    struct config *config = config_copy(sweep.config, error);
    json_t *compression = config ? match_compression(config, sweep.axes, error) : NULL;
    sweep.notes = json_pack("{so}", "compression", compression);
    double p99_ns =
        compression && controller_options_of(config).target_latency_ns == UNSET
            ? plain_p99_ns(&sweep, &(struct run_control){.stop = control->run.stop}, error)
            : NAN;
    if (!isnan(p99_ns)) {
        config_set_nearest(config, "controller.target_latency", latency_bound_ns(p99_ns), error);
        json_object_set_new(
            sweep.notes, "baseline",
            json_pack("{sf sf}", "p99_ns", p99_ns, "bound_ns", latency_bound_ns(p99_ns)));
    }
    sweep.kind = "compare";
    sweep.config = config;
    sweep.repeats = sweep.shards = 1;
    sweep.adjust = share_out_memory;
    bool ok = !error->kind && sweep_run(&sweep, database, control, outcome);
    json_decref(sweep.notes);
    config_destroy(config);
    return ok;
}
