#include "advise/plan/plan_json.h"

#include "advise/plan/drive_commands.h"
#include "advise/plan/plan_words.h"
#include "advise/plan/planner.h"
#include "advise/sharing.h"
#include "base/memory.h"
#include "base/sort.h"
#include "config/json_file.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The folders of a rule get a dataset each, unless there are more than this. */
enum { MOST_DATASETS = 12, LONGEST_DATASET = 40 };

struct listing_of_plan {
    const struct decision *decision;
    json_t *places, *rules;
    json_t *datasets; /* An object, whose keys are the names that have been given out. */
    /* Of the rule that is being listed. */
    size_t count;
    uint64_t order[MOST_GROUPS];
    double weights[MOST_GROUPS], all_weights;
    struct content_groups groups;
};

json_t *whole_or_null(double number)
{
    return isfinite(number) ? json_integer(llround(number)) : json_null();
}

json_t *commands_for(const struct holding *holding, const struct cost *high, double factor,
                     const char *dataset)
{
    const struct system_type *type = type_of(holding);
    return type->commands && !limit_passed_by(holding, high)
               ? type->commands(holding, high, factor, dataset)
               : json_array();
}

/* A place's weight is what it stores, where a content counts equally for all that have it. */
static void weigh_places(struct listing_of_plan *listing, const struct holding *holding,
                         unsigned mask)
{
    const struct data_parts *parts = &listing->decision->plan.parts;
    const uint8_t *part_of = parts->part_of[view_of(parts, holding)];
    const struct census *census = holding->census;
    const struct system_type *type = type_of(holding);
    const struct content_sample *sample = &census->samples[holding->setup.size_class];
    double weight = 1 / census_share(census, holding->setup.size_class) / census->read_share;
    const struct content_groups *groups = &listing->groups;
    listing->groups = (struct content_groups){0};
    for (size_t at = 0; at < census->group_count; at++)
        listing->weights[at] =
            1 + (type->unshared_blocks
                     ? type->unshared_blocks(holding->setup, &census->groups[at].counts)
                     : 0);
    FOR_EACH_SAMPLED (content, sample) {
        if (!type->deduplicates)
            break;
        sample_list_groups(sample, content, &listing->groups);
        double holders = 0;
        for (size_t at = 0; at < groups->count; at++)
            holders += mask >> part_of[groups->all[at]] & 1;
        for (size_t at = 0; holders > 0 && at < groups->count; at++)
            listing->weights[groups->all[at]] +=
                weight * fmax(0, type->content_blocks(holding->setup, content)) / holders;
    }
    listing->count = 0;
    listing->all_weights = 0;
    for (size_t at = 0; at < census->group_count; at++) {
        if (mask >> part_of[at] & 1 && census->groups[at].counts.blocks > 0) {
            listing->order[listing->count++] =
                ~(uint64_t)census->groups[at].counts.blocks * MOST_GROUPS + at;
            listing->all_weights += listing->weights[at];
        }
    }
    sort_words(listing->order, listing->count);
}

/* A name keeps only what ZFS allows and no shell treats specially, and no two are alike. */
static void name_dataset(struct listing_of_plan *listing, const char *place, char *name,
                         size_t room)
{
    size_t length = 0, end = strlen(place);
    while (end > 0 && place[end - 1] == '/')
        end--;
    const char *slash = memrchr(place, '/', end);
    for (const char *at = slash ? slash + 1 : place; at < place + end && length < LONGEST_DATASET;
         at++) {
        bool is_plain = isascii(*at) && isalnum(*at);
        if (is_plain || (length > 0 && name[length - 1] != '_'))
            name[length++] = (char)(is_plain || *at == '-' || *at == '.' ? *at : '_');
    }
    while (length > 0 && name[length - 1] == '_')
        length--;
    length += (size_t)snprintf(name + length, room - length, "%s", length == 0 ? "data" : "");
    for (int number = 2; json_object_get(listing->datasets, name); number++)
        snprintf(name + length, room - length, "-%d", number);
    json_object_set_new(listing->datasets, name, json_null());
}

