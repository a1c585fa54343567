#include "catalog/key_needs.h"

#include "control/in_config.h"
#include "dedup/scheme.h"
#include "engine/gatherer.h"
#include "models/device/registry.h"
#include "models/metadata/backend.h"
#include "workload/streams.h"

#include <fnmatch.h>
#include <string.h>

/* The keys have an effect only if one of the conditions holds. A condition is "KEY=VALUE",
 * "KEY!=VALUE", or a key that must not be null. Unless the first is of the first form, `setting`
 * meets it. */
struct dependency {
    const char *keys[4], *conditions[3], *setting;
};

static const struct dependency of_generator[] = {
    {{"!workload.locality.enabled", "workload.locality.*"},
     .conditions = {"workload.locality.enabled=true"}},
    {{"workload.access"}, .conditions = {"workload.locality.enabled=false"}},
};

static const struct dependency of_models[] = {
    {{"!host.cache", "!host.memory", "host.*"}, .conditions = {"host.cache=true"}},
    {{"host.memory"}, .conditions = {"host.cache=true", "scheme=zfs"}},
    {{"cpu.hash*", "cpu.dedup_*"}, {"scheme!=native"}, "scheme=hiods"},
    {{"!cpu.hash_rate.sha256", "cpu.hash*"}, {"scheme!=zfs"}, "scheme=hiods"},
    {{"existing.*"}, .conditions = {"scheme=zfs", "scheme=vdo"}},
    {{"existing.stored_share"}, .conditions = {"scheme=zfs"}},
    {{"existing.stored_share"}, .conditions = {"existing.fills_volume=true"}},
    {{"zfs.special_vdev"}, {"metadata.device"}, "metadata.device=sata-ssd"},
    {{"device.pool.*"}, .conditions = {"device.raid5.disks=null"}},
    {{"!device.pool.groups", "device.pool.*"}, {"device.pool.groups"}, "device.pool.groups=1"},
    {{"cpu.round_trip"}, .conditions = {"scheme=dedis"}},
    {{"cpu.interruption_interval"}, {"cpu.interruption!=0ns"}, "cpu.interruption=1ms"},
    {{"cpu.hash_rate.md5"}, .conditions = {"cpu.hash=md5"}},
    {{"cpu.hash_rate.sha1"}, .conditions = {"cpu.hash=sha1"}},
    {{"cpu.hash_rate.sha256"}, .conditions = {"cpu.hash=sha256", "scheme=zfs"}},
    {{"cpu.hash_rate.xxhash"}, .conditions = {"cpu.hash=xxhash"}},
    {{"cpu.compress_rate", "cpu.decompress_rate"}, .conditions = {"scheme=vdo", "scheme=zfs"}},
    {{"cpu.compress_rate", "cpu.decompress_rate"},
     .conditions = {"vdo.compression=true", "scheme=zfs"}},
    {{"cpu.zstd_*"}, .conditions = {"zfs.compression=zstd"}},
    {{"controller.stress.*_utilisation"}, .conditions = {"controller.stress.detector=utilisation"}},
    {{"device.nvme.page*", "device.nvme.channel*"}, {"device.nvme.dies"}, "device.nvme.dies=32"},
    {{"device.nvme.read_overhead", "device.nvme.program_wait"},
     {"device.nvme.dies"},
     "device.nvme.dies=32"},
    {{"!device.raid5.disks", "device.raid5.*"}, {"device.raid5.disks"}, "device.raid5.disks=4"},
    {{"device.raid5.*rebuild*", "device.raid5.quiet"},
     {"device.raid5.fail_at"},
     "device.raid5.fail_at=0"},
};

bool key_is_among(const char *key, const char *const *globs)
{
    for (; *globs; globs++)
        if (fnmatch(*globs + (**globs == '!'), key, 0) == 0)
            return **globs != '!';
    return false;
}

static struct key_need need_met_by(const char *text, const char *setting)
{
    struct key_need need;
    snprintf(need.text, sizeof need.text, "%s", text);
    snprintf(need.setting, sizeof need.setting, "%s", setting);
    return need;
}

