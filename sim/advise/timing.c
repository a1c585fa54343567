#include "advise/timing.h"

#include "advise/plan/planner.h"
#include "config/json_file.h"

#include <math.h>
#include <string.h>

/* ZFS needs about this much of its cache for dirty and recent data, beside the table. */
#define WORKING_ARC GIB
#define LEAST_ARC (64 * MIB)
enum { MOST_MODELLED_GROUPS = 64, MOST_RAID5_DISKS = 64 };

struct settings {
    json_t *texts;
    const struct config *config;
};

/* What the user has set stays. */
static void set_text(struct settings *settings, const char *key, const char *text)
{
    if (!config_is_given(settings->config, key))
        json_object_set_new(settings->texts, key, json_string(text));
}

static void set_number(struct settings *settings, const char *key, double number)
{
    char text[32];
    snprintf(text, sizeof text, number == round(number) ? "%.0f" : "%.4f", number);
    set_text(settings, key, text);
}

static void set_size(struct settings *settings, const char *key, double bytes)
{
    set_text(settings, key, quantity_exact(round(bytes), DIMENSION_BYTES).text);
}

/* Each system has many threads, of which one that waits for the disk holds up no other. dm-vdo
 * hashes with MurmurHash3, which is as cheap beside the rest of a write as xxHash is. */
static void set_processor(struct settings *settings, enum system system)
{
    if (config_number(settings->config, "cpu.threads") == 1)
        set_number(settings, "cpu.threads", ASSUMED_CORES);
    set_text(settings, "cpu.thread_pool", "true");
    if (system == SYSTEM_VDO)
        set_text(settings, "cpu.hash", "xxhash");
}

/* Without ZFS, parity is a RAID-5, which reads before a small write. A RAID-6 is slower still. */
static void set_drives(struct settings *settings, const struct drive_offer *offer,
                       const struct drive_set *set, bool is_zfs)
{
    const struct config *config = settings->config;
    if (offer->are_hard_disks)
        set_text(settings, "device.model", "hdd");
    if (!offer->is_given || config_is_given(config, "device.raid5.disks") ||
        config_is_given(config, "device.pool.groups"))
        return;
    double groups = isnan(set->groups) ? 1 : fmin(set->groups, MOST_MODELLED_GROUPS);
    if (!isnan(offer->drive_bytes))
        set_size(settings, "device.capacity",
                 fmin(4096.0 * TIB,
                      groups * (set->shape.width - set->shape.parity) * offer->drive_bytes));
    if (!is_zfs && raidz_parity_of(offer->layout) > 0) {
        set_number(settings, "device.raid5.disks",
                   fmin(groups * set->shape.width, MOST_RAID5_DISKS));
    } else if (groups * set->shape.width > 1) {
        set_number(settings, "device.pool.groups", groups);
        set_number(settings, "device.pool.width", set->shape.width);
        set_number(settings, "device.pool.parity", set->shape.parity);
    }
}

/* A recording that is also the data brings its own part of the table. An option that does not fit
 * gets the budget and no more, which shows why it is not chosen. */
static void set_table(struct settings *settings, const struct decision *decision,
                      const struct option_weighed *option)
{
    const struct cost *cost = &option->costs[LIKELY];
    double budget = decision->question.memory_bytes,
           wanted = option->most_memory_bytes + WORKING_ARC;
    double beyond_trace = decision->replay == RECORDING_REPLAYED ? 1 - 1 / decision->factor : 1;
    if (cost->table_entries * beyond_trace >= 1) {
        set_number(settings, "zfs.existing_entries",
                   round((cost->table_entries - cost->shared_table_entries) * beyond_trace));
        set_number(settings, "zfs.existing_shared_entries",
                   round(cost->shared_table_entries * beyond_trace));
    }
    double arc = !option->fits ? fmax(LEAST_ARC, budget)
                 : isfinite(budget)
                     ? fmax(budget, wanted)
                     : fmax((double)zfs_options_of(settings->config).arc_size, wanted);
    set_size(settings, "zfs.arc_size", fmin(arc, 64.0 * TIB));
}

