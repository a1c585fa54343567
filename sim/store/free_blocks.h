/* FreeBlocks allocates the device's unused blocks next-fit: in rising order, wrapping at the end.
 *
 * On the first pass over the device, this matches the thesis's circular list. After that, freed
 * blocks are reused in order of address and not in the order in which they were freed. That takes
 * one bit for each block, where the list would take eight bytes. */
#pragma once

#include "store/plan.h"

struct free_blocks {
    uint64_t *in_use;
    uint64_t capacity, used, cursor;
    uint64_t set_aside; /* This many of the used blocks are reserved but hold no data yet. */
    /* `spare_cursor` places a block whose wanted location is taken. It starts near the device's
     * end. */
    uint64_t spare_cursor;
    /* A real system stores the list as metadata, with a cache at each end. Refilling or flushing a
     * cache adds one metadata operation to the plan. */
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

/* Both need at least one free block. The second bypasses the cache and takes `wanted` if it can. If
 * that is in use or is IN_SPARE_AREA, it takes the next free block from `spare_cursor`, which
 * starts at the device's last eighth. */
uint64_t free_blocks_take(struct free_blocks *free_blocks, struct plan *plan);
uint64_t free_blocks_take_at(struct free_blocks *free_blocks, uint64_t wanted);

void free_blocks_return(struct free_blocks *free_blocks, uint64_t location, struct plan *plan);

/* These reserve the next free block, or the given free block, to be filled later. */
uint64_t free_blocks_set_aside(struct free_blocks *free_blocks);
void free_blocks_set_aside_at(struct free_blocks *free_blocks, uint64_t location);
