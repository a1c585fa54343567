/* HPDedup (Wu and others) deduplicates in two phases: inline, and then by post-processing.
 *
 * The inline phase looks only in a fingerprint cache, and shares only runs of duplicates that reach
 * the stream's threshold, which limits fragmentation. Streams compete for that cache by their LDSS
 * (local duplicate set size): the number of duplicates that a stream writes in an interval.
 * Post-processing finds the remaining duplicates in the store's Index, which makes the result
 * exact. An address waits in `pending` until it points at a block in that Index, and then gets its
 * CoW flag. */
#pragma once

#include "dedup/duplicate_runs.h"
#include "dedup/hpdedup/data_buffer.h"
#include "dedup/hpdedup/estimator.h"
#include "dedup/hpdedup/prioritized_cache.h"
#include "dedup/hpdedup/threshold.h"
#include "dedup/scheme.h"
#include "dedup/stream_allocator.h"
#include "tables/ring.h"

struct hpdedup_options {
    int allocation, policy;
    int64_t entry_bytes, threshold;
    double sampling_rate, interval_factor, admission;
    int64_t buffer_bytes, object_bytes;
};

struct hpdedup {
    struct scheme scheme;
    struct hpdedup_options options;
    gsl_rng *random;
    struct prioritized_cache cache;
    struct estimator estimator;
    struct threshold thresholds[MAX_STREAMS];
    bool joined[MAX_STREAMS];
    struct shared_run runs[MAX_STREAMS];
    struct stream_allocator allocator;
    struct data_buffer buffer;
    struct ring pending;
    block_id *matches;
    size_t match_capacity;
};

void hpdedup_unreference(struct hpdedup *hpdedup, block_id block);

extern const struct job_type hpdedup_post_processing;
