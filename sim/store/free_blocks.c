#include "store/free_blocks.h"

#include "base/memory.h"

#include <stdlib.h>

static uint64_t words(const struct free_blocks *free_blocks)
{
    return free_blocks->capacity / 64 + 1;
}

bool free_blocks_init(struct free_blocks *free_blocks, uint64_t capacity, uint64_t cache_size,
                      struct error *error)
{
    *free_blocks = (struct free_blocks){
        .capacity = capacity, .spare_cursor = capacity - capacity / 8, .cache_size = cache_size};
    free_blocks->in_use = memory_alloc(words(free_blocks), sizeof(uint64_t), error);
    if (!free_blocks->in_use)
        return false;
    free_blocks->in_use[capacity / 64] = UINT64_MAX << capacity % 64; /* past the device's end */
    return true;
}

void free_blocks_release(struct free_blocks *free_blocks)
{
    free(free_blocks->in_use);
}

static uint64_t next_free(struct free_blocks *free_blocks, uint64_t *cursor)
{
    assert(free_blocks->used < free_blocks->capacity);
    uint64_t word = *cursor / 64;
    uint64_t unused = ~free_blocks->in_use[word] & UINT64_MAX << *cursor % 64;
    while (!unused) {
        word = word + 1 < words(free_blocks) ? word + 1 : 0;
        unused = ~free_blocks->in_use[word];
    }
    uint64_t location = word * 64 + (uint64_t)__builtin_ctzll(unused);
    *cursor = location + 1;
    return location;
}

static uint64_t claim(struct free_blocks *free_blocks, uint64_t location)
{
    assert(location < free_blocks->capacity && !free_blocks_in_use(free_blocks, location));
    free_blocks->in_use[location / 64] |= UINT64_C(1) << location % 64;
    free_blocks->used++;
    return location;
}

uint64_t free_blocks_take(struct free_blocks *free_blocks, struct plan *plan)
{
    if (free_blocks->cached_free == 0) {
        free_blocks->cached_free = free_blocks->cache_size;
        plan_metadata(plan, TABLE_FREE_BLOCKS, GET_HIT, free_blocks->cache_size, 0);
    }
    free_blocks->cached_free--;
    return claim(free_blocks, next_free(free_blocks, &free_blocks->cursor));
}

uint64_t free_blocks_take_at(struct free_blocks *free_blocks, uint64_t wanted)
{
    bool is_free = wanted != IN_SPARE_AREA && !free_blocks_in_use(free_blocks, wanted);
    return claim(free_blocks,
                 is_free ? wanted : next_free(free_blocks, &free_blocks->spare_cursor));
}

void free_blocks_return(struct free_blocks *free_blocks, uint64_t location, struct plan *plan)
{
    assert(location < free_blocks->capacity && free_blocks_in_use(free_blocks, location));
    free_blocks->in_use[location / 64] &= ~(UINT64_C(1) << location % 64);
    free_blocks->used--;
    if (plan->lists_freed)
        plan_freed(plan, location);
    if (++free_blocks->cached_returned == free_blocks->cache_size) {
        free_blocks->cached_returned = 0;
        plan_metadata(plan, TABLE_FREE_BLOCKS, PUT_NEW, free_blocks->cache_size, 0);
    }
}

uint64_t free_blocks_set_aside(struct free_blocks *free_blocks)
{
    uint64_t location = next_free(free_blocks, &free_blocks->cursor);
    free_blocks_set_aside_at(free_blocks, location);
    return location;
}

void free_blocks_set_aside_at(struct free_blocks *free_blocks, uint64_t location)
{
    claim(free_blocks, location);
    free_blocks->set_aside++;
}
