#include "advise/systems/search.h"

#include <math.h>

double compared_bytes_of(const struct holding *holding, const struct cost *cost)
{
    const struct system_type *type = type_of(holding);
    return type->compared_bytes ? type->compared_bytes(holding, cost) : cost->disk_bytes;
}

double memory_to_allow(const struct holding *holding, double factor)
{
    if (!type_of(holding)->deduplicates)
        return 0;
    return fmax(cost_of(holding, factor, SAMPLE_LOW).most_memory_bytes,
                cost_of(holding, factor, SAMPLE_HIGH).most_memory_bytes);
}

struct holding weighed_holding(const struct weighing *weighing, struct setup setup)
{
    struct holding holding = holding_of(weighing->census, weighing->config, setup);
    holding.whole_factor = weighing->whole_factor;
    if (has_grown_since(weighing->census, weighing->earlier))
        holding_grow_as_since(&holding, weighing->earlier);
    return holding;
}

struct holding search_holding(const struct search *search, unsigned size_class,
                              enum record_codec codec)
{
    const struct weighing *weighing = &search->weighing;
    return weighed_holding(
        weighing,
        (struct setup){
            search->system, size_class, codec, .needs_raw_disks = weighing->needs_raw_disks,
            .raidz_parity = system_types[search->system]->is_zfs ? weighing->raidz_parity : 0});
}

static void consider_low_end(struct search *search, const struct holding *holding)
{
    struct cost low = cost_of(holding, search->weighing.factor, SAMPLE_LOW);
    if (low.most_memory_bytes <= search->weighing.memory_bytes &&
        low.disk_bytes < search->least_cost.disk_bytes)
        search->least_cost = low;
}

void search_consider(struct search *search, const struct holding *holding)
{
    if (search->visit)
        search->visit(search->context, holding);
    if (search->visit || !setup_suits(holding))
        return;
    if (holding->census->read_share < 1)
        consider_low_end(search, holding);
    const struct weighing *weighing = &search->weighing;
    struct cost cost = cost_of(holding, weighing->factor, LIKELY);
    bool fits = !limit_passed_by(holding, &cost) &&
                cost.most_memory_bytes <= weighing->memory_bytes &&
                (isinf(weighing->memory_bytes) ||
                 memory_to_allow(holding, weighing->factor) <= weighing->memory_bytes);
    bool is_smaller =
        search->best.census &&
        compared_bytes_of(holding, &cost) < compared_bytes_of(&search->best, &search->best_cost) -
                                                WORTHWHILE_GAIN * search->best_cost.stored_bytes;
    if (!search->best.census || (fits == search->best_fits ? is_smaller : fits)) {
        search->best = *holding;
        search->best_cost = cost;
        search->best_fits = fits;
    }
}

struct best_setup best_setup_of(struct weighing weighing, enum system system)
{
    struct search search = {weighing, .system = system, .least_cost.disk_bytes = INFINITY};
    system_types[system]->offer_setups(&search);
    return (struct best_setup){search.best, search.least_cost};
}

bool check_fixed_settings(const struct config *config, struct error *error)
{
    for (enum system system = 0; system < SYSTEMS; system++)
        if (system_types[system]->check_settings &&
            !system_types[system]->check_settings(config, error))
            return false;
    return true;
}