/* dm-vdo packs blocks of one size so many to a block, and stores the others whole. */
static void set_block_sizes(struct settings *settings, enum system system, double stored_share)
{
    double packed = system == SYSTEM_VDO ? fmax(3, ceil(1 / stored_share)) : 1 / stored_share;
    double bytes = fmax(1, (system == SYSTEM_VDO ? VDO_BLOCK - 100 : ZFS_SECTOR) / packed);
    set_number(settings, "compression.incompressible",
               system == SYSTEM_VDO ? fmax(0, (stored_share * packed - 1) / (packed - 1)) : 0);
    set_size(settings, "compression.smallest", floor(bytes));
    set_size(settings, "compression.largest", floor(bytes));
}

/* The workload runs on a full volume. What it writes has the duplicates and the compression of the
 * data that was scanned, at the option's size of record. */
static void set_data(struct settings *settings, const struct decision *decision,
                     const struct holding *holding)
{
    enum system system = holding->setup.system;
    double raw = tally_sum(&holding->distinct_raw);
    double stored_share = fmin(1, fmax(0.01, ratio_or(tally_sum(&holding->distinct), raw, 1)));
    set_text(settings, "existing.fills_volume", "true");
    if (system != SYSTEM_VDO)
        set_number(settings, "existing.stored_share", stored_share);
    set_block_sizes(settings, system, stored_share);
    if (type_of(holding)->deduplicates && !decision->replay_has_own_content)
        set_number(settings, "existing.duplicate_share",
                   fmax(0, 1 - ratio_or(raw, holding->all.blocks - holding->all.zero_blocks, 1)));
}

json_t *replay_settings_for(const struct decision *decision, const struct option_weighed *option,
                            const struct purchase *purchase)
{
    const struct holding *holding = &option->holding;
    const struct system_type *type = type_of(holding);
    struct settings settings = {json_object(), holding->config};
    set_processor(&settings, holding->setup.system);
    set_drives(&settings, &decision->question.drives, drive_set_for(purchase, type->is_zfs),
               type->is_zfs);
    if (type->is_zfs)
        set_table(&settings, decision, option);
    if (type->is_zfs && option->fits && purchase->special_bytes > 0) {
        set_text(&settings, "metadata.device", "sata-ssd");
        set_text(&settings, "zfs.special_vdev", "true");
    }
    if (decision->replay == WORKLOAD_REPLAYED)
        set_text(&settings, "workload.content", "unique");
    if (type->simulator_settings && decision->replay == WORKLOAD_REPLAYED)
        set_data(&settings, decision, holding);
    return settings.texts;
}

/* A run without content warns that its duplicates are made up, which here they are not. And the
 * guide's blktrace leaves out the D events on purpose. */
static void pass_on_warnings(const json_t *of_run, json_t *warnings)
{
    for (size_t at = 0; at < json_array_size(of_run); at++) {
        const char *text = json_string_value(json_array_get(of_run, at));
        if (!strstr(text, "workload.content") && !strstr(text, "no D events"))
            json_append_format(warnings, "in the workload, as the data is stored today: %s", text);
    }
}

static bool replay_on(struct decision *decision, struct option_weighed *option,
                      const struct purchase *purchase, struct replaying replaying,
                      struct error *error)
{
    struct config *config = config_copy(option->holding.config, error);
    json_t *settings = simulator_settings_for(option);
    json_object_update_new(settings, replay_settings_for(decision, option, purchase));
    json_object_set_new(settings, "results.blame", json_string("false"));
    struct result *result =
        config && config_set_all(config, settings, error)
            ? simulate_with_room(config, &(struct workload){.traces = replaying.traces},
                                 replaying.control, error)
            : NULL;
    bool ok = result && result_is_done(result, error);
    if (ok) {
        option->p50_ns = 1e3 * result->summary.latency_p50_us;
        option->p99_ns = 1e3 * result->summary.latency_p99_us;
        option->flush_ns = 1e3 * result->summary.flush_latency_mean_us;
        option->iops = result->summary.iops;
        decision->replayed_requests = result->summary.requests;
        decision->replay_has_own_content =
            !json_is_true(json_object_get(result->workload, "synthetic_content"));
    }
    if (ok && decision->replay == WORKLOAD_REPLAYED && option == &decision->options[SYSTEM_NONE])
        pass_on_warnings(result->warnings, replaying.warnings);
    result_destroy(result);
    json_decref(settings);
    config_destroy(config);
    return ok || fail_within(error, "replaying the trace on %s", type_of(&option->holding)->name);
}

