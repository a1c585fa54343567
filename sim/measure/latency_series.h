/* The percentiles of latency in each sample of the time series. */
#pragma once

#include "base/histogram.h"
#include "engine/reports.h"

/* A series starts zeroed. */
struct latency_series {
    struct histogram_window window;
    struct percentiles {
        double p50_ns, p99_ns, p999_ns;
    } * all;
    size_t count, capacity;
};

void latency_series_release(struct latency_series *series);

/* Adds the percentiles of what the histograms of reads and writes have gained since the last
 * sample, and then joins and merges as the sampler did. */
bool latency_series_cut(struct latency_series *series, const struct histogram latency[DIRECTIONS],
                        const struct sample_report *report, struct error *error);
/* Puts the percentiles in the result's samples. */
void latency_series_fill(const struct latency_series *series, struct result *result);
