/* The changes that a user can make, each with all the settings that it needs and with what it
 * costs. What a run measures, such as memory and space, is not among the costs here. */
#include "study/explain/changes.h"

#include "catalog/key_needs.h"
#include "control/in_config.h"
#include "dedup/scheme.h"
#include "models/cpu.h"
#include "models/metadata/backend.h"

#include <math.h>
#include <string.h>

enum { MORE_CACHE = 4, SLOWER_REBUILD = 4 };
/* Enterprise drives commonly keep this much spare flash. */
#define AMPLE_SPARE_SHARE 0.28

/* The texts and the settings are new references, which add_remedy takes over. */
struct remedy {
    json_t *change, *settings, *cost;
    bool is_risky;
};

static void add_remedy(json_t *changes, struct remedy remedy)
{
    json_t *change =
        json_pack("{ss so so so* sb}", "kind", "remedy", "change", remedy.change, "settings",
                  remedy.settings, "cost", remedy.cost, "is_risky", remedy.is_risky);
    if (json_object_size(json_object_get(change, "settings")) > 0)
        json_array_append(changes, change);
    json_decref(change);
}

static bool is_in_use(const struct config *config, const char *key)
{
    return !*key_need_in_run(config, key, ANY_WORKLOAD).text;
}

/* A key with no value follows from another key, and is left to do so. */
static json_t *scaled(const struct config *config, const char *const *keys, double factor)
{
    json_t *settings = json_object();
    for (; keys && *keys; keys++)
        if (!json_is_null(config_value(config, *keys)))
            json_object_set_new(settings, *keys,
                                option_setting(config_option(config, *keys, &(struct error){0}),
                                               factor * config_number(config, *keys)));
    return settings;
}

static json_t *scaled_key(const struct config *config, const char *key, double factor)
{
    return scaled(config, (const char *const[]){is_in_use(config, key) ? key : NULL, NULL}, factor);
}

/* No controller can pace a job that is unthrottled, so a change of controller undoes that. */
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
    bool has_controller = scheme->job && !scheme->job->call && !scheme->job->due_ns;
    bool paces = controller_options_of(config).background_mode == HIODS_BACKGROUND_UNTHROTTLED;
    for (size_t at = 0; (switches || has_controller) &&
                        (other = plugins ? plugins->controllers[at] : built_in_controller(at));
         at++)
        if (switches || other != controller_type_of(config))
            add_remedy(changes,
                       (struct remedy){json_sprintf("the %s controller", other->name),
                                       .settings = json_pack(
                                           "{ss* ss ss*}", "scheme",
                                           switches ? controlled->name : NULL, "controller.policy",
                                           other->name, "background.mode", paces ? "pid" : NULL)});
    if (paces && has_controller)
        add_remedy(changes,
                   (struct remedy){json_string("pacing the job"),
                                   .settings = json_pack("{ss}", "background.mode", "pid")});
}

/* The volume's store stands for a whole system with a page cache of its own, and so is no remedy.
 */
static void add_stores(json_t *changes, const struct config *config)
{
    const struct backend_type *store;
    for (size_t at = 0; scheme_uses_backend(config) && (store = backend_offered(config, at)); at++)
        if (store != backend_type_of(config) && !store->is_volume)
            add_remedy(changes, (struct remedy){json_sprintf("the %s metadata store", store->name),
                                                json_pack("{ss}", "metadata.backend", store->name),
                                                json_string(store->risk), store->risk != NULL});
    if (scheme_uses_backend(config) && backend_type_of(config)->causes &&
        !backend_type_of(config)->is_volume && !backend_options_of(config).device)
        add_remedy(changes, (struct remedy){json_string("a drive for the metadata"),
                                            json_pack("{ss}", "metadata.device", "980-pro-1tb"),
                                            .cost = json_string("It needs a further NVMe drive.")});
}

static void add_cache(json_t *changes, const struct config *config)
{
    static const char *const own_cache[] = {"metadata.cache", NULL};
    const struct scheme_type *scheme = scheme_type_of(config);
    json_t *settings = scaled(
        config, scheme->tables & TABLES_IN_CACHE ? own_cache : scheme->cache_keys, MORE_CACHE);
    if (scheme_uses_backend(config))
        json_object_update_new(settings,
                               scaled(config, backend_type_of(config)->cache_keys, MORE_CACHE));
    add_remedy(changes, (struct remedy){json_sprintf("%d times the cache", MORE_CACHE),
                                        .settings = settings});
}

