#include "advise/census/unread.h"

#include "advise/census/listing.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

void sightings_add(struct sightings *sightings, uint32_t folds, double weight)
{
    int count = __builtin_popcount(folds);
    for (; folds; folds &= folds - 1)
        sightings->weights[__builtin_ctz(folds)][count] += weight;
}

/* Returns the standard error of the ratio of two sums, from their parts in each fold. */
static double error_of_ratio(const double *above, const double *below)
{
    double top = 0, bottom = 0, squares = 0;
    for (size_t fold = 0; fold < FOLDS; fold++) {
        top += above[fold];
        bottom += below[fold];
    }
    for (size_t fold = 0; fold < FOLDS; fold++)
        squares += pow(above[fold] - top / bottom * below[fold], 2);
    return sqrt(squares * FOLDS / (FOLDS - 1)) / bottom;
}

static double folds_in_use(const struct census *census)
{
    double used = 0;
    for (size_t fold = 0; fold < FOLDS; fold++)
        used += census->read.folds[fold].taken_blocks > 0;
    return used;
}

/* Returns how many standard errors make half a 95% interval. */
static double errors_in_margin(const struct census *census)
{
    return gsl_cdf_tdist_Pinv(0.975, fmax(1, folds_in_use(census) - 1));
}

/* A kind of unit that makes up this share of the data could still have been missed altogether. */
static double share_of_one_unit(const struct census *census)
{
    double used = folds_in_use(census);
    /* Copies have one key, and while folds are empty, their number tells how many keys there were.
     */
    double keys = used < FOLDS - 2 ? -FOLDS * log1p(-used / FOLDS) : INFINITY;
    return 1 / fmax(1, fmin(census->read.units, keys));
}

double margin_of_sum(const double *sums, const struct census *census)
{
    double taken[FOLDS];
    for (size_t fold = 0; fold < FOLDS; fold++)
        taken[fold] = census->read.folds[fold].taken_blocks;
    return sqrt(1 - census_share_read(census)) *
           hypot(errors_in_margin(census) * error_of_ratio(sums, taken),
                 2 * share_of_one_unit(census));
}

/* A content that was seen in several folds is one chance event that shows in each of them, so the
 * folds disagree by less than the row's noise. The variance of a Poisson count over its mean is the
 * size of an event. One more event, of whole units, stands in where a row has few or none. */
static struct sighting_row count_row(const struct sightings *sightings, size_t row,
                                     const double *masses, double one_unit)
{
    double parts[FOLDS], in_row = 0, in_all = 0;
    for (size_t fold = 0; fold < FOLDS; fold++) {
        in_row += parts[fold] = sum_in_row(sightings->weights[fold], row);
        in_all += masses[fold];
    }
    double mass = in_row / in_all, folds = least_folds_in_row(row), of_units = folds * one_unit;
    double variance = folds * pow(error_of_ratio(parts, masses), 2);
    return (struct sighting_row){mass, (variance + of_units * of_units) / (mass + of_units)};
}

struct estimate distinct_in_all(const struct sightings *sightings, const struct census *census)
{
    double masses[FOLDS] = {0}, taken[FOLDS], mass = 0, seen = 0, all_taken = 0;
    for (size_t fold = 0; fold < FOLDS; fold++) {
        for (int count = 1; count <= FOLDS; count++) {
            masses[fold] += sightings->weights[fold][count];
            seen += sightings->weights[fold][count] / count;
        }
        mass += masses[fold];
        all_taken += taken[fold] = census->read.folds[fold].taken_blocks;
    }
    double share = census_share_read(census), one_unit = share_of_one_unit(census);
    if (mass == 0 || share == 1)
        return (struct estimate){1, 1, 1};
    struct sighting_row rows[SIGHTING_ROWS];
    for (size_t row = 0; row < SIGHTING_ROWS; row++)
        rows[row] = count_row(sightings, row, masses, one_unit);
    struct estimate unseen = never_seen(rows, share);

    /* The mass is itself a sample's, and the unread units may hold more or less. */
    double scale = mass / seen, likely = 1 + scale * unseen.likely;
    double noise =
        likely * sqrt(1 - share) *
        hypot(errors_in_margin(census) * error_of_ratio(masses, taken) * all_taken / mass,
              2 * one_unit);
    return (struct estimate){fmax(1, likely - hypot(noise, scale * (unseen.likely - unseen.low))),
                             likely, likely + hypot(noise, scale * (unseen.high - unseen.likely))};
}
