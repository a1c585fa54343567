#include "advise/plan/plan_words.h"

#include "advise/plan/planner.h"
#include "advise/sharing.h"
#include "advise/variable_chunks.h"
#include "base/sort.h"

#include <math.h>

struct prose settings_in_words(const struct option_weighed *option)
{
    struct prose prose = {0};
    if (type_of(&option->holding)->describe)
        type_of(&option->holding)->describe(&prose, option->holding.setup);
    if (option->holding.setup.needs_raw_disks)
        say(&prose, ", raw disks");
    return prose;
}

/* Sizes are shown to three digits, and a least size must not come out lower. */
static double rounded_up(double bytes)
{
    return 1.005 * bytes;
}

/* Names the largest of the places in these parts. */
static void say_places(struct prose *prose, const struct data_parts *parts, unsigned mask)
{
    enum { MOST_NAMED = 4 };
    const struct census *census = parts->census;
    uint64_t order[MOST_GROUPS];
    size_t count = 0;
    for (size_t at = 0; at < census->group_count; at++)
        if (mask >> parts->part_of[OF_FILES][at] & 1 && census->groups[at].counts.blocks > 0)
            order[count++] = ~(uint64_t)census->groups[at].counts.blocks * MOST_GROUPS + at;
    sort_words(order, count);
    size_t named = count > MOST_NAMED ? MOST_NAMED - 1 : count;
    for (size_t at = 0; at < named; at++) {
        json_t *name = place_name(census, order[at] % MOST_GROUPS);
        say(prose, "%s%s",
            at == 0           ? ""
            : at + 1 == count ? " and "
                              : ", ",
            json_string_value(name));
        json_decref(name);
    }
    if (named < count)
        say(prose, " and %zu other places", count - named);
}

void say_rules(struct prose *prose, const struct decision *decision)
{
    const struct storage_plan *plan = &decision->plan;
    say(prose, "Treat the folders differently.");
    for (size_t at = 0; at < plan->rule_count; at++) {
        const struct option_weighed *rule = &plan->rules[at];
        const struct system_type *type = type_of(&rule->holding);
        enum system system = rule->holding.setup.system;
        say(prose, " %s ",
            system == SYSTEM_NONE ? "Store"
            : type->deduplicates  ? "Deduplicate"
                                  : "Compress");
        say_places(prose, &plan->parts, plan->masks[at]);
        if (system == SYSTEM_NONE)
            say(prose, " as today.");
        else
            say(prose, " with %s (%s).",
                type->is_zfs             ? "ZFS"
                : system == SYSTEM_BTRFS ? "btrfs"
                                         : type->noun,
                settings_in_words(rule).text);
    }
}

void say_shifted_copies(struct prose *prose, const struct decision *decision)
{
    struct shifted_copies found = find_shifted_copies(&decision->plan.parts);
    if (!found.mask)
        return;
    say(prose, " The data in ");
    if (found.mask == all_parts(&decision->plan.parts))
        say(prose, "this scan");
    else
        say_places(prose, &decision->plan.parts, found.mask);
    say(prose,
        " looks like backups whose copies have shifted, as in tar files or dumps. Deduplication in "
        "fixed blocks would remove %.0f%% of it, and in small variable chunks %.0f%%. "
        "A backup tool with variable chunks, such as restic or borg, would serve it better than "
        "any option here.",
        100 * found.in_blocks, 100 * found.in_chunks);
}

double disk_at_average_saving(const struct decision *decision)
{
    const struct storage_plan *plan = &decision->plan;
    double likely = plan_cost(plan, LIKELY).disk_bytes, bytes = likely;
    for (const struct option_weighed *rule = plan->rules; rule < plan->rules + plan->rule_count;
         rule++) {
        struct holding average = rule->holding;
        average.whole_factor = INFINITY;
        struct cost cost = cost_of(&average, decision->factor, LIKELY);
        bytes += sure_disk_bytes(&cost) - sure_disk_bytes(&rule->costs[LIKELY]);
    }
    return bytes > (1 + 2 * CHOICE_MARGIN) * likely ? bytes : NAN;
}

static void say_set(struct prose *prose, const struct drive_set *set, enum drive_layout layout,
                    bool is_zfs)
{
    static const char *const without_zfs[] = {"", "RAID-5", "RAID-6", "triple-parity"};
    const char *plural = set->groups == 1 ? "" : "s";
    if (layout == LAYOUT_SINGLE)
        say(prose, "%.0f with no redundancy", set->groups);
    else if (layout == LAYOUT_MIRROR)
        say(prose, "%.0f mirrored pair%s", set->groups, plural);
    else if (is_zfs)
        say(prose, "%.0f RAID-Z%u group%s of %u", set->groups, set->shape.parity, plural,
            set->shape.width);
    else
        say(prose, "%.0f %s group%s of %u", set->groups, without_zfs[set->shape.parity], plural,
            set->shape.width);
}

static void say_sets(struct prose *prose, const struct purchase *purchase, enum drive_layout layout)
{
    bool has_both = purchase->sets[ZFS_POOL].groups > 0 && purchase->sets[OTHER_ARRAY].groups > 0;
    for (size_t at = 0; at < DRIVE_SETS; at++) {
        if (purchase->sets[at].groups > 0)
            say_set(prose, &purchase->sets[at], layout, at == ZFS_POOL);
        if (has_both)
            say(prose, at == ZFS_POOL ? " for ZFS, and " : " for the rest");
    }
}

static double needed_bytes(const struct purchase *purchase)
{
    return purchase->sets[ZFS_POOL].needed_bytes + purchase->sets[OTHER_ARRAY].needed_bytes;
}

