/* A sample takes keys by their hash, so a key is taken every time or never. It falls into folds,
 * each a smaller sample, and how far the folds disagree gives the error of the whole. */
#pragma once

#include "tables/content_map.h"

enum { FOLDS = 32 };

/* A sample takes the keys whose hash is at most this. */
typedef uint64_t sample_bound;

#define WHOLE_SAMPLE UINT64_MAX

static inline bool sample_takes(sample_bound bound, uint64_t key)
{
    return scramble(key + 1) <= bound;
}

static inline size_t fold_of(uint64_t key)
{
    return scramble(key + 1) % FOLDS;
}

enum sampled_by { BY_KEY, BY_CONTENT };

/* Drops the entries that a smaller sample does not take. */
void sample_narrow(struct content_map *map, enum sampled_by by, sample_bound bound,
                   struct error *error);

/* A tally counts blocks within the sample. */
struct tally {
    double folds[FOLDS];
};

static inline double tally_sum(const struct tally *tally)
{
    double sum = 0;
    for (size_t fold = 0; fold < FOLDS; fold++)
        sum += tally->folds[fold];
    return sum;
}