/* A dataset's command depends only on the settings, and a zvol's also on its own size. */
static json_t *create_dataset(struct listing_of_plan *listing, const struct option_weighed *rule,
                              const struct group *group, const char *place)
{
    char name[LONGEST_DATASET + 16];
    struct holding own = rule->holding;
    own.all = group->counts;
    own.kinds = (struct data_kinds){0};
    data_kinds_add(&own.kinds, group);
    name_dataset(listing, place, name, sizeof name);
    return commands_for(&own, &rule->costs[SAMPLE_HIGH], listing->decision->factor, name);
}

/* Returns the commands that serve all the rule's places, or NULL if each has its own. */
static json_t *common_commands(struct listing_of_plan *listing, const struct option_weighed *rule)
{
    const struct holding *holding = &rule->holding;
    char name[LONGEST_DATASET + 16] = "";
    if (type_of(holding)->is_zfs && (listing->count <= MOST_DATASETS || holding->all.files == 0))
        return NULL;
    if (type_of(holding)->is_zfs)
        name_dataset(listing, type_of(holding)->deduplicates ? "deduplicated" : "compressed", name,
                     sizeof name);
    json_t *commands =
        commands_for(holding, &rule->costs[SAMPLE_HIGH], listing->decision->factor, name);
    /* Without -K, mkfs spends a long time discarding a thin volume. */
    if (holding->setup.system == SYSTEM_VDO && holding->all.files > 0) {
        json_append_format(commands, "mkfs.xfs -K /dev/vg/data");
        json_append_format(commands, "mount -o discard /dev/vg/data /mnt/vdo");
    }
    return commands;
}

static json_t *figures_of(const struct decision *decision, size_t at, double share)
{
    const struct storage_plan *plan = &decision->plan;
    const struct option_weighed *rule = &plan->rules[at];
    const struct cost *cost = &rule->costs[LIKELY];
    return json_pack("{ss ss so so so sb}", "option", type_of(&rule->holding)->name, "settings",
                     settings_in_words(rule).text, "disk_bytes",
                     whole_or_null(share * rule_disk_bytes(plan, at, LIKELY)), "used_bytes",
                     whole_or_null(share * (cost->used_bytes + cost->erratic_bytes)),
                     "memory_bytes", whole_or_null(share * cost->memory_bytes), "needs_raw_disks",
                     rule->holding.setup.needs_raw_disks);
}

static void list_rule(struct listing_of_plan *listing, size_t at)
{
    const struct decision *decision = listing->decision;
    const struct option_weighed *rule = &decision->plan.rules[at];
    const struct census *census = rule->holding.census;
    double bytes_a_block = decision->factor * MEASURED_BLOCK;
    weigh_places(listing, &rule->holding, decision->plan.masks[at]);
    json_t *common = common_commands(listing, rule), *names = json_array(),
           *commands = common ? common : json_array();
    for (size_t next = 0; next < listing->count; next++) {
        size_t group = listing->order[next] % MOST_GROUPS;
        json_t *own = common ? json_incref(common)
                             : create_dataset(listing, rule, &census->groups[group],
                                              census->groups[group].name);
        json_t *row = json_pack("{so sI so}", "place", place_name(census, group), "rule",
                                (json_int_t)at, "data_bytes",
                                whole_or_null(census->groups[group].counts.blocks * bytes_a_block));
        json_object_update_new(
            row, figures_of(decision, at, listing->weights[group] / listing->all_weights));
        if (!common)
            json_array_extend(commands, own);
        json_object_set_new(row, "commands", own);
        json_array_append(names, json_object_get(row, "place"));
        json_array_append_new(listing->places, row);
    }
    json_t *row = json_pack("{so ss so}", "places", names, "title", type_of(&rule->holding)->title,
                            "data_bytes", whole_or_null(rule->holding.all.blocks * bytes_a_block));
    json_object_update_new(row, figures_of(decision, at, 1));
    json_object_update_new(row,
                           json_pack("{so so so so so}", "memory_low_bytes",
                                     whole_or_null(rule->least_memory_bytes), "memory_high_bytes",
                                     whole_or_null(rule->most_memory_bytes), "latency_p99_us",
                                     json_number_or_null(rule->p99_ns / 1e3), "iops",
                                     json_number_or_null(rule->iops), "commands", commands));
    json_array_append_new(listing->rules, row);
}

