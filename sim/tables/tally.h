/* A tally sums an amount over a sample of contents that were chosen by their hashes. The sample
 * falls into folds, each a smaller sample, and how far the folds disagree gives the error of the
 * sum. */
#pragma once

#include "base/base.h"

enum { FOLDS = 32 };

struct tally {
    double folds[FOLDS];
};

static inline void tally_add(struct tally *tally, uint64_t hash, double amount)
{
    tally->folds[hash % FOLDS] += amount;
}

double tally_sum(const struct tally *tally);
/* Returns a + factor b. */
struct tally tally_plus(struct tally a, double factor, struct tally b);
/* Returns half the width of the sum's 95% confidence interval, for a sample of this share. If the
 * sum was chosen as the least of several, `choices` says how many, since chance then favours one
 * that is too low. */
double tally_margin(const struct tally *tally, double share, unsigned choices);