static struct key_need need_of(const char *text)
{
    return need_met_by(text, "");
}

static void add_alternative(struct key_need *need, const char *key, const char *value)
{
    size_t used = strlen(need->text);
    if (!*need->setting)
        snprintf(need->setting, sizeof need->setting, "%s%s", key, value);
    snprintf(need->text + used, sizeof need->text - used, "%s %s%s", used ? " or" : "without", key,
             value);
}

static bool holds(const struct config *config, const char *condition)
{
    char key[64];
    struct quantity_text room;
    size_t length = strcspn(condition, "!=");
    snprintf(key, sizeof key, "%.*s", (int)length, condition);
    const json_t *value = config_value(config, key);
    if (!condition[length])
        return !json_is_null(value);
    return (strcmp(option_text(value, &room), strchr(condition, '=') + 1) == 0) ==
           (condition[length] == '=');
}

static void add_condition(struct key_need *need, const char *condition)
{
    const char *negation = strchr(condition, '!');
    if (negation)
        snprintf(need->text, sizeof need->text, "with %.*s%s", (int)(negation - condition),
                 condition, negation + 1);
    else
        add_alternative(need, condition, "");
}

static struct key_need need_by_table(const struct config *config, const char *key,
                                     const struct dependency *table, size_t count)
{
    for (const struct dependency *row = table; row < table + count; row++) {
        if (!key_is_among(key, row->keys))
            continue;
        struct key_need need = need_met_by("", row->setting ? row->setting : "");
        const char *const *condition = row->conditions;
        for (; *condition && !holds(config, *condition); condition++)
            add_condition(&need, *condition);
        if (!*condition)
            return need;
    }
    return need_of("");
}

/* A search among the components of one kind, for those whose options have a key. */
struct owners {
    const char *key, *choice; /* `choice` is the key that chooses among them, and then "=". */
    const void *chosen;
    bool include_chosen;
    struct key_need need;
};

static void consider(struct owners *owners, const void *component, const char *name,
                     const struct hiods_option *options, const struct hiods_option *shared_options)
{
    if ((!options || !options_find(options, owners->key)) &&
        (!shared_options || !options_find(shared_options, owners->key)))
        return;
    owners->include_chosen |= component == owners->chosen;
    add_alternative(&owners->need, owners->choice, name);
}

static struct key_need need_of_owners(const struct owners *owners)
{
    return owners->include_chosen ? need_of("") : owners->need;
}

struct key_need key_need_of_scheme(const struct config *config, const char *key)
{
    const struct scheme_type *type;
    struct owners owners = {key, "scheme=", .chosen = scheme_type_of(config)};
    for (size_t at = 0; (type = scheme_offered(config, at)); at++) {
        consider(&owners, type, type->name, type->options, type->shared_options);
        if (type->awaits_more)
            consider(&owners, type, type->name, gatherer_options, NULL);
    }
    return need_of_owners(&owners);
}

static struct key_need need_of_controller(const struct config *config, const char *key)
{
    const struct plugins *plugins = config_plugins(config);
    const struct hiods_controller_type *type;
    struct owners owners = {key, "controller.policy=", .chosen = controller_type_of(config)};
    for (size_t at = 0; (type = plugins ? plugins->controllers[at] : built_in_controller(at)); at++)
        consider(&owners, type, type->name, type->options, NULL);
    const struct job_type *job = scheme_type_of(config)->job;
    bool is_of_controller = *owners.need.text || strcmp(key, "controller.policy") == 0;
    return is_of_controller && (!job || job->due_ns)
               ? need_met_by("without a scheme that has a controller, such as scheme=hiods",
                             "scheme=hiods")
               : need_of_owners(&owners);
}

