/* FreeBlocks allocates the device's unused blocks next-fit: in rising order, wrapping at the end.
 *
 * On the first pass over the device, this matches the thesis's circular list. After that, freed
 * blocks are reused in order of address and not in the order in which they were freed. That takes
 * about one bit for each block in use, where the list would take eight bytes for each free one. */
#pragma once

#include "store/plan.h"
#include "tables/sparse_bitmap.h"

struct free_blocks {
    struct sparse_bitmap in_use; /* The caller makes room in it. */
    uint64_t capacity, used, cursor;
    uint64_t set_aside; /* Used blocks that are reserved but hold no data yet. */
    /* `spare_cursor` places a block whose wanted location is taken. It starts near the device's
     * end. */
    uint64_t spare_cursor;
    /* A real system stores the list as metadata, with a cache at each end. Refilling or flushing a
     * cache adds one metadata operation to the plan. */
    uint64_t cache_size, cached_free, cached_returned;
};

void free_blocks_init(struct free_blocks *free_blocks, uint64_t capacity, uint64_t cache_size);

static inline bool free_blocks_in_use(const struct free_blocks *free_blocks, uint64_t location)
{
    return bitmap_word(&free_blocks->in_use, location / 64) >> location % 64 & 1;
}

/* Taking needs at least one free block, and only free_blocks_take goes through the cache. If
 * `wanted` is in use or past the device's end, the next free block from `spare_cursor` is taken in
 * its place. */
uint64_t free_blocks_take(struct free_blocks *free_blocks, struct plan *plan);
uint64_t free_blocks_take_next(struct free_blocks *free_blocks);
uint64_t free_blocks_take_at(struct free_blocks *free_blocks, uint64_t wanted);
void free_blocks_return(struct free_blocks *free_blocks, uint64_t location, struct plan *plan);

/* Runs of neighbouring blocks are taken and returned past the caches. Taking returns false if the
 * device has no such run. */
bool free_blocks_take_run(struct free_blocks *free_blocks, uint32_t length, uint64_t *first);
void free_blocks_return_run(struct free_blocks *free_blocks, uint64_t first, uint32_t length,
                            struct plan *plan);
