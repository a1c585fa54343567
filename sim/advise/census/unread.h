/* Estimates sums over all the data from the share of it that was read, with their 95% intervals.
 *
 * A sum over distinct contents is the hard one. Copies that lie at the same offset are read
 * together, so they are seen. A copy at another offset has a key of its own, and is most likely
 * unread. So we count the contents that were seen under one key, two or more. Those counts tell how
 * much was never seen (key_mix.h).
 *
 * Blocks come in runs, so the noise is not that of single blocks. It is taken from how far the
 * folds of the units disagree. */
#pragma once

#include "advise/census/census.h"
#include "advise/census/key_mix.h"

/* Start the sightings zeroed. */
struct sightings {
    /* For each fold, the weight of its contents, by how many folds those were seen in. */
    double weights[FOLDS][FOLDS + 1];
};

void sightings_add(struct sightings *sightings, uint32_t folds, double weight);
/* Returns the weight of the distinct contents in all the data, as a multiple of what was seen. */
struct estimate distinct_in_all(const struct sightings *sightings, const struct census *census);

/* Returns half the width of the interval for a sum that does not depend on duplicates, as a share
 * of the data's blocks. `sums` has that sum in blocks, over what was read of each fold. */
double margin_of_sum(const double *sums, const struct census *census);
