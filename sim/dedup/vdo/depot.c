#include "dedup/vdo/depot.h"

#include "base/memory.h"

#include <stdlib.h>

static uint64_t capacity_of(const struct depot *depot)
{
    return depot->store->free_blocks.capacity;
}

bool depot_init(struct depot *depot, struct block_store *store, uint64_t slab_blocks,
                struct error *error)
{
    *depot = (struct depot){store, .slab_blocks = slab_blocks};
    depot->slabs = (capacity_of(depot) + slab_blocks - 1) / slab_blocks;
    return (depot->used = memory_alloc(depot->slabs, sizeof *depot->used, error)) &&
           (depot->blocks = table_create(capacity_of(depot) * sizeof *depot->blocks, error));
}

void depot_release(struct depot *depot)
{
    if (depot->blocks)
        table_destroy(depot->blocks, capacity_of(depot) * sizeof *depot->blocks);
    free(depot->used);
}

static uint64_t end_of(const struct depot *depot, uint64_t slab)
{
    return min_u64(capacity_of(depot), (slab + 1) * depot->slab_blocks);
}

NOINLINE static void open_slab(struct depot *depot)
{
    uint64_t best = 0, most_free = 0;
    for (uint64_t slab = 0; slab < depot->opened_slabs; slab++) {
        uint64_t free_blocks = end_of(depot, slab) - slab * depot->slab_blocks - depot->used[slab];
        best = free_blocks > most_free ? slab : best;
        most_free = max_u64(most_free, free_blocks);
    }
    if (2 * most_free < depot->slab_blocks && depot->opened_slabs < depot->slabs)
        best = depot->opened_slabs++;
    depot->cursor = best * depot->slab_blocks;
    depot->slab_end = end_of(depot, best);
}

static void take(struct depot *depot, uint64_t location)
{
    free_blocks_take_at(&depot->store->free_blocks, location);
    depot->used[location / depot->slab_blocks]++;
}

static void give_back(struct depot *depot, uint64_t location)
{
    free_blocks_return(&depot->store->free_blocks, location, &depot->store->plan);
    depot->used[location / depot->slab_blocks]--;
}

block_id depot_allocate(struct depot *depot, struct fingerprint content)
{
    struct block_store *store = depot->store;
    if (store_is_full(store))
        return NO_BLOCK;
    while (depot->cursor == depot->slab_end ||
           free_blocks_in_use(&store->free_blocks, depot->cursor)) {
        if (depot->cursor == depot->slab_end)
            open_slab(depot);
        else
            depot->cursor++;
    }
    struct physical_block *physical = &depot->blocks[depot->cursor];
    for (block_id old = physical->first, next; old != NO_BLOCK; old = next) {
        next = store->blocks[old].own[NEXT_FRAGMENT];
        store_drop_record(store, old);
    }
    *physical = (struct physical_block){.first = store_add_record(store, content, depot->cursor++)};
    depot_reference(depot, physical->first);
    return physical->first;
}

block_id depot_find(const struct depot *depot, uint64_t location, struct fingerprint content)
{
    const struct block *records = depot->store->blocks;
    block_id block = depot->blocks[location].first;
    while (block != NO_BLOCK && !fingerprint_equal(records[block].content, content))
        block = records[block].own[NEXT_FRAGMENT];
    return block;
}

void depot_reference(struct depot *depot, block_id block)
{
    struct block *record = &depot->store->blocks[block];
    bool is_new = record->references++ == 0;
    if (depot->blocks[record->location].references++ == 0)
        take(depot, record->location);
    else
        depot->store->packed_records += is_new;
}

void depot_unreference(struct depot *depot, block_id block)
{
    struct block *record = &depot->store->blocks[block];
    bool is_last = --record->references == 0;
    if (--depot->blocks[record->location].references == 0)
        give_back(depot, record->location);
    else
        depot->store->packed_records -= is_last;
}

void depot_pack(struct depot *depot, block_id block, block_id host)
{
    struct block *records = depot->store->blocks, *record = &records[block];
    assert(record->references == 1);
    depot_unreference(depot, block);
    depot->blocks[record->location].first = NO_BLOCK;
    record->location = records[host].location;
    record->own[NEXT_FRAGMENT] = records[host].own[NEXT_FRAGMENT];
    records[host].own[NEXT_FRAGMENT] = block;
    depot_reference(depot, block);
}
