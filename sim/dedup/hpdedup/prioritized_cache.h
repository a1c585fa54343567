/* HPDedup's fingerprint cache has a partition for each stream, with its own replacement state. When
 * the cache is full, it evicts from a stream chosen with probability proportional to 1 / LDSS. */
#pragma once

#include "kernel/random.h"
#include "store/store.h"
#include "tables/replacement.h"

struct prioritized_cache {
    uint64_t capacity, resident;
    gsl_rng *random;
    struct key_table table; /* The key is a fingerprint's hash, and the note is its block. */
    struct replacement parts[MAX_STREAMS];
    double priorities[MAX_STREAMS];
    bool refused[MAX_STREAMS];
    /* In this segment tree, node n is the sum of nodes 2n and 2n + 1. A leaf is its stream's
     * eviction priority, or 0 while that stream has nothing to evict. */
    double tree[2 * MAX_STREAMS];
};

void prioritized_init(struct prioritized_cache *cache, uint64_t capacity, enum policy policy,
                      gsl_rng *random);
void prioritized_release(struct prioritized_cache *cache);

/* Sets the stream's eviction priority. A `refused` stream gets no new entries while the cache is
 * full. */
void prioritized_rank(struct prioritized_cache *cache, size_t stream, double priority,
                      bool refused);
/* Returns the stream whose segment holds `position`, which lies between 0 and tree[1]. */
size_t prioritized_stream_at(const struct prioritized_cache *cache, double position);

/* Returns the block in which the fingerprint was last seen, or NO_BLOCK. The block may have been
 * freed or reused since. */
block_id prioritized_find(struct prioritized_cache *cache, uint64_t hash);
/* Does the same, without counting a use. */
block_id prioritized_peek(const struct prioritized_cache *cache, uint64_t hash);
/* Maps the hash to the block. Returns 1 if that added a resident entry, and otherwise 0. */
int prioritized_put(struct prioritized_cache *cache, size_t stream, uint64_t hash, block_id block,
                    struct error *error);
/* Points an existing entry at the block, without counting a use. Does nothing if there is no
 * entry. */
void prioritized_redirect(struct prioritized_cache *cache, uint64_t hash, block_id block);