static void say_drives(struct prose *prose, const struct decision *decision)
{
    const struct drive_offer *offer = &decision->question.drives;
    const struct purchase *purchase = &decision->plan.purchase,
                          *today = &decision->options[SYSTEM_NONE].purchase;
    double used = purchase->sets[ZFS_POOL].used_bytes + purchase->sets[OTHER_ARRAY].used_bytes;
    double saved = (today->drives - purchase->drives) * offer->drive_price;
    say(prose, "Buy %.0f drive%s of %s (", purchase->drives, purchase->drives == 1 ? "" : "s",
        DISK_TEXT(decision->question.units, offer->drive_bytes));
    say_sets(prose, purchase, offer->layout);
    say(prose, "), which the data will fill to %.0f%%.",
        100 * used / purchase->drives / offer->drive_bytes);
    if (!isnan(saved))
        say(prose, " They cost %s.", COUNT_TEXT(purchase->drives * offer->drive_price));
    if (decision->plan.rule_count == 1 && decision->choice == SYSTEM_NONE)
        return;
    say(prose, " Stored as today, the data would take %.0f (", today->drives);
    say_sets(prose, today, offer->layout);
    say(prose, ")");
    if (saved == 0 || (isnan(saved) && today->drives == purchase->drives))
        say(prose, ", so the plan saves no drive, and only leaves more room");
    else if (!isnan(saved))
        say(prose, ", at %s, so the plan's drives cost %s %s",
            COUNT_TEXT(today->drives * offer->drive_price), COUNT_TEXT(fabs(saved)),
            saved > 0 ? "less" : "more");
    say(prose, ".");
    if (today->drives < purchase->drives && !decision->options[SYSTEM_NONE].misses_goal)
        say(prose,
            " So today's way is the cheaper one%s. Take this plan only if you want it for other "
            "reasons.",
            isnan(latency_goal_ns(decision->question.config)) ? "" : ", and it meets the goal too");
}

/* Memory and SSDs have no price here, so the payer is told what they must cost less than. */
static void say_what_memory_buys(struct prose *prose, const struct decision *decision)
{
    const struct storage_plan *plan = &decision->plan;
    enum system plain = smallest_of(decision, false, true);
    double memory_bytes = plan_cost(plan, LIKELY).most_memory_bytes,
           price = decision->question.drives.drive_price;
    if (memory_bytes == 0 || plain == SYSTEMS || isnan(plan->purchase.drives))
        return;
    double drives = decision->options[plain].purchase.drives,
           saved = drives - plan->purchase.drives;
    const char *extras =
        plan->purchase.special_drives > decision->options[plain].purchase.special_drives
            ? "the memory and the SSDs"
            : "the memory";
    say(prose, " Without deduplication the data would take %.0f drives, and not need %s.", drives,
        extras);
    if (saved <= 0)
        say(prose, " So deduplicating buys more room to grow, and not fewer drives.");
    else if (!isnan(price))
        say(prose, " So deduplicating saves money only if %s can be had for less than %s.", extras,
            COUNT_TEXT(saved * price));
    if (saved > 0 && plan->lean_memory_bytes < 0.7 * memory_bytes)
        say(prose,
            " A plan with only %s of memory would take no more drives than this one, but leave "
            "less room.",
            MEMORY_TEXT(decision->question.units, rounded_up(plan->lean_memory_bytes)));
}

/* Padding is what RAID-Z takes beyond the share of its drives that is for parity. */
static void say_padding(struct prose *prose, const struct decision *decision)
{
    const struct drive_set *pool = &decision->plan.purchase.sets[ZFS_POOL];
    struct vdev_shape shape = pool->shape;
    double nominal =
        plan_cost(&decision->plan, LIKELY).used_bytes * shape.width / (shape.width - shape.parity);
    if (raidz_parity_of(decision->question.drives.layout) > 0 && pool->used_bytes > 1.03 * nominal)
        say(prose,
            " The count includes %.0f%% more space for RAID-Z's padding, and for the parity of "
            "short records.",
            100 * (pool->used_bytes / nominal - 1));
}

struct prose what_to_buy(const struct decision *decision)
{
    const struct drive_offer *offer = &decision->question.drives;
    const struct purchase *purchase = &decision->plan.purchase;
    struct user_units units = decision->question.units;
    double memory_bytes = plan_cost(&decision->plan, LIKELY).most_memory_bytes;
    struct prose prose = {0};
    if (!offer->is_given)
        return prose;
    if (isnan(offer->drive_bytes))
        say(&prose,
            "Buy drives that hold %s in all, with redundancy and a fifth kept free. Stored as "
            "today, the data would take %s.",
            DISK_TEXT(units, needed_bytes(purchase)),
            DISK_TEXT(units, needed_bytes(&decision->options[SYSTEM_NONE].purchase)));
    else
        say_drives(&prose, decision);
    say_padding(&prose, decision);
    if (memory_bytes > 0)
        say(&prose, " Add %s of memory to what the server needs anyway.",
            MEMORY_TEXT(units, memory_bytes));
    if (purchase->special_drives > 0)
        say(&prose, " Buy %u %s of at least %s, to hold ZFS's metadata%s as a special vdev.",
            purchase->special_drives, purchase->special_drives > 1 ? "mirrored SSDs, each" : "SSD",
            DISK_TEXT(units, rounded_up(purchase->special_bytes)),
            offer->wants_special_vdev ? " for speed," : " and dedup table");
    if (!isnan(offer->drive_price) && memory_bytes + purchase->special_bytes > 0)
        say(&prose, " The costs are those of the %s alone.",
            offer->are_hard_disks ? "hard disks" : "drives");
    say_what_memory_buys(&prose, decision);
    return prose;
}
