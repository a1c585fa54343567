/* An adaptive replacement cache (Megiddo and Modha) whose entries differ in size. Its limits count
 * bytes where the paper's count pages. It holds only keys.
 *
 * An entry that has been used once is `recent`, and one that has been used again is `frequent`. An
 * evicted key is remembered for a while as a ghost, and a miss on a ghost gives its side more room.
 */
#pragma once

#include "tables/key_table.h"

enum cache_side { RECENT, FREQUENT, CACHE_SIDES };

/* To start with an empty cache, call weighted_cache_init. */
struct weighted_cache {
    struct key_table keys; /* A key's note is its size. */
    struct weighted_list {
        struct chain chain;
        uint64_t bytes;
    } resident[CACHE_SIDES], ghosts[CACHE_SIDES];
    uint64_t capacity_bytes, recent_target_bytes;
};

void weighted_cache_init(struct weighted_cache *cache, uint64_t capacity_bytes);
void weighted_cache_release(struct weighted_cache *cache);

/* Uses the entry, which now has this size, and returns whether it was in the cache. If not, it is
 * brought in, and others are evicted to make room. */
bool weighted_cache_use(struct weighted_cache *cache, uint64_t key, uint32_t bytes,
                        struct error *error);
bool weighted_cache_has(const struct weighted_cache *cache, uint64_t key);
/* Forgets the key, if it is known. */
void weighted_cache_drop(struct weighted_cache *cache, uint64_t key);
void weighted_cache_resize(struct weighted_cache *cache, uint64_t capacity_bytes);

static inline uint64_t weighted_cache_bytes(const struct weighted_cache *cache)
{
    return cache->resident[RECENT].bytes + cache->resident[FREQUENT].bytes;
}
