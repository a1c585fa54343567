#include "base/histogram.h"

#include <math.h>

void histogram_merge(struct histogram *into, const struct histogram *from)
{
    if (from->count == 0)
        return;
    into->least_ns = into->count ? min_i64(into->least_ns, from->least_ns) : from->least_ns;
    into->greatest_ns = max_i64(into->greatest_ns, from->greatest_ns);
    into->count += from->count;
    into->sum_ns += from->sum_ns;
    for (size_t bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++)
        into->buckets[bucket] += from->buckets[bucket];
}

uint64_t histogram_floor_ns(size_t bucket)
{
    size_t doubling = bucket >> HISTOGRAM_PRECISION_BITS;
    size_t shift = doubling ? doubling - 1 : 0;
    return (uint64_t)(bucket - (shift << HISTOGRAM_PRECISION_BITS)) << shift;
}

double histogram_mean_ns(const struct histogram *histogram)
{
    return histogram->count ? histogram->sum_ns / (double)histogram->count : NAN;
}

static double middle_ns(size_t bucket)
{
    return ((double)histogram_floor_ns(bucket) + (double)(histogram_floor_ns(bucket + 1) - 1)) / 2;
}

double histogram_quantile_ns(const struct histogram *histogram, double quantile)
{
    if (histogram->count == 0)
        return NAN;
    uint64_t rank = (uint64_t)fmax(1, ceil(quantile * (double)histogram->count));
    size_t bucket = 0;
    for (uint64_t seen = histogram->buckets[0]; seen < rank;)
        seen += histogram->buckets[++bucket];
    return fmin(fmax(middle_ns(bucket), (double)histogram->least_ns),
                (double)histogram->greatest_ns);
}

void histogram_window_advance(struct histogram_window *window, const struct histogram pair[2],
                              const double *quantiles, double *results_ns, size_t count)
{
    uint64_t gained = pair[0].count + pair[1].count - window->count, seen = 0;
    size_t found = 0;
    window->count += gained;
    for (size_t bucket = histogram_bucket(min_i64(pair[0].count ? pair[0].least_ns : NEVER,
                                                  pair[1].count ? pair[1].least_ns : NEVER));
         seen < gained; bucket++) {
        uint64_t both = pair[0].buckets[bucket] + pair[1].buckets[bucket];
        if (both == window->buckets[bucket])
            continue;
        seen += both - window->buckets[bucket];
        window->buckets[bucket] = both;
        while (found < count && (double)seen >= quantiles[found] * (double)gained)
            results_ns[found++] = middle_ns(bucket);
    }
    while (found < count)
        results_ns[found++] = NAN;
}
