/* The tail meter finds what made the slowest 1% of a run's reads and writes slow.
 *
 * Which those are is known only at the end. So it sorts requests into narrow classes by latency,
 * and traces the waits of a sample of each class: all of the first few, and ever fewer of the rest.
 * Each sampled request stands for those that were passed over. */
#pragma once

#include "engine/blame.h"
#include "results/causes.h"

/* Each power of two has 2^CLASS_BITS classes. */
enum { CLASS_BITS = 4, LATENCY_CLASSES = (64 - CLASS_BITS) << CLASS_BITS };

struct episode {
    int64_t from_ns;
    uint64_t blocks, requests;
};

/* To start, zero it and set the first three fields. */
struct tail_meter {
    const struct history *history;
    const struct device_ledger *ledger;
    int64_t block_size;

    uint64_t counts[LATENCY_CLASSES];
    struct sampled_class {
        double weight, origin_share[ORIGINS], other_tenants_share;
    } sampled[LATENCY_CLASSES];

    /* An episode begins with each request that meets no backlog. */
    struct episode episode;
    int64_t last_finish_ns, worst_ns;
    unsigned bin_bits;
    int64_t
        to_beat_ns[SLOWEST_BINS]; /* A request must take longer than this to be a bin's slowest. */
    struct tail tail;
};

/* Takes a completed request. Times count from `first_ns`. */
void tail_meter_add(struct tail_meter *meter, const struct account *account, uint32_t stream,
                    uint32_t blocks, int64_t first_ns);
const struct tail *tail_meter_finish(struct tail_meter *meter);