static void add_hashes(json_t *changes, const struct config *config)
{
    static const char *const risks[HASH_FUNCTIONS] = {
        [HASH_MD5] = "Anyone who can write to the storage can forge a collision of MD5, and so "
                     "corrupt other data.",
        [HASH_SHA1] =
            "A collision of SHA-1 can be forged, at some expense, and would corrupt other data.",
        [HASH_XXHASH] = "xxHash is not cryptographic: anyone who can write to the storage can "
                        "forge a collision, and so corrupt other data.",
    };
    static const int strengths[HASH_FUNCTIONS] = {
        [HASH_MD5] = 1, [HASH_SHA1] = 2, [HASH_SHA256] = 3};
    struct cpu cpu;
    cpu_init(&cpu, config);
    for (size_t hash = 0; hash < HASH_FUNCTIONS && is_in_use(config, "cpu.hash"); hash++) {
        bool is_weaker = strengths[hash] < strengths[cpu.hash];
        if (cpu.hash_rate[hash] > cpu.hash_rate[cpu.hash])
            add_remedy(changes,
                       (struct remedy){json_sprintf("hashing with %s", hash_names[hash]),
                                       json_pack("{ss}", "cpu.hash", hash_names[hash]),
                                       json_string(is_weaker ? risks[hash] : NULL), is_weaker});
    }
}

static void add_processor(json_t *changes, const struct config *config)
{
    for (int factor = 2; factor <= 4; factor *= 2)
        add_remedy(changes, (struct remedy){json_sprintf("%d times the threads", factor),
                                            scaled_key(config, "cpu.threads", factor),
                                            .cost = json_sprintf(
                                                "It needs %.0f cores.",
                                                factor * config_number(config, "cpu.threads"))});
    if (config_number(config, "cpu.interruption") > 0)
        add_remedy(
            changes,
            (struct remedy){
                json_string("cores of its own"), json_pack("{ss}", "cpu.interruption", "0"),
                .cost = json_string(
                    "Nothing else may run on those cores, in the host or under a hypervisor.")});
}

static void add_device(json_t *changes, const struct config *config)
{
    if (json_is_true(config_value(config, "device.raid5.rebuild")))
        add_remedy(changes,
                   (struct remedy){
                       json_string("a slower rebuild"),
                       scaled_key(config, "device.raid5.min_rebuild_rate", 1.0 / SLOWER_REBUILD),
                       json_sprintf("The rebuild takes up to %d times as long, and until it ends a "
                                    "second failure loses the array.",
                                    SLOWER_REBUILD),
                       true});
    const char *key = "device.nvme.over_provisioning";
    bool collects =
        !json_is_null(config_value(config, key)) ||
        strcmp(json_string_value(config_value(config, "device.nvme.precondition")), "none") != 0;
    if (collects && is_in_use(config, key) && !(config_number(config, key) >= AMPLE_SPARE_SHARE))
        add_remedy(changes, (struct remedy){
                                json_string("more spare flash"),
                                json_pack("{so}", key, json_sprintf("%g", AMPLE_SPARE_SHARE)),
                                .cost = json_string(
                                    "It needs a larger drive, part of which is never written.")});
}

static void add_scheme_options(json_t *changes, const struct config *config)
{
    const struct scheme_type *scheme = scheme_type_of(config);
    const struct compression_switch *compression = &scheme->compression;
    const struct larger_size *size = &scheme->larger_size;
    if (size->key)
        add_remedy(changes,
                   (struct remedy){json_sprintf("%d times the %s", size->factor, size->noun),
                                   scaled_key(config, size->key, size->factor),
                                   .cost = json_string(size->cost)});
    if (scheme->awaits_more && config_number(config, "runs.wait") > 0)
        add_remedy(changes, (struct remedy){json_string("holding no write back"),
                                            .settings = json_pack("{ss}", "runs.wait", "0")});
    if (compression->key &&
        strcmp(option_text(config_value(config, compression->key), &(struct quantity_text){0}),
               compression->off) != 0)
        add_remedy(changes, (struct remedy){
                                json_string("no compression"),
                                .settings = json_pack("{ss}", compression->key, compression->off)});
}

void add_remedies(json_t *changes, const struct config *config)
{
    add_controllers(changes, config);
    add_cache(changes, config);
    add_stores(changes, config);
    add_hashes(changes, config);
    add_processor(changes, config);
    add_device(changes, config);
    add_scheme_options(changes, config);
}
