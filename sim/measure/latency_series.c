#include "measure/latency_series.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

void latency_series_release(struct latency_series *series)
{
    free(series->all);
}

/* The true percentile lies between the two, so the higher one never understates it. */
static struct percentiles merged(struct percentiles a, struct percentiles b)
{
    return (struct percentiles){fmax(a.p50_ns, b.p50_ns), fmax(a.p99_ns, b.p99_ns),
                                fmax(a.p999_ns, b.p999_ns)};
}

bool latency_series_cut(struct latency_series *series, const struct histogram latency[DIRECTIONS],
                        const struct sample_report *report, struct error *error)
{
    static const double quantiles[] = {0.5, 0.99, 0.999};
    double ns[COUNT_OF(quantiles)];
    if (!array_reserve(series->all, series->capacity, series->count + 1, error))
        return false;
    histogram_window_advance(&series->window, latency, quantiles, ns, COUNT_OF(quantiles));
    struct percentiles *all = series->all, latest = {ns[0], ns[1], ns[2]};
    if (report->joins_previous)
        all[series->count - 1] = merged(all[series->count - 1], latest);
    else
        all[series->count++] = latest;
    if (report->merges_neighbours) {
        for (size_t at = 0; at < series->count; at += 2)
            all[at / 2] = at + 1 < series->count ? merged(all[at], all[at + 1]) : all[at];
        series->count = (series->count + 1) / 2;
    }
    return true;
}

void latency_series_fill(const struct latency_series *series, struct result *result)
{
    assert(series->count == result->sample_count);
    for (size_t at = 0; at < series->count; at++) {
        result->samples[at].p50_us = series->all[at].p50_ns / 1e3;
        result->samples[at].p99_us = series->all[at].p99_ns / 1e3;
        result->samples[at].p999_us = series->all[at].p999_ns / 1e3;
    }
}
