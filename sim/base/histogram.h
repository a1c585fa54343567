/* This histogram of durations has 128 buckets for each power of two, so any quantile is within
 * 0.4%. The mean, minimum and maximum are exact. A zeroed histogram is empty. */
#pragma once

#include "base/base.h"

enum {
    HISTOGRAM_PRECISION_BITS = 7,
    HISTOGRAM_BUCKETS = (64 - HISTOGRAM_PRECISION_BITS) << HISTOGRAM_PRECISION_BITS,
};

struct histogram {
    uint64_t count;
    double sum_ns;
    int64_t least_ns, greatest_ns;
    uint64_t buckets[HISTOGRAM_BUCKETS];
};

static inline size_t histogram_bucket(int64_t ns)
{
    uint64_t value = (uint64_t)ns;
    int shift =
        63 - HISTOGRAM_PRECISION_BITS - __builtin_clzll(value | 1 << HISTOGRAM_PRECISION_BITS);
    return ((uint64_t)shift << HISTOGRAM_PRECISION_BITS) + (value >> shift);
}

static inline void histogram_add(struct histogram *histogram, int64_t ns)
{
    assert(ns >= 0);
    histogram->buckets[histogram_bucket(ns)]++;
    histogram->least_ns = histogram->count++ ? min_i64(histogram->least_ns, ns) : ns;
    histogram->greatest_ns = max_i64(histogram->greatest_ns, ns);
    histogram->sum_ns += (double)ns;
}

void histogram_merge(struct histogram *into, const struct histogram *from);

/* A bucket holds the values from its floor up to, not including, the next bucket's floor. */
uint64_t histogram_floor_ns(size_t bucket);

/* Both return NaN for an empty histogram. */
double histogram_mean_ns(const struct histogram *histogram);
double histogram_quantile_ns(const struct histogram *histogram, double quantile);

/* A window follows two histograms that only grow, and gives the quantiles of what they have gained
 * together since it last looked. It starts zeroed. */
struct histogram_window {
    uint64_t count;
    uint64_t buckets[HISTOGRAM_BUCKETS];
};

/* The quantiles must ascend. Each result is NaN if nothing was gained. */
void histogram_window_advance(struct histogram_window *window, const struct histogram pair[2],
                              const double *quantiles, double *results_ns, size_t count);
