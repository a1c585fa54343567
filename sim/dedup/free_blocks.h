/* FreeBlocks: the device's unused blocks, handed out in rising order, round and round.
 *
 * Until the device has been gone through once this is the thesis's circular list. After that,
 * returned blocks come back in order of address and not of return, which takes a bit for each
 * block where the list would take eight bytes. */
#pragma once

#include "dedup/plan.h"

struct free_blocks {
    uint64_t *in_use;
    uint64_t capacity, used, cursor;
    uint64_t set_aside;    /* of those used: taken, but holding no data yet */
    uint64_t spare_cursor; /* for a block that cannot lie where it is wanted; starts near the end */
    /* The list itself is metadata. A cache stands before each end of it. */
    uint64_t cache_size, cached_free, cached_returned;
};

bool free_blocks_init(struct free_blocks *free_blocks, uint64_t capacity, uint64_t cache_size,
                      struct error *error);
void free_blocks_release(struct free_blocks *free_blocks);

static inline bool free_blocks_in_use(const struct free_blocks *free_blocks, uint64_t location)
{
    return free_blocks->in_use[location / 64] >> location % 64 & 1;
}

#define IN_SPARE_AREA UINT64_MAX

/* Both need a block to be free. The second bypasses the cache, and takes `wanted` if it can. If
 * that is in use or is IN_SPARE_AREA, it takes the next free place from the device's last eighth
 * on. */
uint64_t free_blocks_take(struct free_blocks *free_blocks, struct plan *plan);
uint64_t free_blocks_take_at(struct free_blocks *free_blocks, uint64_t wanted);

void free_blocks_return(struct free_blocks *free_blocks, uint64_t location, struct plan *plan);

/* Takes the next free block, or this free one, for someone to fill later. */
uint64_t free_blocks_set_aside(struct free_blocks *free_blocks);
void free_blocks_set_aside_at(struct free_blocks *free_blocks, uint64_t location);