static json_t *sets_to_json(const struct purchase *purchase)
{
    json_t *rows = json_array();
    for (const struct drive_set *set = purchase->sets; set < purchase->sets + DRIVE_SETS; set++)
        if (set->needed_bytes > 0)
            json_array_append_new(
                rows, json_pack("{sb so si si so so}", "is_zfs", set == &purchase->sets[ZFS_POOL],
                                "groups", whole_or_null(set->groups), "width",
                                (int)set->shape.width, "parity", (int)set->shape.parity,
                                "used_bytes", whole_or_null(set->used_bytes), "needed_bytes",
                                whole_or_null(set->needed_bytes)));
    return rows;
}

static json_t *purchase_to_json(const struct decision *decision)
{
    const struct drive_offer *offer = &decision->question.drives;
    const struct purchase *purchase = &decision->plan.purchase,
                          *today = &decision->options[SYSTEM_NONE].purchase;
    if (!offer->is_given)
        return json_null();
    return json_pack("{ss so so so so so so si so so}", "layout", drive_layout_names[offer->layout],
                     "drive_bytes", whole_or_null(offer->drive_bytes), "drives_today",
                     whole_or_null(today->drives), "cost",
                     json_number_or_null(purchase->drives * offer->drive_price), "cost_today",
                     json_number_or_null(today->drives * offer->drive_price), "arrays",
                     sets_to_json(purchase), "special_vdev_bytes",
                     whole_or_null(purchase->special_bytes), "special_vdev_drives",
                     (int)purchase->special_drives, "commands", drive_commands(decision),
                     "arrays_today", sets_to_json(today));
}

static json_t *total_to_json(const struct storage_plan *plan)
{
    struct cost cost = plan_cost(plan, LIKELY);
    return json_pack(
        "{so so so so so so so so}", "disk_bytes", whole_or_null(cost.disk_bytes), "disk_low_bytes",
        whole_or_null(fmin(cost.disk_bytes, plan_cost(plan, SAMPLE_LOW).disk_bytes)),
        "disk_high_bytes",
        whole_or_null(fmax(cost.disk_bytes, plan_cost(plan, SAMPLE_HIGH).disk_bytes)), "used_bytes",
        whole_or_null(cost.used_bytes), "memory_bytes", whole_or_null(cost.memory_bytes),
        "memory_low_bytes", whole_or_null(cost.least_memory_bytes), "memory_high_bytes",
        whole_or_null(cost.most_memory_bytes), "latency_p99_us",
        json_number_or_null(plan_p99_ns(plan) / 1e3));
}

json_t *plan_to_json(const struct decision *decision, struct error *error)
{
    struct listing_of_plan *listing = memory_alloc(1, sizeof *listing, error);
    if (!listing)
        return NULL;
    listing->decision = decision;
    listing->places = json_array();
    listing->rules = json_array();
    listing->datasets = json_object();
    for (size_t at = 0; at < decision->plan.rule_count; at++)
        list_rule(listing, at);
    json_t *plan = json_pack("{so so so so so}", "plan", listing->places, "rules", listing->rules,
                             "plan_total", total_to_json(&decision->plan), "drives",
                             whole_or_null(decision->plan.purchase.drives), "purchase",
                             purchase_to_json(decision));
    json_decref(listing->datasets);
    free(listing);
    return plan;
}
