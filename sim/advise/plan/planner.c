#include "advise/plan/planner.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* In the score, a rule counts as this share of the chosen option's disk, and a system other than
 * ZFS or today's as the second share on top. */
#define PRICE_OF_RULE 0.01
#define PRICE_OF_SYSTEM 0.02
#define USUAL_RESERVE (1.0 / 31)
/* ZFS deduplicates a part only if that saves this share of it. */
#define LEAST_SAVING 0.02
/* A byte of memory counts as the first of these many bytes of disk. If the rules that are then best
 * exceed the budget together, a higher price finds leaner ones. */
static const double memory_prices[] = {4, 10, 25, 60, 150, 400, 1500, 1e4};

/* A subset of which fewer units were read is not deduplicated by a rule of its own. */
enum { FEWEST_UNITS = 32 };

/* A plan may have a rule for each of these, so two kinds of compressed dataset. */
static const enum system slots[] = {SYSTEM_NONE,  SYSTEM_ZFS_COMPRESSION, SYSTEM_ZFS_COMPRESSION,
                                    SYSTEM_BTRFS, SYSTEM_DUPEREMOVE,      SYSTEM_ZFS_DEDUP,
                                    SYSTEM_VDO};
enum { PRICES = COUNT_OF(memory_prices), SLOTS = COUNT_OF(slots) };

/* A second array has redundancy of its own, so one pool may take fewer drives. And on little data,
 * a pool's reserve may outweigh what it saves. So a plan is tried with each of these. */
enum systems_allowed { ANY_SYSTEM, ONLY_ZFS, NO_ZFS };

struct planner {
    const struct decision *decision;
    const struct data_parts *parts;
    struct subset subsets[VIEWS][PART_MASKS];
    struct subset_table table;
    /* For each price of memory, system and subset, the best setup. A score of 0 stands for none. */
    struct candidate {
        struct setup setup;
        double score, stored_bytes;
    } best[PRICES][SYSTEMS][PART_MASKS];
};

static double pool_bytes(const struct storage_plan *plan, enum outlook outlook)
{
    double bytes = 0;
    for (const struct option_weighed *rule = plan->rules; rule < plan->rules + plan->rule_count;
         rule++)
        bytes += type_of(&rule->holding)->is_zfs ? rule->costs[outlook].used_bytes : 0;
    return bytes;
}

double rule_disk_bytes(const struct storage_plan *plan, size_t rule, enum outlook outlook)
{
    const struct cost *cost = &plan->rules[rule].costs[outlook];
    if (plan->rule_count == 1 || !type_of(&plan->rules[rule].holding)->is_zfs)
        return sure_disk_bytes(cost);
    return zfs_disk_for(pool_bytes(plan, outlook)) * cost->used_bytes / pool_bytes(plan, outlook);
}

struct cost plan_cost(const struct storage_plan *plan, enum outlook outlook)
{
    struct cost sum = {0};
    for (size_t at = 0; at < plan->rule_count; at++) {
        const struct option_weighed *rule = &plan->rules[at];
        const struct cost *cost = &rule->costs[outlook];
        sum.stored_bytes += cost->stored_bytes + cost->erratic_bytes;
        sum.used_bytes += cost->used_bytes + cost->erratic_bytes;
        sum.disk_bytes += rule_disk_bytes(plan, at, outlook);
        sum.memory_bytes += cost->memory_bytes;
        sum.least_memory_bytes += rule->least_memory_bytes;
        sum.most_memory_bytes += rule->most_memory_bytes;
    }
    return sum;
}

double plan_p99_ns(const struct storage_plan *plan)
{
    double p99_ns = NAN;
    for (size_t at = 0; at < plan->rule_count; at++)
        p99_ns = fmax(p99_ns, plan->rules[at].p99_ns);
    return p99_ns;
}

bool plan_as_chosen(struct decision *decision, struct error *error)
{
    struct storage_plan *plan = &decision->plan;
    if (!plan->parts.census && !data_parts_divide(&plan->parts, decision->question.census, error))
        return false;
    plan->rule_count = 1;
    plan->rules[0] = decision->options[decision->choice];
    plan->masks[0] = all_parts(&plan->parts);
    plan->purchase = plan->rules[0].purchase;
    plan->lean_memory_bytes = INFINITY;
    return true;
}

/* Converting disk images must gain as much here as for the choice. Disks that were named one by one
 * are meant to become volumes. */
