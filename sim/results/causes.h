/* Why requests were slow. Results name eight causes, and each has one or more origins. */
#pragma once

#include "kernel/account.h"

enum cause {
    BY_CPU,
    BY_HASH,
    BY_METADATA,
    BY_DEVICE,
    BY_FLUSH,
    BY_BACKGROUND,
    BY_CACHE,
    BY_GATHERING,
    CAUSES_OF_DELAY
};

struct delay_name {
    const char *key;    /* JSON and the database use this. */
    const char *phrase; /* Sentences use this. */
    enum cause cause;
};

extern const struct delay_name cause_names[CAUSES_OF_DELAY], origin_names[ORIGINS];

/* Returns the phrase of the origin with this key, or the key itself if there is none. */
const char *origin_phrase(const char *key);

enum { SLOWEST_BINS = 256 };

/* What made the slowest 1% of the reads and writes slow. */
struct tail {
    double requests;              /* With 0, nothing is known. */
    double origin_share[ORIGINS]; /* Each request has the same weight. */
    double other_tenants_share;

    /* The slowest request came this long after the first, at the end of an episode in which this
     * many bytes arrived over this time. */
    double worst_s, worst_latency_s, episode_s, episode_bytes, episode_requests;

    /* Each bin of time has the latency of the slowest request that was issued in it, by cause. */
    int64_t bin_ns;
    float slowest_ns[SLOWEST_BINS][CAUSES_OF_DELAY];
};

/* These return a run's `tail_causes` and `tail`, which are null if nothing is known. */
struct json_t *tail_causes_json(const struct tail *tail);
struct json_t *tail_json(const struct tail *tail);
