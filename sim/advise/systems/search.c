#include "advise/systems/search.h"

#include <math.h>

#define WORTHWHILE_GAIN 0.01

static double compared_bytes(const struct holding *holding, const struct cost *cost)
{
    const struct system_type *type = type_of(holding);
    return type->compared_bytes ? type->compared_bytes(cost) : cost->disk_bytes;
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
    return weighed_holding(&search->weighing,
                           (struct setup){search->system, size_class, codec,
                                          .needs_raw_disks = search->weighing.needs_raw_disks});
}

static void consider_low_end(struct search *search, const struct holding *holding)
{
    struct cost low = cost_of(holding, search->weighing.factor, SAMPLE_LOW);
    if (low.memory_bytes <= search->weighing.memory_bytes &&
        low.disk_bytes < search->least_cost.disk_bytes)
        search->least_cost = low;
}

void search_consider(struct search *search, const struct holding *holding)
{
    if (holding->census->read_share < 1)
        consider_low_end(search, holding);
    struct cost cost = cost_of(holding, search->weighing.factor, LIKELY);
    bool fits = cost.memory_bytes <= search->weighing.memory_bytes,
         best_fits = search->best_cost.memory_bytes <= search->weighing.memory_bytes;
    bool is_smaller =
        search->best.census &&
        compared_bytes(holding, &cost) < compared_bytes(&search->best, &search->best_cost) -
                                             WORTHWHILE_GAIN * search->best_cost.stored_bytes;
    if (!search->best.census || (fits == best_fits ? is_smaller : fits)) {
        search->best = *holding;
        search->best_cost = cost;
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
