#include "store/free_blocks.h"

void free_blocks_init(struct free_blocks *free_blocks, uint64_t capacity, uint64_t cache_size)
{
    *free_blocks = (struct free_blocks){
        .capacity = capacity, .spare_cursor = capacity - capacity / 8, .cache_size = cache_size};
}

/* Returns the first location from `from` on that is in use, or that is free, or else `end`. */
static uint64_t first_that_is(const struct free_blocks *free_blocks, bool in_use, uint64_t from,
                              uint64_t end)
{
    for (; from < end; from = (from | 63) + 1) {
        uint64_t word = bitmap_word(&free_blocks->in_use, from / 64);
        uint64_t matches = (in_use ? word : ~word) >> from % 64;
        if (matches)
            return min_u64(from + (uint64_t)__builtin_ctzll(matches), end);
    }
    return end;
}

static uint64_t claim(struct free_blocks *free_blocks, uint64_t location)
{
    assert(location < free_blocks->capacity);
    bitmap_set(&free_blocks->in_use, location / 64, UINT64_C(1) << location % 64);
    free_blocks->used++;
    return location;
}

static uint64_t claim_next(struct free_blocks *free_blocks, uint64_t *cursor)
{
    if (*cursor < free_blocks->capacity && bitmap_set_if_clear(&free_blocks->in_use, *cursor)) {
        free_blocks->used++;
        return (*cursor)++;
    }
    uint64_t location = first_that_is(free_blocks, false, *cursor, free_blocks->capacity);
    if (location == free_blocks->capacity)
        location = first_that_is(free_blocks, false, 0, free_blocks->capacity);
    *cursor = location + 1;
    return claim(free_blocks, location);
}

uint64_t free_blocks_take_next(struct free_blocks *free_blocks)
{
    return claim_next(free_blocks, &free_blocks->cursor);
}

uint64_t free_blocks_take(struct free_blocks *free_blocks, struct plan *plan)
{
    if (free_blocks->cached_free == 0) {
        free_blocks->cached_free = free_blocks->cache_size;
        plan_metadata(plan, TABLE_FREE_BLOCKS, GET_HIT, free_blocks->cache_size, 0);
    }
    free_blocks->cached_free--;
    return free_blocks_take_next(free_blocks);
}

uint64_t free_blocks_take_at(struct free_blocks *free_blocks, uint64_t wanted)
{
    return wanted < free_blocks->capacity && !free_blocks_in_use(free_blocks, wanted)
               ? claim(free_blocks, wanted)
               : claim_next(free_blocks, &free_blocks->spare_cursor);
}

void free_blocks_return(struct free_blocks *free_blocks, uint64_t location, struct plan *plan)
{
    bitmap_clear(&free_blocks->in_use, location / 64, UINT64_C(1) << location % 64);
    free_blocks->used--;
    if (plan->lists_freed)
        plan_freed(plan, location);
    if (++free_blocks->cached_returned == free_blocks->cache_size) {
        free_blocks->cached_returned = 0;
        plan_metadata(plan, TABLE_FREE_BLOCKS, PUT_NEW, free_blocks->cache_size, 0);
    }
}

static bool find_run(const struct free_blocks *free_blocks, uint64_t from, uint32_t length,
                     uint64_t *first)
{
    for (;;) {
        *first = first_that_is(free_blocks, false, from, free_blocks->capacity);
        if (*first + length > free_blocks->capacity)
            return false;
        from = first_that_is(free_blocks, true, *first, *first + length);
        if (from == *first + length)
            return true;
    }
}

/* Returns the bits of the word of `from` that stand for the locations from there up to `end`. */
static uint64_t bits_between(uint64_t from, uint64_t end)
{
    return UINT64_MAX >> (64 - min_u64(end - from, 64)) << from % 64;
}

bool free_blocks_take_run(struct free_blocks *free_blocks, uint32_t length, uint64_t *first)
{
    if (!find_run(free_blocks, free_blocks->cursor, length, first) &&
        !find_run(free_blocks, 0, length, first))
        return false;
    uint64_t end = free_blocks->cursor = *first + length;
    for (uint64_t from = *first; from < end; from = (from | 63) + 1)
        bitmap_set(&free_blocks->in_use, from / 64, bits_between(from, end));
    free_blocks->used += length;
    return true;
}

void free_blocks_return_run(struct free_blocks *free_blocks, uint64_t first, uint32_t length,
                            struct plan *plan)
{
    for (uint64_t from = first; from < first + length; from = (from | 63) + 1)
        bitmap_clear(&free_blocks->in_use, from / 64, bits_between(from, first + length));
    free_blocks->used -= length;
    for (uint32_t at = 0; plan->lists_freed && at < length; at++)
        plan_freed(plan, first + at);
}
