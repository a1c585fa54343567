#include "advise/systems/search.h"

#define WORTHWHILE_GAIN 0.01

static double compared_bytes(const struct holding *holding, const struct cost *cost)
{
    const struct system_type *type = type_of(holding);
    return type->compared_bytes ? type->compared_bytes(cost) : cost->disk_bytes;
}

struct holding search_holding(const struct search *search, unsigned size_class,
                              enum record_codec codec)
{
    return holding_of(search->census, search->config,
                      (struct setup){search->system, size_class, .codec = codec});
}

void search_consider(struct search *search, const struct holding *holding)
{
    struct cost cost = cost_of(holding, search->factor, LIKELY);
    bool fits = cost.memory_bytes <= search->memory_bytes,
         best_fits = search->best_cost.memory_bytes <= search->memory_bytes;
    bool is_smaller =
        search->best.census &&
        compared_bytes(holding, &cost) < compared_bytes(&search->best, &search->best_cost) -
                                             WORTHWHILE_GAIN * search->best_cost.stored_bytes;
    if (!search->best.census || (fits == best_fits ? is_smaller : fits)) {
        search->best = *holding;
        search->best_cost = cost;
    }
}

struct holding best_holding(const struct census *census, const struct config *config,
                            enum system system, double factor, double memory_bytes)
{
    struct search search = {census, config, system, factor, .memory_bytes = memory_bytes};
    system_types[system]->offer_setups(&search);
    return search.best;
}

bool check_fixed_settings(const struct config *config, struct error *error)
{
    for (enum system system = 0; system < SYSTEMS; system++)
        if (system_types[system]->check_settings &&
            !system_types[system]->check_settings(config, error))
            return false;
    return true;
}
