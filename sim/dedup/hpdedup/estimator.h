/* HPDedup's stream locality estimator: it samples the mixed writes, and at the end of each interval
 * predicts every stream's LDSS for the next. */
#pragma once

#include "dedup/hpdedup/predictor.h"
#include "kernel/random.h"
#include "kernel/request.h"

enum trigger { TRIGGER_NONE, TRIGGER_INTERVAL, TRIGGER_DROP, TRIGGER_MEMBERSHIP };

struct estimator {
    bool uses_unseen;
    double sampling_rate, fixed_factor; /* the factor is NaN if it adapts */
    uint64_t cache_entries;
    gsl_rng *random;

    uint64_t *reservoir; /* a stream's number in the top byte, above its fingerprint's hash */
    size_t reservoir_size, sampled;
    uint64_t interval, writes, hits; /* of this interval */
    uint64_t all_writes, all_hits;
    uint64_t window_writes, window_hits;
    double previous_ratio;

    struct {
        uint64_t writes;
        struct predictor predictor;
        double ldss;
    } streams[MAX_STREAMS];
};

/* The caller fills in `uses_unseen` to `random` first. Release it even if this fails. */
bool estimator_init(struct estimator *estimator, struct error *error);
void estimator_release(struct estimator *estimator);

/* A block was written. `hit` says whether it was deduplicated inline. */
void estimator_observe(struct estimator *estimator, size_t stream, uint64_t hash, bool hit);

/* Whether it is time to estimate, and why. `membership` says that a stream has joined or quit. */
enum trigger estimator_trigger(struct estimator *estimator, bool membership);
/* Sets every stream's `ldss`, and begins the next interval. */
void estimator_estimate(struct estimator *estimator);
