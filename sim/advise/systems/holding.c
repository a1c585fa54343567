#include "advise/systems/system.h"

#include <math.h>

enum { RATIO_STEPS = 128 };
/* On XFS a file takes this much for its inode and its name. */
enum { FILE_BYTES = 650 };
/* A file system on a volume needs this much more room than its files. */
#define FILE_SYSTEM_HEADROOM 1.25

/* Contents are sorted into steps by the ratio of their stored to their raw blocks. */
struct step {
    double raw, stored;
};

/* Returns that ratio for the tenth of the contents that lies at one end of the steps. */
static double ratio_of_tenth(const struct step *step, int direction, double all_raw)
{
    double left = all_raw / 10, stored = 0;
    for (size_t count = 0; left > 0 && count <= RATIO_STEPS; count++) {
        const struct step *next = step + direction * (int)count;
        double taken = fmin(left, next->raw);
        stored += taken > 0 ? taken * next->stored / next->raw : 0;
        left -= taken;
    }
    return all_raw > 0 ? stored / (all_raw / 10) : 1;
}

static void count_contents(struct holding *holding)
{
    const struct census *census = holding->census;
    struct setup setup = holding->setup;
    double weight = 1 / census_share(census, setup.size_class);
    struct step steps[RATIO_STEPS + 1] = {0};
    double late_raw = 0;
    FOR_EACH_SAMPLED (content, &census->samples[setup.size_class]) {
        double stored = type_of(holding)->content_blocks(setup, content) * weight;
        if (content->references == 0 || stored < 0)
            continue;
        tally_add(&holding->distinct, content->hash, stored);
        tally_add(&holding->distinct_raw, content->hash, content->written * weight);
        holding->entries += stored > 0 ? weight : 0;
        holding->shared_entries += stored > 0 && content->references > 1 ? weight : 0;
        double raw = content->written * weight;
        struct step *step = &steps[(size_t)(RATIO_STEPS * fmin(1, stored / raw))];
        step->raw += raw;
        step->stored += stored;
        late_raw += content->first > census->totals.clock / 2 ? raw : 0;
    }
    double raw = tally_sum(&holding->distinct_raw);
    holding->best_ratio = ratio_of_tenth(steps, 1, raw);
    holding->worst_ratio = ratio_of_tenth(steps + RATIO_STEPS, -1, raw);
    holding->recent_new_share = fmin(1, 2 * late_raw / holding->all.blocks);
    holding->new_share = fmin(1, fmax(holding->recent_new_share, raw / holding->all.blocks));
}

struct holding holding_of(const struct census *census, const struct config *config,
                          struct setup setup)
{
    const struct system_type *type = system_types[setup.system];
    struct holding holding = {census,          config,          setup, census_sum(census),
                              .best_ratio = 1, .worst_ratio = 1};
    holding.most_stored = holding.all.blocks;
    if (type->unshared_blocks)
        holding.unshared = type->unshared_blocks(setup, &holding.all);
    if (type->content_blocks)
        count_contents(&holding);
    if (type->finish_holding)
        type->finish_holding(&holding);
    return holding;
}

struct amount {
    double stored;   /* In blocks. */
    double contents; /* Distinct contents, as a multiple of those that were seen. */
};

static struct amount measured_amount(const struct holding *holding, struct tally missed,
                                     enum outlook outlook)
{
    const struct system_type *type = type_of(holding);
    struct tally counted =
        type->deduplicates ? tally_plus(holding->distinct, 1, missed) : (struct tally){0};
    double sum = tally_sum(&counted), stored = holding->unshared + sum;
    double margin = tally_margin(&counted, census_share(holding->census, holding->setup.size_class),
                                 type->sampled_choices);
    double sign = (double)outlook - LIKELY;
    stored += sign * hypot(margin, 1.96 * holding->size_error * stored);
    return (struct amount){fmax(0, fmin(stored, holding->most_stored)),
                           fmax(0, 1 + sign * ratio_or(margin, sum, 0))};
}

static struct amount amount_of(const struct holding *holding, double factor, enum outlook outlook)
{
    const struct system_type *type = type_of(holding);
    struct tally missed =
        type->missed_duplicates ? type->missed_duplicates(holding, factor) : (struct tally){0};
    struct amount amount = measured_amount(holding, missed, outlook);
    if (factor <= 1)
        return (struct amount){amount.stored * factor, amount.contents * factor};
    double more = factor - 1, blocks = holding->all.blocks, raw = tally_sum(&holding->distinct_raw);
    double ratio = ratio_or(tally_sum(&holding->distinct), raw, 1);
    if (outlook == AT_MOST) {
        amount.stored += more * fmax(amount.stored, blocks * holding->worst_ratio);
        amount.contents += more * ratio_or(blocks, raw, 0);
    } else if (!type->deduplicates) {
        amount.stored +=
            more * amount.stored * (outlook == LIKELY ? 1 : fmin(1, holding->best_ratio / ratio));
    } else if (outlook == LIKELY) {
        double added = blocks * holding->new_share * ratio + holding->unshared + tally_sum(&missed);
        amount.stored += more * fmin(added, fmax(amount.stored, blocks * holding->worst_ratio));
        amount.contents += more * ratio_or(blocks * holding->new_share, raw, 0);
    }
    return amount;
}

/* A disk must hold the peak of a recorded workload. Blocks that were live only at the peak count as
 * incompressible. */
static double peak_extra_bytes(const struct holding *holding, double factor)
{
    const struct census_totals *totals = &holding->census->totals;
    return (holding->shares_each_write ? totals->extra_distinct_blocks : totals->extra_blocks) *
           factor * MEASURED_BLOCK;
}

struct cost cost_of(const struct holding *holding, double factor, enum outlook outlook)
{
    struct amount amount = amount_of(holding, factor, outlook);
    struct planned_data data = {factor, amount.contents, peak_extra_bytes(holding, factor)};
    struct cost cost = {.stored_bytes = round(amount.stored) * MEASURED_BLOCK};
    cost.disk_bytes =
        cost.stored_bytes + data.peak_extra_bytes + holding->all.files * factor * FILE_BYTES;
    if (type_of(holding)->add_cost)
        type_of(holding)->add_cost(holding, data, &cost);
    return cost;
}

/* We assume that the data saves the same share at any size. */
static bool needs_less_disk(const struct holding *holding, double factor)
{
    struct holding scaled = *holding,
                   plain = holding_of(holding->census, holding->config, (struct setup){0});
    scaled.new_share = tally_sum(&holding->distinct_raw) / holding->all.blocks;
    if (type_of(holding)->scale)
        type_of(holding)->scale(&scaled, factor);
    return cost_of(&scaled, factor, LIKELY).disk_bytes < cost_of(&plain, factor, LIKELY).disk_bytes;
}

double break_even_bytes(const struct holding *holding)
{
    double bytes = holding->all.blocks * MEASURED_BLOCK, low = MIB / bytes,
           high = 64.0 * TIB / bytes;
    if (!needs_less_disk(holding, high))
        return NAN;
    while (high > 1.005 * low)
        *(needs_less_disk(holding, sqrt(low * high)) ? &high : &low) = sqrt(low * high);
    return high * bytes;
}

double volume_gib(const struct holding *holding, double factor)
{
    const struct census *census = holding->census;
    double blocks = census->totals.volume_blocks;
    for (size_t at = 0; at < census->group_count; at++)
        if (census->groups[at].counts.files > 0)
            blocks += FILE_SYSTEM_HEADROOM * census->groups[at].counts.blocks;
    return fmax(1, ceil(blocks * factor * MEASURED_BLOCK / GIB));
}
