/* Drives a device model directly, as fio would drive the real one. */
#pragma once

#include "tests/support/test.h"

#include "base/histogram.h"
#include "models/device/registry.h"

struct bench {
    struct event_queue events;
    struct error error;
    struct device_ledger ledger;
    struct device *device;
};

struct bench *bench_of(const struct config *config);

struct job {
    enum direction direction;
    bool sequential;
    uint32_t blocks;
    size_t depth, count;
};

struct job_outcome {
    double iops, bytes_per_second;
    const struct histogram *latency;
};

/* Keeps `depth` operations outstanding, from the bench's current time. */
struct job_outcome run_job(struct bench *bench, struct job job);
