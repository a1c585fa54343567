/* The rule by which one of the weighed options is chosen. */
#include "advise/advise.h"

#include <math.h>

static const char *obstacle_of_its_own(const struct decision *decision, enum system system)
{
    const struct option_weighed *option = &decision->options[system];
    if (!option->fits)
        return limit_passed_by(&option->holding, &option->costs[SAMPLE_HIGH]) ? "too large"
                                                                              : "does not fit";
    if (raidz_parity_of(decision->question.drives.layout) > 0 && !system_types[system]->is_zfs)
        return "not on RAID-Z";
    if (option->misses_goal)
        return isnan(option->p99_ns) ? "speed unknown" : "too slow";
    return NULL;
}

/* Says whether an option without deduplication has a lower outlay. duperemove is exempt, since it
 * needs its memory only while it runs. */
static bool costs_more_than_it_saves(const struct decision *decision, enum system system)
{
    if (system != SYSTEM_ZFS_DEDUP && system != SYSTEM_VDO)
        return false;
    for (enum system plain = 0; plain < SYSTEMS; plain++)
        if (!system_types[plain]->deduplicates && !obstacle_of_its_own(decision, plain) &&
            decision->options[plain].purchase.outlay < decision->options[system].purchase.outlay)
            return true;
    return false;
}

const char *obstacle_to(const struct decision *decision, enum system system)
{
    const char *own = obstacle_of_its_own(decision, system);
    return !own && costs_more_than_it_saves(decision, system) ? "does not pay" : own;
}

static double disk_of(const struct decision *decision, enum system system)
{
    return sure_disk_bytes(likely_cost(decision, system));
}

/* If every option has an obstacle, the data stays as it is. */
void choose(struct decision *decision)
{
    decision->smallest = SYSTEMS;
    for (enum system system = 0; system < SYSTEMS; system++)
        if (!obstacle_to(decision, system) &&
            (decision->smallest == SYSTEMS ||
             disk_of(decision, system) < disk_of(decision, decision->smallest)))
            decision->smallest = system;
    decision->choice = SYSTEM_NONE;
    if (decision->smallest == SYSTEMS) {
        decision->smallest = SYSTEM_NONE;
        return;
    }
    double allowed = (1 + CHOICE_MARGIN) * disk_of(decision, decision->smallest);
    while (obstacle_to(decision, decision->choice) || disk_of(decision, decision->choice) > allowed)
        decision->choice++;
}

enum system smallest_of(const struct decision *decision, bool deduplicates, bool must_fit)
{
    enum system best = SYSTEMS;
    for (enum system system = 0; system < SYSTEMS; system++)
        if (system_types[system]->deduplicates == deduplicates &&
            (!must_fit || !obstacle_to(decision, system)) &&
            (best == SYSTEMS || disk_of(decision, system) < disk_of(decision, best)))
            best = system;
    return best;
}
