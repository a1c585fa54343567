/* HPDedup's stream locality estimator samples the writes of all streams. At the end of each
 * interval it predicts every stream's LDSS, its number of duplicates, for the next interval. */
#pragma once

#include "dedup/hpdedup/predictor.h"
#include "kernel/random.h"
#include "kernel/request.h"

enum trigger { TRIGGER_NONE, TRIGGER_INTERVAL, TRIGGER_DROP, TRIGGER_MEMBERSHIP };

struct estimator {
    bool uses_unseen;
    double sampling_rate, fixed_factor; /* `fixed_factor` is NaN if the interval adapts. */
    uint64_t cache_entries;
    gsl_rng *random;

    /* A sample has the stream's number in its top byte, and the fingerprint's hash below that. */
    uint64_t *reservoir;
    size_t reservoir_size, sampled;
    uint64_t interval, writes, hits; /* These describe the current interval. */
    uint64_t all_writes, all_hits;
    uint64_t window_writes, window_hits;
    double previous_ratio;

    struct {
        uint64_t writes;
        struct predictor predictor;
        double ldss;
    } streams[MAX_STREAMS];
};

/* The caller first sets the fields from `uses_unseen` to `random`. Release the estimator even if
 * this fails. */
bool estimator_init(struct estimator *estimator, struct error *error);
void estimator_release(struct estimator *estimator);

/* Records the write of one block. `hit` says whether it was deduplicated inline. */
void estimator_observe(struct estimator *estimator, size_t stream, uint64_t hash, bool hit);

/* Returns why it is time to estimate, or TRIGGER_NONE. `membership` says that a stream has joined
 * or quit. */
enum trigger estimator_trigger(struct estimator *estimator, bool membership);
/* Updates `ldss` for every stream that has ever written, and begins the next interval. Returns
 * false if memory is short. */
bool estimator_estimate(struct estimator *estimator);
