#include "tables/tally.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

double tally_sum(const struct tally *tally)
{
    double sum = 0;
    for (size_t fold = 0; fold < FOLDS; fold++)
        sum += tally->folds[fold];
    return sum;
}

struct tally tally_plus(struct tally a, double factor, struct tally b)
{
    for (size_t fold = 0; fold < FOLDS; fold++)
        a.folds[fold] += factor * b.folds[fold];
    return a;
}

double tally_margin(const struct tally *tally, double share, unsigned choices)
{
    double mean = tally_sum(tally) / FOLDS, squares = 0;
    for (size_t fold = 0; fold < FOLDS; fold++)
        squares += (tally->folds[fold] - mean) * (tally->folds[fold] - mean);
    return gsl_cdf_tdist_Pinv(1 - 0.025 / choices, FOLDS - 1) *
           sqrt((1 - share) * squares * FOLDS / (FOLDS - 1));
}
