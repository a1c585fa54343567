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

double histogram_quantile_ns(const struct histogram *histogram, double quantile)
{
    if (histogram->count == 0)
        return NAN;
    uint64_t rank = (uint64_t)fmax(1, ceil(quantile * (double)histogram->count));
    size_t bucket = 0;
    for (uint64_t seen = histogram->buckets[0]; seen < rank;)
        seen += histogram->buckets[++bucket];
    double middle =
        ((double)histogram_floor_ns(bucket) + (double)(histogram_floor_ns(bucket + 1) - 1)) / 2;
    return fmin(fmax(middle, (double)histogram->least_ns), (double)histogram->greatest_ns);
}
