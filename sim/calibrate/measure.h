/* The measuring half of `calibrate` times the hash functions, the jobs and one long write. */
#pragma once

#include "calibrate/calibration_jobs.h"
#include "live/live.h"
#include "models/cpu.h"
#include "run/run.h"

enum { MOST_JOBS = 40 };

/* A flush is timed after one write of each of these sizes. */
enum { SMALL_FLUSH, MEDIUM_FLUSH, LARGE_FLUSH, FLUSH_SIZES };
static const int flushed_kib[FLUSH_SIZES] = {4, 256, 16384};

/* A reading is the outcome of one run of a job. The times of the stages are means per request.
 * `cpu_ns` includes hashing, since an interrupt may fall in either. */
struct reading {
    double iops, requests;
    double seconds;
    double cpu_ns, metadata_ns;
    double p99_ns;
    double step_ns; /* A step of the background job took this long. It is 0 for none. */
};

struct measurements {
    const struct job *list;
    struct reading jobs[MOST_JOBS]; /* Each figure is typical of the rounds. */
    /* A spread is the range of a job's throughput over the rounds, as a share of the median. */
    double spread[MOST_JOBS];
    double hash_rate[HASH_FUNCTIONS];
    double cores, page_cache_bytes, read_ahead_bytes;
    double flush_ns[FLUSH_SIZES];
    /* Figures of a long sequential write. `cache_bytes` is 0 if its rate never dropped. */
    double burst_rate, sustained_rate, cache_bytes;
};

struct reading reading_of(const struct result *result);

/* Splits a series of write rates into a burst and a sustained part. */
void find_write_cliff(const struct sample *samples, size_t count, double request_bytes,
                      struct measurements *measurements);

/* Each function below makes all the measurements of a device, or of a volume on it, in about
 * `seconds`. */
bool measure_machine(const struct live_setup *setup, double seconds,
                     const struct run_control *control, struct measurements *measurements,
                     struct error *error);
bool measure_volume(const struct live_setup *setup, double seconds,
                    const struct run_control *control, struct measurements *measurements,
                    struct error *error);
