/* HPDedup's fingerprint cache. Each stream has a part with its own replacement policy. When the
 * whole is full, a stream is picked to give up an entry, with a chance in proportion to 1 / LDSS.
 */
#pragma once

#include "dedup/block.h"
#include "dedup/replacement.h"
#include "kernel/random.h"

struct prioritized_cache {
    uint64_t capacity, resident;
    gsl_rng *random;
    struct key_table table; /* by a fingerprint's hash; an entry's note is its block */
    struct replacement parts[MAX_STREAMS];
    double priorities[MAX_STREAMS];
    bool refused[MAX_STREAMS];
    /* The segment tree: node n is the sum of 2n and 2n + 1. A leaf is its stream's priority, or 0
     * while that stream has nothing to give up. */
    double tree[2 * MAX_STREAMS];
};

void prioritized_init(struct prioritized_cache *cache, uint64_t capacity, enum policy policy,
                      gsl_rng *random);
void prioritized_release(struct prioritized_cache *cache);

/* A `refused` stream gets no new entries while the cache is full. */
void prioritized_rank(struct prioritized_cache *cache, size_t stream, double priority,
                      bool refused);
/* The stream whose segment holds `position`, which is from 0 up to tree[1]. */
size_t prioritized_stream_at(const struct prioritized_cache *cache, double position);

/* The block that the fingerprint was last seen in, which may have changed since; or NO_BLOCK. */
block_id prioritized_find(struct prioritized_cache *cache, uint64_t hash);
/* Points the entry at the block. Returns 1 if that took a new entry, and otherwise 0. */
int prioritized_put(struct prioritized_cache *cache, size_t stream, uint64_t hash, block_id block,
                    struct error *error);
/* The same only if there is an entry, and without counting as a use. */
void prioritized_redirect(struct prioritized_cache *cache, uint64_t hash, block_id block);