static struct key_need need_of_backend(const struct config *config, const char *key)
{
    const struct backend_type *type;
    struct owners owners = {key, "metadata.backend=", .chosen = backend_type_of(config)};
    for (size_t at = 0; (type = backend_offered(config, at)); at++)
        consider(&owners, type, type->name, type->options, type->shared_options);
    bool is_of_backend = *owners.need.text || strcmp(key, "metadata.backend") == 0;
    const struct scheme_type *scheme = scheme_type_of(config);
    bool can_move_tables = scheme->timing != DEDUPS_NEVER && !(scheme->tables & TABLES_ALWAYS_OWN);
    return is_of_backend && !scheme_uses_backend(config)
               ? need_met_by("without a scheme that keeps its tables in metadata.backend",
                             can_move_tables ? TABLES_KEY "=in-backend" : "scheme=hiods")
               : need_of_owners(&owners);
}

static struct key_need need_of_plugin(const struct config *config, const char *key)
{
    if (strcmp(key, "cpu.plugin_speed.scheme") == 0 && !scheme_type_of(config)->is_plugin)
        return need_of("without the scheme of a plug-in");
    bool has_store = scheme_uses_backend(config) && backend_type_of(config)->is_plugin;
    return need_of(strcmp(key, "cpu.plugin_speed.store") == 0 && !has_store
                       ? "without the metadata store of a plug-in"
                       : "");
}

static struct key_need need_of_cache(const struct config *config, const char *key)
{
    const char *const *own_keys = backend_type_of(config)->cache_keys;
    bool sizes_store = scheme_uses_backend(config) && own_keys && key_is_among(key, own_keys);
    return need_met_by(
        strcmp(key, "metadata.cache") != 0 || sizes_store ||
                scheme_type_of(config)->tables & TABLES_IN_CACHE
            ? ""
            : "here, since neither this scheme nor this metadata.backend has such a cache",
        scheme_uses_backend(config) ? "metadata.backend=dtb" : "scheme=pod");
}

static struct key_need need_of_device(const struct config *config, const char *key)
{
    struct device_options chosen;
    config_read(config, device_options, &chosen);
    const struct device_type *type;
    struct owners owners = {key, "device.model=", .chosen = device_type_at((size_t)chosen.model)};
    for (size_t at = 0; (type = device_type_at(at)); at++)
        consider(&owners, type, type->name, type->options, NULL);
    /* A live run on a volume obeys this key on any device. */
    owners.include_chosen |=
        strcmp(key, "device.file.cold") == 0 && backend_type_of(config)->is_volume;
    return need_of_owners(&owners);
}

struct key_need key_need_of_workload(const struct config *config, const char *key,
                                     enum workload_kind workload)
{
    static const char *const of_generator_alone[] = {"!workload.content", "workload.*",
                                                     "cpu.generate", STREAMS_KEY, NULL};
    static const char *const of_traces[] = {"trace.*", NULL};
    if (workload == TRACE_WORKLOAD)
        return need_of(key_is_among(key, of_generator_alone) ? "when a trace is given" : "");
    if (streams_of(config)) /* Each stream may be of either kind, with keys of its own. */
        return need_of("");
    if (workload == GENERATED_WORKLOAD && key_is_among(key, of_traces))
        return need_of("without a trace");
    if (workload == GENERATED_WORKLOAD && strcmp(key, "replay.speedup") == 0 &&
        !holds(config, "workload.pacing=open"))
        return need_met_by("without a trace or workload.pacing=open", "workload.pacing=open");
    return need_by_table(config, key, of_generator, COUNT_OF(of_generator));
}

struct key_need key_need_in_run(const struct config *config, const char *key,
                                enum workload_kind workload)
{
    if (scheme_type_of(config)->is_plugin && fnmatch("cpu.hash_rate.*", key, 0) == 0)
        return need_of("");
    const struct key_need needs[] = {
        need_of_plugin(config, key),     key_need_of_workload(config, key, workload),
        key_need_of_scheme(config, key), need_of_controller(config, key),
        need_of_backend(config, key),    need_of_cache(config, key),
        need_of_device(config, key),     need_by_table(config, key, of_models, COUNT_OF(of_models)),
    };
    size_t at = 0;
    while (at + 1 < COUNT_OF(needs) && !*needs[at].text)
        at++;
    return needs[at];
}