static double score_of(const struct holding *holding, const struct cost *cost, double memory_price)
{
    const struct system_type *type = type_of(holding);
    bool become_volumes = holding->all.files == 0 && !type->needs_files;
    double conversion = !holding->setup.needs_raw_disks ? 0
                        : become_volumes                ? -CHOICE_MARGIN
                                                        : CHOICE_MARGIN;
    /* The reserve of ZFS's pool is counted once for a whole plan, so a rule has only its usual
     * share. */
    double bytes = type->is_zfs ? compared_bytes_of(holding, cost) - cost->disk_bytes +
                                      cost->used_bytes * (1 + USUAL_RESERVE)
                                : sure_disk_bytes(cost);
    return bytes * (1 + type->effort + conversion) + memory_price * cost->memory_bytes;
}

/* Among many subsets, some look good by chance. So after a scan of a share they are compared at the
 * high ends of their intervals. */
static enum outlook outlook_to_score(const struct decision *decision)
{
    return decision->question.census->read_share < 1 ? SAMPLE_HIGH : LIKELY;
}

static bool was_read_enough(const struct planner *planner, const struct holding *holding,
                            unsigned mask)
{
    const struct subset *subset = &planner->subsets[view_of(planner->parts, holding)][mask];
    return holding->census->read_share == 1 || !type_of(holding)->deduplicates ||
           mask == all_parts(planner->parts) ||
           subset->taken_share * holding->census->read.units >= FEWEST_UNITS;
}

/* btrfs strands the extents of files that are rewritten in place. If it is the choice, they would
 * lie on it anyway. */
static bool suits_a_rule(const struct decision *decision, const struct holding *holding)
{
    struct setup setup = holding->setup;
    return setup_suits(holding) && holding->all.blocks > 0 &&
           !(decision->slow_classes[setup.system] >> setup.size_class & 1) &&
           !(setup.system == SYSTEM_BTRFS && decision->choice != SYSTEM_BTRFS &&
             has_rewritten_data(holding));
}

static void consider(struct planner *planner, const struct holding *holding, unsigned mask)
{
    const struct decision *decision = planner->decision;
    double budget = decision->question.memory_bytes;
    if (!suits_a_rule(decision, holding) || !was_read_enough(planner, holding, mask))
        return;
    struct cost cost = cost_of(holding, decision->factor, outlook_to_score(decision));
    if (limit_passed_by(holding, &cost) || cost.most_memory_bytes > budget ||
        (2 * cost.most_memory_bytes > budget &&
         memory_to_allow(holding, decision->factor) > budget))
        return;
    for (size_t price = 0; price < PRICES; price++) {
        struct candidate *best = &planner->best[price][holding->setup.system][mask];
        double score = score_of(holding, &cost, memory_prices[price]);
        if (best->score == 0 || score < best->score - WORTHWHILE_GAIN * best->stored_bytes)
            *best = (struct candidate){holding->setup, score, cost.stored_bytes};
    }
}

static void fill_table(struct planner *planner, const struct holding *whole)
{
    subset_table_fill(&planner->table, whole,
                      planner->parts->part_of[view_of(planner->parts, whole)],
                      planner->parts->count);
}

static struct holding holding_for(const struct planner *planner, const struct holding *whole,
                                  unsigned mask)
{
    return holding_of_subset(whole, &planner->table,
                             &planner->subsets[view_of(planner->parts, whole)][mask]);
}

/* Says whether deduplication saves next to nothing of some part in the mask. Both arrays are by
 * mask, and in blocks. */
static bool has_idle_part(unsigned mask, const double *saved, const double *compressed)
{
    for (unsigned part = 1; part <= mask; part *= 2)
        if (mask & part && saved[mask] - saved[mask ^ part] < LEAST_SAVING * compressed[part])
            return true;
    return false;
}

static void consider_every_subset(void *context, const struct holding *whole)
{
    struct planner *planner = context;
    double saved[PART_MASKS] = {0}, compressed[PART_MASKS];
    fill_table(planner, whole);
    for (unsigned mask = 1; mask <= all_parts(planner->parts); mask++) {
        struct holding holding = holding_for(planner, whole, mask);
        compressed[mask] = holding.only_compressed;
        saved[mask] = compressed[mask] - stored_blocks(&holding);
        if (whole->setup.system != SYSTEM_ZFS_DEDUP || !has_idle_part(mask, saved, compressed))
            consider(planner, &holding, mask);
    }
}

