/* The measuring half of `calibrate`. */
#pragma once

#include "driver/run.h"
#include "live/live.h"
#include "models/cpu.h"

enum { MOST_JOBS = 24 };

/* What a run of one job showed. Times are means for each request. */
struct reading {
    double iops, requests;
    double cpu_ns, metadata_ns;
    double median_ns, p99_ns;
};

struct measurements {
    struct reading jobs[MOST_JOBS]; /* the median round of each */
    double spread[MOST_JOBS];       /* the range of its throughput over the rounds, as a share */
    double hash_rate[HASH_FUNCTIONS];
    /* Of a long sequential write. The cache is 0 if its rate never dropped. */
    double burst_rate, sustained_rate, cache_bytes;
};

struct reading reading_of(const struct result *result);

/* Splits a series of write rates into a burst and a sustained part. */
void find_write_cliff(const struct sample *samples, size_t count, double request_bytes,
                      struct measurements *measurements);

/* Takes about `seconds`. */
bool measure_machine(const struct live_setup *setup, double seconds,
                     const struct run_control *control, struct measurements *measurements,
                     struct error *error);
