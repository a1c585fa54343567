/* Finds how much distinct data a scan of a share never saw, from how often it saw the rest.
 *
 * A key mix says how much of the data has contents that lie under one key, two or more. Each mix
 * predicts how many contents a scan sees in one fold, two or more, and how many it misses. We fit a
 * mix to what was seen, with a Poisson likelihood. Quite different mixes fit almost alike, so a
 * weak prior picks the likely one, and the interval spans all that fit nearly as well (a profile
 * likelihood).
 *
 * This is Valiant and Valiant's unseen estimator, which Harnik, Khaitzin and Sotnikov applied to
 * deduplication (FAST '16). They fit by a linear program, whose answer jumps between extreme mixes
 * when a row has few events. */
#pragma once

#include "tables/tally.h"

struct estimate {
    double low, likely, high;
};

/* A row is for the contents that were seen in a range of numbers of folds. Row 0 is for one fold.
 */
enum { SIGHTING_ROWS = 9 };

/* A content's mass is its weight, once for each fold in which it was seen. */
struct sighting_row {
    double mass;       /* As a share of all rows' mass. */
    double event_mass; /* What one independent chance event adds to that, which sets its noise. */
};

int least_folds_in_row(size_t row);
/* `by_folds` has an amount for each number of folds, from 0 to FOLDS. */
double sum_in_row(const double *by_folds, size_t row);

/* Returns the weight of the contents that were never seen, as a multiple of the mass, with its 95%
 * interval. `share` of the keys were read. */
struct estimate never_seen(const struct sighting_row rows[SIGHTING_ROWS], double share);