static void find_candidates(struct planner *planner, enum system system)
{
    const struct decision *decision = planner->decision;
    const struct census *census = decision->question.census;
    bool is_raidz = raidz_parity_of(decision->question.drives.layout) > 0;
    const struct option_weighed *alone = &decision->options[system];
    /* A rule may be faster than its system is alone, with a table that fits or a special vdev. */
    if (!system_types[system]->is_zfs && (is_raidz || (alone->misses_goal && alone->fits)))
        return;
    struct search search = {weighing_for(decision), system, .visit = consider_every_subset,
                            .context = planner};
    search.weighing.record_classes = decision->options[system].record_classes;
    search.weighing.needs_raw_disks = system != SYSTEM_NONE && today_of(census).has_only_disks;
    system_types[system]->offer_setups(&search);
    search.weighing.needs_raw_disks = true;
    if (system != SYSTEM_NONE && census->disks)
        system_types[system]->offer_setups(&search);
}

static double share_for_rule(enum system system)
{
    bool is_further_system = system != SYSTEM_NONE && !system_types[system]->is_zfs;
    return PRICE_OF_RULE + (is_further_system ? PRICE_OF_SYSTEM : 0);
}

static double price_of_rule(const struct decision *decision, enum system system)
{
    return share_for_rule(system) * sure_disk_bytes(likely_cost(decision, decision->choice));
}

/* Gives each slot the mask for which the sum of the scores is least, by dynamic programming over
 * the subsets. Returns false if some part has no candidate. */
static bool assign_parts(const struct planner *planner, size_t price, enum systems_allowed allowed,
                         unsigned *masks)
{
    unsigned all = all_parts(planner->parts), taken[SLOTS][PART_MASKS] = {0};
    double least[PART_MASKS];
    for (unsigned mask = 0; mask < PART_MASKS; mask++)
        least[mask] = mask == 0 ? 0 : INFINITY;
    for (size_t slot = 0; slot < SLOTS; slot++) {
        const struct candidate *best = planner->best[price][slots[slot]];
        double rule_price = price_of_rule(planner->decision, slots[slot]);
        bool is_barred = allowed == (system_types[slots[slot]]->is_zfs ? NO_ZFS : ONLY_ZFS);
        for (unsigned mask = is_barred ? 0 : all; mask > 0; mask--) {
            for (unsigned own = mask; own > 0; own = (own - 1) & mask) {
                double score = least[mask ^ own] + best[own].score + rule_price;
                if (best[own].score > 0 && score < least[mask]) {
                    least[mask] = score;
                    taken[slot][mask] = own;
                }
            }
        }
    }
    unsigned left = all;
    for (size_t slot = SLOTS; slot-- > 0; left ^= masks[slot])
        masks[slot] = taken[slot][left];
    return left == 0;
}

static void add_rule(struct planner *planner, struct storage_plan *plan, struct setup setup,
                     unsigned mask)
{
    struct weighing weighing = weighing_for(planner->decision);
    struct holding whole = weighed_holding(&weighing, setup);
    fill_table(planner, &whole);
    struct holding holding = holding_for(planner, &whole, mask);
    size_t at = plan->rule_count++;
    for (; at > 0 && plan->rules[at - 1].holding.all.blocks < holding.all.blocks; at--) {
        plan->rules[at] = plan->rules[at - 1];
        plan->masks[at] = plan->masks[at - 1];
    }
    plan->rules[at] = weigh_holding(planner->decision, &holding);
    plan->masks[at] = mask;
}

static void build_plan(struct planner *planner, size_t price, const unsigned *masks,
                       struct storage_plan *plan)
{
    struct demand demands[SLOTS];
    plan->rule_count = 0;
    for (size_t slot = 0; slot < SLOTS; slot++)
        if (masks[slot])
            add_rule(planner, plan, planner->best[price][slots[slot]][masks[slot]].setup,
                     masks[slot]);
    for (size_t at = 0; at < plan->rule_count; at++)
        demands[at] = demand_of(&plan->rules[at]);
    plan->purchase = purchase_for(demands, plan->rule_count, &planner->decision->question.drives);
}

