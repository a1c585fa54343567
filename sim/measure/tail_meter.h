/* The tail meter finds what made the slowest 1% of a run's reads and writes slow.
 *
 * Which those are is known only at the end. So it sorts requests into narrow classes by latency,
 * and traces the waits of a sample of each class: all of the first few, and ever fewer of the rest.
 * Each sampled request stands for those that were passed over. A class that is far from the
 * slowest so far is sampled much more thinly still. */
#pragma once

#include "measure/blame.h"
#include "results/causes.h"

/* Each power of two has 2^CLASS_BITS classes. */
enum { CLASS_BITS = 4, LATENCY_CLASSES = (64 - CLASS_BITS) << CLASS_BITS };

struct episode {
    int64_t from_ns;
    int64_t latest_ns; /* When the request that completed before the present one was issued. */
    uint64_t blocks, requests;
};

/* To start, zero it and set the first three fields. */
struct tail_meter {
    const struct history *history;
    int64_t block_size;
    int64_t first_ns; /* Times count from here. */

    uint64_t requests, counts[LATENCY_CLASSES];
    size_t first_slow_class; /* The classes from here on have the slowest few percent so far. */
    struct sampled_class {
        double weight, origin_share[ORIGINS], other_tenants_share;
    } sampled[LATENCY_CLASSES];

    /* An episode begins with each request that meets no backlog. */
    struct episode episode;
    int64_t last_finish_ns, worst_ns;
    unsigned bin_bits;
    int64_t to_beat_ns[SLOWEST_BINS]; /* The latency that makes a request its bin's slowest. */
    struct tail tail;
};

/* Takes a completed read or write. */
void tail_meter_add(struct tail_meter *meter, const struct request_report *request);
const struct tail *tail_meter_finish(struct tail_meter *meter);
