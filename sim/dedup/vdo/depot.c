#include "dedup/vdo/depot.h"

#include "base/memory.h"

#include <stdlib.h>

void depot_release(struct depot *depot)
{
    table_destroy(depot->blocks, depot->block_capacity * sizeof *depot->blocks);
    free(depot->used);
}

static uint64_t end_of(const struct depot *depot, uint64_t slab)
{
    return min_u64(store_capacity(depot->scheme->store), (slab + 1) * depot->slab_blocks);
}

static bool add_slab(struct depot *depot)
{
    struct error *error = depot->scheme->error;
    uint64_t end = end_of(depot, depot->opened_slabs);
    if (end >= UINT32_MAX) /* The index keeps a location in 32 bits. */
        return fail_run(error, "vdo: the slabs in use span 16 TiB, which is the limit");
    if (!table_reserve(depot->blocks, depot->block_capacity, end, error) ||
        !array_reserve(depot->used, depot->slab_capacity, depot->opened_slabs + 1, error))
        return false;
    depot->used[depot->opened_slabs++] = 0;
    return true;
}

static bool open_slab(struct depot *depot)
{
    uint64_t best = 0, most_free = 0;
    for (uint64_t slab = 0; slab < depot->opened_slabs; slab++) {
        uint64_t free_blocks = end_of(depot, slab) - slab * depot->slab_blocks - depot->used[slab];
        best = free_blocks > most_free ? slab : best;
        most_free = max_u64(most_free, free_blocks);
    }
    if (2 * most_free < depot->slab_blocks &&
        depot->opened_slabs * depot->slab_blocks < store_capacity(depot->scheme->store)) {
        best = depot->opened_slabs;
        if (!add_slab(depot))
            return false;
    }
    depot->cursor = best * depot->slab_blocks;
    depot->slab_end = end_of(depot, best);
    return true;
}

block_id depot_allocate(struct depot *depot, struct fingerprint content)
{
    struct block_store *store = depot->scheme->store;
    if (store_is_full(store))
        return NO_BLOCK;
    while (depot->cursor == depot->slab_end || depot->blocks[depot->cursor].references > 0) {
        if (depot->cursor < depot->slab_end)
            depot->cursor++;
        else if (!open_slab(depot))
            return NO_BLOCK;
    }
    struct physical_block *physical = &depot->blocks[depot->cursor];
    for (block_id old = physical->first, next; old != NO_BLOCK; old = next) {
        next = fragment_of(depot, old)->next;
        store_drop_block(store, old);
    }
    *physical = (struct physical_block){.first = store_add_block(store, content, depot->cursor++)};
    depot_reference(depot, physical->first);
    return physical->first;
}

block_id depot_find(const struct depot *depot, uint64_t location, struct fingerprint content)
{
    block_id block = depot->blocks[location].first;
    while (block != NO_BLOCK &&
           !fingerprint_equal(store_content(depot->scheme->store, block), content))
        block = fragment_of(depot, block)->next;
    return block;
}

void depot_reference(struct depot *depot, block_id block)
{
    struct block_store *store = depot->scheme->store;
    uint64_t location = store_location(store, block);
    bool is_new = store_add_references(store, block, 1) == 1;
    if (depot->blocks[location].references++ > 0) {
        depot->scheme->packed_blocks += is_new;
        return;
    }
    store_take_location(store, location);
    depot->used[location / depot->slab_blocks]++;
}

void depot_unreference(struct depot *depot, block_id block)
{
    struct block_store *store = depot->scheme->store;
    uint64_t location = store_location(store, block);
    bool is_last = store_add_references(store, block, -1) == 0;
    if (--depot->blocks[location].references > 0) {
        depot->scheme->packed_blocks -= is_last;
        return;
    }
    store_return_location(store, location);
    depot->used[location / depot->slab_blocks]--;
}

void depot_pack(struct depot *depot, block_id block, block_id host)
{
    struct block_store *store = depot->scheme->store;
    assert(store_references(store, block) == 1);
    depot_unreference(depot, block);
    depot->blocks[store_location(store, block)].first = NO_BLOCK;
    store_set_location(store, block, store_location(store, host));
    fragment_of(depot, block)->next = fragment_of(depot, host)->next;
    fragment_of(depot, host)->next = block;
    depot_reference(depot, block);
}