static double score_of_plan(const struct decision *decision, const struct storage_plan *plan)
{
    double pool = pool_bytes(plan, LIKELY),
           score = pool > 0 ? zfs_disk_for(pool) - pool * (1 + USUAL_RESERVE) : 0;
    for (const struct option_weighed *rule = plan->rules; rule < plan->rules + plan->rule_count;
         rule++)
        score +=
            score_of(&rule->holding, &rule->costs[outlook_to_score(decision)], *memory_prices) +
            price_of_rule(decision, rule->holding.setup.system);
    return score;
}

static bool is_within_limits(const struct decision *decision, const struct storage_plan *plan)
{
    for (size_t at = 0; at < plan->rule_count; at++)
        if (!plan->rules[at].fits)
            return false;
    return plan_cost(plan, LIKELY).most_memory_bytes <= decision->question.memory_bytes;
}

static double outlay_with_rules(const struct storage_plan *plan)
{
    double factor = 1;
    for (size_t at = 0; at < plan->rule_count; at++)
        factor += share_for_rule(plan->rules[at].holding.setup.system);
    return factor * plan->purchase.outlay;
}

/* A second array must save a drive. On hard disks, the least outlay then comes first. Elsewhere a
 * plan needs no more disk than the choice, beyond a rule's price, and fewer drives come first. */
static bool is_better(const struct decision *decision, const struct storage_plan *plan)
{
    const struct storage_plan *held = &decision->plan;
    const struct drive_set *sets = plan->purchase.sets;
    if (sets[ZFS_POOL].groups > 0 && sets[OTHER_ARRAY].groups > 0 &&
        plan->purchase.drives >= decision->options[decision->choice].purchase.drives)
        return false;
    if (plan->rule_count > 1 && fabs(plan->purchase.outlay - held->purchase.outlay) > 0)
        return outlay_with_rules(plan) < outlay_with_rules(held);
    if (plan->rule_count < 2 || plan->purchase.drives > held->purchase.drives ||
        plan_cost(plan, LIKELY).disk_bytes >
            (1 + PRICE_OF_RULE) * sure_disk_bytes(likely_cost(decision, decision->choice)))
        return false;
    return (held->rule_count > 1 && plan->purchase.drives < held->purchase.drives) ||
           score_of_plan(decision, plan) < score_of_plan(decision, held);
}

static void try_plans(struct planner *planner, struct decision *decision,
                      enum systems_allowed allowed)
{
    struct storage_plan plan = decision->plan;
    unsigned masks[SLOTS];
    for (size_t price = 0; price < PRICES && assign_parts(planner, price, allowed, masks);
         price++) {
        build_plan(planner, price, masks, &plan);
        if (!is_within_limits(decision, &plan))
            continue;
        if (is_better(decision, &plan))
            decision->plan = plan;
        if (isnan(plan.purchase.outlay))
            return;
    }
}

/* Drives come whole, so a plan with less memory may need more disk and still no more drives. */
static void find_leanest(struct planner *planner, struct storage_plan *held)
{
    struct storage_plan plan = *held;
    unsigned masks[SLOTS];
    for (size_t price = 0; price < PRICES && assign_parts(planner, price, ANY_SYSTEM, masks);
         price++) {
        build_plan(planner, price, masks, &plan);
        if (plan.purchase.drives <= held->purchase.drives)
            held->lean_memory_bytes =
                fmin(held->lean_memory_bytes, plan_cost(&plan, LIKELY).most_memory_bytes);
    }
}

bool plan_for_each_place(struct decision *decision, struct error *error)
{
    const struct data_parts *parts = &decision->plan.parts;
    if (parts->count < 2)
        return true;
    struct planner *planner = memory_alloc(1, sizeof *planner, error);
    if (!planner)
        return false;
    planner->decision = decision;
    planner->parts = parts;
    for (size_t view = 0; view < (parts->census->disks ? VIEWS : 1); view++)
        for (unsigned mask = 1; mask <= all_parts(parts); mask++)
            planner->subsets[view][mask] = subset_of(parts, view, mask);
    for (enum system system = 0; system < SYSTEMS; system++)
        find_candidates(planner, system);
    for (enum systems_allowed allowed = ANY_SYSTEM; allowed <= NO_ZFS; allowed++)
        try_plans(planner, decision, allowed);
    if (isnan(latency_goal_ns(decision->question.config)) && isnan(decision->plan.purchase.outlay))
        find_leanest(planner, &decision->plan);
    free(planner);
    return true;
}
