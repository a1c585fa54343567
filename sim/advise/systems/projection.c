/* What a holding costs, for the data that was measured or for more. */
#include "advise/systems/system.h"

#include <math.h>

/* On XFS a file takes this much for its inode and its name. */
enum { FILE_BYTES = 650 };

double stored_blocks(const struct holding *holding)
{
    return fmin(holding->most_stored,
                holding->unshared +
                    (type_of(holding)->deduplicates ? tally_sum(&holding->distinct) : 0));
}

/* Returns 1 at the high end of the sample's interval, -1 at the low end, and otherwise 0. */
static double end_of(enum outlook outlook)
{
    return outlook == LIKELY ? 0 : outlook == AT_MOST || outlook == SAMPLE_HIGH ? 1 : -1;
}

/* Returns the distance from the likely figure to that end, as a share of the figure. */
static double spread_of(struct estimate estimate, double end)
{
    return fabs((end > 0 ? estimate.high : estimate.low) / estimate.likely - 1);
}

static struct amount measured_amount(const struct holding *holding, struct tally missed, double end)
{
    const struct system_type *type = type_of(holding);
    struct tally counted =
        type->deduplicates ? tally_plus(holding->distinct, 1, missed) : (struct tally){0};
    double sum = tally_sum(&counted), stored = holding->unshared + sum;
    double of_contents = tally_margin(
        &counted, census_share(holding->census, holding->setup.size_class), type->sampled_choices);
    double of_reading =
        hypot(sum * spread_of(holding->unread_stored, end), holding->unshared_margin);
    /* Some of the groups have only their share of each sample. */
    double widening = 1 / sqrt(holding->share_of_data);
    stored +=
        end * widening * hypot(hypot(of_contents, of_reading), 1.96 * holding->size_error * stored);
    double of_entries =
        widening * hypot(ratio_or(of_contents, sum, 0), spread_of(holding->unread_entries, end));
    return (struct amount){fmax(0, fmin(stored, holding->most_stored)),
                           fmax(0, 1 + end * of_entries)};
}

/* Returns what is added by as much data again as was measured, if that is the rest of the data. */
static struct amount like_the_rest(const struct holding *holding, struct amount measured)
{
    if (!type_of(holding)->deduplicates)
        return measured;
    double blocks = holding->all.blocks, raw = tally_sum(&holding->distinct_raw),
           more_new = fmax(1, ratio_or(blocks * holding->newest_new_share, raw, 1));
    double added = measured.stored + (more_new - 1) * tally_sum(&holding->distinct);
    double most = fmin(blocks * holding->worst_ratio, holding->only_compressed);
    return (struct amount){fmin(added, fmax(measured.stored, most)), measured.contents * more_new};
}

static struct amount at_extreme(const struct holding *holding, struct amount measured,
                                enum outlook outlook)
{
    double blocks = holding->all.blocks, raw = tally_sum(&holding->distinct_raw);
    if (outlook == AT_MOST)
        return (struct amount){fmax(measured.stored, blocks * holding->worst_ratio),
                               ratio_or(blocks, raw, 0)};
    if (type_of(holding)->deduplicates)
        return (struct amount){0};
    double ratio = ratio_or(tally_sum(&holding->distinct), raw, 1);
    return (struct amount){measured.stored * fmin(1, ratio_or(holding->best_ratio, ratio, 1)), 0};
}

static struct amount plus(struct amount amount, double times, struct amount more)
{
    return (struct amount){amount.stored + times * more.stored,
                           amount.contents + times * more.contents};
}

static struct amount amount_of(const struct holding *holding, double factor, enum outlook outlook)
{
    const struct system_type *type = type_of(holding);
    struct tally missed =
        type->missed_duplicates ? type->missed_duplicates(holding, factor) : (struct tally){0};
    struct amount measured = measured_amount(holding, missed, end_of(outlook));
    if (factor <= 1)
        return plus((struct amount){0}, factor, measured);
    if (outlook == AT_LEAST || outlook == AT_MOST)
        return plus(measured, factor - 1, at_extreme(holding, measured, outlook));
    double whole = fmin(factor, holding->whole_factor);
    double of_likely = ratio_or(measured.stored, measured_amount(holding, missed, 0).stored, 1);
    struct amount growth = {(holding->growth.stored + tally_sum(&missed)) * of_likely,
                            holding->growth.contents * measured.contents};
    return plus(plus(measured, whole - 1, like_the_rest(holding, measured)), factor - whole,
                growth);
}

/* A disk must hold the peak of a recorded workload. Blocks that were live only at the peak count as
 * incompressible. */
static double peak_extra_bytes(const struct holding *holding, double factor)
{
    const struct census_totals *totals = &holding->census->totals;
    return (holding->shares_each_write ? totals->extra_distinct_blocks : totals->extra_blocks) *
           holding->share_of_data * factor * MEASURED_BLOCK;
}

struct cost cost_of(const struct holding *holding, double factor, enum outlook outlook)
{
    struct amount amount = amount_of(holding, factor, outlook);
    /* Each unseen pair of copies takes one from the contents, and two from the lone ones. */
    double lone = amount.contents *
                  (1 + end_of(outlook) * spread_of(holding->unread_entries, end_of(outlook)));
    struct planned_data data = {factor, amount.contents, lone, peak_extra_bytes(holding, factor)};
    struct cost cost = {.stored_bytes = round(amount.stored) * MEASURED_BLOCK};
    cost.disk_bytes = cost.stored_bytes + data.peak_extra_bytes +
                      factor * fmax(holding->all.files * FILE_BYTES, holding->folder_bytes);
    cost.used_bytes = cost.disk_bytes;
    if (type_of(holding)->add_cost)
        type_of(holding)->add_cost(holding, data, &cost);
    return cost;
}

/* We assume that the data saves the same share at any size. */
static double disk_in_proportion(struct holding holding, double factor)
{
    holding.newest_new_share = 0;
    holding.whole_factor = INFINITY;
    if (type_of(&holding)->scale)
        type_of(&holding)->scale(&holding, factor);
    struct cost cost = cost_of(&holding, factor, LIKELY);
    return sure_disk_bytes(&cost);
}

static bool needs_less_disk(const struct holding *holding, const struct holding *today,
                            double factor)
{
    return disk_in_proportion(*holding, factor) < disk_in_proportion(*today, factor);
}

double break_even_bytes(const struct holding *holding, const struct holding *today)
{
    double bytes = today->all.blocks * MEASURED_BLOCK, low = MIB / bytes, high = 64.0 * TIB / bytes;
    /* A reserve that stops growing is no saving. */
    if (!needs_less_disk(holding, today, high) || stored_blocks(holding) >= stored_blocks(today))
        return NAN;
    while (high > 1.005 * low)
        *(needs_less_disk(holding, today, sqrt(low * high)) ? &high : &low) = sqrt(low * high);
    return high * bytes;
}
