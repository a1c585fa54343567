/* The measuring half of `calibrate` times the hash functions, the jobs and one long write. */
#pragma once

#include "driver/run.h"
#include "live/live.h"
#include "models/cpu.h"

enum { MOST_JOBS = 24 };

/* A reading is the outcome of one run of a job. `cpu_ns` and `metadata_ns` are means per
 * request. */
struct reading {
    double iops, requests;
    double cpu_ns, metadata_ns;
    double median_ns, p99_ns;
};

struct measurements {
    struct reading jobs[MOST_JOBS]; /* Each job keeps the round with the median throughput. */
    /* A spread is the range of a job's throughput over the rounds, as a share of the median. */
    double spread[MOST_JOBS];
    double hash_rate[HASH_FUNCTIONS];
    /* These come from a long sequential write. `cache_bytes` is 0 if its rate never dropped. */
    double burst_rate, sustained_rate, cache_bytes;
};

struct reading reading_of(const struct result *result);

/* Splits a series of write rates into a burst and a sustained part. */
void find_write_cliff(const struct sample *samples, size_t count, double request_bytes,
                      struct measurements *measurements);

/* Makes all the measurements, in about `seconds`. */
bool measure_machine(const struct live_setup *setup, double seconds,
                     const struct run_control *control, struct measurements *measurements,
                     struct error *error);
