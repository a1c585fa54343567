/* Blocks come and go here, with their records and their locations. */
#include "store/layout.h"

#include "base/memory.h"

/* The record that was freed last is reused first, since it is still in the processor's cache. */
block_id store_add_block(struct block_store *store, struct fingerprint content, uint64_t location)
{
    block_id block = store->first_unused;
    if (block != NO_BLOCK)
        store->first_unused = store->blocks[block].next_unused;
    else
        block = (block_id)store->block_end++;
    assert(block < store->block_capacity);
    store->blocks[block] = (struct block){.content = content};
    store_set_location(store, block, location);
    return block;
}

void store_drop_block(struct block_store *store, block_id block)
{
    store->blocks[block].place_low = 0;
    store->blocks[block].next_unused = store->first_unused;
    if (store->extensions)
        store->extensions[block] = (struct block_extension){0};
    store->first_unused = block;
}

block_id store_allocate(struct block_store *store, struct fingerprint content)
{
    if (store_is_full(store))
        return NO_BLOCK;
    return store_add_block(store, content, free_blocks_take(&store->free_blocks, &store->plan));
}

block_id store_allocate_at(struct block_store *store, struct fingerprint content, uint64_t wanted)
{
    if (store_is_full(store))
        return NO_BLOCK;
    return store_add_block(store, content, free_blocks_take_at(&store->free_blocks, wanted));
}

block_id store_allocate_set_aside(struct block_store *store, struct fingerprint content,
                                  uint64_t location)
{
    store->free_blocks.set_aside--;
    return store_add_block(store, content, location);
}

block_id store_allocate_extent(struct block_store *store, struct fingerprint content,
                               uint32_t length)
{
    assert(length > 0 && length - 1 <= UINT16_MAX);
    uint64_t location;
    store->spare_blocks = 0;
    if (!table_reserve(store->extensions, store->extension_capacity, store->block_capacity,
                       store->error) ||
        !bitmap_reserve(&store->free_blocks.in_use, length / 64 + 2, store->error) ||
        !free_blocks_take_run(&store->free_blocks, length, &location))
        return NO_BLOCK;
    block_id block = store_add_block(store, content, location);
    store->extensions[block].further_locations = (uint16_t)(length - 1);
    return block;
}

void store_free(struct block_store *store, block_id block)
{
    uint32_t length = store_length(store, block);
    if (length == 1)
        free_blocks_return(&store->free_blocks, store_location(store, block), &store->plan);
    else
        free_blocks_return_run(&store->free_blocks, store_location(store, block), length,
                               &store->plan);
    store_drop_block(store, block);
}

void store_relocate(struct block_store *store, block_id block, uint64_t wanted)
{
    uint64_t from = store_location(store, block);
    uint64_t to = free_blocks_take_at(&store->free_blocks, wanted);
    free_blocks_return(&store->free_blocks, from, &store->plan);
    store_set_location(store, block, to);
    plan_move(&store->plan, from, to);
}

bool store_location_is_used(const struct block_store *store, uint64_t location)
{
    return free_blocks_in_use(&store->free_blocks, location);
}

uint64_t store_skip_locations(struct block_store *store, uint64_t count)
{
    uint64_t first = store->free_blocks.cursor;
    store->free_blocks.cursor = min_u64(first + count, store->free_blocks.capacity);
    return first;
}

uint64_t store_set_aside(struct block_store *store)
{
    store->spare_blocks = 0;
    if (store_is_full(store) || !bitmap_reserve(&store->free_blocks.in_use, 1, store->error))
        return NO_LOCATION;
    store->free_blocks.set_aside++;
    return free_blocks_take_next(&store->free_blocks);
}

void store_set_aside_at(struct block_store *store, uint64_t location)
{
    store_take_location(store, location);
    store->free_blocks.set_aside++;
}

void store_take_location(struct block_store *store, uint64_t location)
{
    assert(!store_location_is_used(store, location));
    free_blocks_take_at(&store->free_blocks, location);
}

void store_return_location(struct block_store *store, uint64_t location)
{
    free_blocks_return(&store->free_blocks, location, &store->plan);
}
