/* HPDedup (Wu and others): inline deduplication from a cache that favours the streams with most
 * locality, then post-processing, which makes the result exact.
 *
 * The store's Index is the post-processor's. An address has its CoW flag once it points at a block
 * in that Index, and until then it waits in `pending`. */
#pragma once

#include "dedup/hpdedup/data_buffer.h"
#include "dedup/hpdedup/estimator.h"
#include "dedup/hpdedup/prioritized_cache.h"
#include "dedup/hpdedup/threshold.h"
#include "dedup/scheme.h"
#include "kernel/tables/ring.h"

struct hpdedup_options {
    int allocation, policy;
    int64_t entry_bytes, threshold;
    double sampling_rate, interval_factor, admission;
    int64_t buffer_bytes;
};

struct hpdedup {
    struct scheme scheme;
    struct hpdedup_options options;
    gsl_rng *random;
    struct prioritized_cache cache;
    struct estimator estimator;
    struct threshold thresholds[MAX_STREAMS];
    bool joined[MAX_STREAMS];
    struct data_buffer buffer;
    struct ring pending;
    block_id *matches;
    size_t match_capacity;
};

/* A block that is not in the Index has never been stamped by it. */
static inline bool is_indexed(const struct block *record)
{
    return record->index_stamp != 0;
}

void hpdedup_unreference(struct hpdedup *hpdedup, block_id block);
bool hpdedup_post_process(struct scheme *scheme, struct error *error);