/* There is no model of btrfs. duperemove leaves requests to the file system. */
static bool time_option(struct decision *decision, struct option_weighed *option,
                        const struct purchase *purchase, struct replaying replaying,
                        struct error *error)
{
    double goal_ns = latency_goal_ns(decision->question.config);
    bool ok = option->holding.setup.system == SYSTEM_BTRFS ||
              replay_on(decision, option, purchase, replaying, error);
    option->misses_goal = !isnan(goal_ns) && !(option->p99_ns <= goal_ns);
    return ok;
}

static bool try_smaller_records(struct decision *decision, enum system system,
                                struct replaying replaying, struct error *error)
{
    static const unsigned fewer_classes[] = {RECORD_CLASSES, 3, 1}; /* Up to 128, 16 and 4 KiB. */
    struct option_weighed *option = &decision->options[system];
    unsigned tried_class = option->holding.setup.size_class;
    for (size_t at = 0; option->misses_goal && at < COUNT_OF(fewer_classes); at++) {
        if (tried_class < fewer_classes[at])
            continue;
        struct option_weighed smaller = weigh_system(decision, system, fewer_classes[at]);
        if (!smaller.fits || smaller.holding.setup.size_class == tried_class)
            break;
        tried_class = smaller.holding.setup.size_class;
        if (!time_option(decision, &smaller, &smaller.purchase, replaying, error))
            return false;
        smaller.too_slow = (struct passed_over){option->holding.setup.size_class,
                                                option->costs[LIKELY].disk_bytes, option->p99_ns};
        if (!smaller.misses_goal)
            *option = smaller;
    }
    return true;
}

/* On hard disks, ZFS without deduplication also gains from having its metadata on SSDs. */
static bool try_special_vdev(struct decision *decision, struct replaying replaying,
                             struct error *error)
{
    struct drive_offer *offer = &decision->question.drives;
    struct option_weighed *option = &decision->options[SYSTEM_ZFS_COMPRESSION];
    bool falls_behind = option->p99_ns > SECOND + 2 * decision->options[SYSTEM_NONE].p99_ns;
    if (!(option->misses_goal || falls_behind) || !offer->is_given || !offer->are_hard_disks ||
        config_is_given(decision->question.config, "zfs.special_vdev"))
        return true;
    offer->wants_special_vdev = true;
    *option = weigh_system(decision, SYSTEM_ZFS_COMPRESSION, 0);
    return time_option(decision, option, &option->purchase, replaying, error);
}

bool time_options(struct decision *decision, struct replaying replaying, struct error *error)
{
    for (enum system system = 0; system < SYSTEMS; system++) {
        struct option_weighed *option = &decision->options[system];
        if (!time_option(decision, option, &option->purchase, replaying, error) ||
            (system == SYSTEM_ZFS_COMPRESSION && !try_special_vdev(decision, replaying, error)) ||
            (system_types[system]->is_zfs &&
             !try_smaller_records(decision, system, replaying, error)))
            return false;
    }
    choose(decision);
    return true;
}

/* Returns the first rule that misses the goal, or NULL. */
static const struct option_weighed *time_rules(struct decision *decision,
                                               struct replaying replaying, struct error *error)
{
    struct storage_plan *plan = &decision->plan;
    for (size_t at = 0; plan->rule_count > 1 && at < plan->rule_count && !error->kind; at++)
        if (time_option(decision, &plan->rules[at], &plan->purchase, replaying, error) &&
            plan->rules[at].misses_goal)
            return &plan->rules[at];
    return NULL;
}

bool time_plan(struct decision *decision, struct replaying replaying, struct error *error)
{
    for (const struct option_weighed *slow; (slow = time_rules(decision, replaying, error));) {
        struct setup setup = slow->holding.setup;
        if (decision->too_slow_plan.disk_bytes == 0)
            decision->too_slow_plan = (struct passed_over){
                setup.size_class, plan_cost(&decision->plan, LIKELY).disk_bytes, slow->p99_ns};
        /* Smaller records are tried, if ZFS alone meets the goal. Otherwise the system is left out.
         */
        bool may_shrink =
            type_of(&slow->holding)->is_zfs && !decision->options[setup.system].misses_goal;
        decision->slow_classes[setup.system] |= UINT_MAX << (may_shrink ? setup.size_class : 0);
        if (!plan_as_chosen(decision, error) || !plan_for_each_place(decision, error))
            return false;
    }
    return !error->kind;
}
