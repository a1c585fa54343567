/* The DirtyQueue holds the blocks that were written offline and await the background job, oldest
 * first. An entry's fingerprint and its logical and physical addresses are in the block's record.
 */
#include "store/layout.h"

#include "base/memory.h"

static block_id *slot_at(const struct dirty_queue *queue, uint32_t position)
{
    return &queue->ring[position & (queue->capacity - 1)];
}

static uint64_t address_of(const struct block *record)
{
    return (uint64_t)record->address_high << 32 | record->address_low;
}

static bool grow(struct dirty_queue *queue, size_t needed, struct error *error)
{
    if (needed > MAX_BLOCKS)
        return fail_run(error, "the DirtyQueue is at its limit of %d entries", MAX_BLOCKS);
    size_t capacity = power_of_two_at_least(max_u64(needed, 1024));
    block_id *ring = table_create(capacity * sizeof *ring, error);
    if (!ring)
        return false;
    for (uint32_t at = queue->front; at != queue->end; at++)
        ring[at & (capacity - 1)] = *slot_at(queue, at);
    table_destroy(queue->ring, queue->capacity * sizeof *ring);
    queue->ring = ring;
    queue->capacity = capacity;
    return true;
}

bool store_reserve_dirty(struct block_store *store, size_t blocks)
{
    size_t needed = (size_t)(store->dirty.end - store->dirty.front) + blocks;
    return needed <= store->dirty.capacity || grow(&store->dirty, needed, store->error);
}

void store_add_dirty(struct block_store *store, block_id block, uint64_t address)
{
    struct dirty_queue *queue = &store->dirty;
    assert(queue->end - queue->front < queue->capacity);
    store->blocks[block].queue_position = queue->end;
    store->blocks[block].address_high = (uint32_t)(address >> 32);
    store->blocks[block].address_low = (uint32_t)address;
    *slot_at(queue, queue->end++) = block;
    queue->count++;
}

void store_remove_dirty(struct block_store *store, block_id block)
{
    struct dirty_queue *queue = &store->dirty;
    struct block *record = &store->blocks[block];
    assert(*slot_at(queue, record->queue_position) == block);
    *slot_at(queue, record->queue_position) = NO_BLOCK;
    record->queue_position = record->address_high = record->address_low = 0;
    queue->count--;
    while (queue->front != queue->end && *slot_at(queue, queue->front) == NO_BLOCK)
        queue->front++;
}

void store_requeue_oldest(struct block_store *store)
{
    if (store->dirty.count == 0)
        return;
    block_id block = *slot_at(&store->dirty, store->dirty.front);
    uint64_t address = address_of(&store->blocks[block]);
    store_remove_dirty(store, block);
    store_add_dirty(store, block, address);
}

bool store_is_dirty(const struct block_store *store, block_id block)
{
    return store->dirty.count > 0 &&
           *slot_at(&store->dirty, store->blocks[block].queue_position) == block &&
           store->blocks[block].queue_position - store->dirty.front <
               store->dirty.end - store->dirty.front;
}

static void prefetch_oldest(const struct block_store *store)
{
    const struct dirty_queue *queue = &store->dirty;
    block_id group[PREFETCH_GROUP];
    for (uint32_t at = 0; at < PREFETCH_GROUP; at++)
        group[at] = at < queue->end - queue->front ? *slot_at(queue, queue->front + at) : NO_BLOCK;
    store_prefetch_lookups(store, group);
    for (uint32_t at = 0; at < PREFETCH_GROUP; at++)
        store_prefetch_address(store, address_of(&store->blocks[group[at]]));
}

struct mapping store_take_dirty(struct block_store *store)
{
    assert(store->dirty.count > 0);
    if (store->dirty.taken++ % PREFETCH_GROUP == 0)
        prefetch_oldest(store);
    block_id block = *slot_at(&store->dirty, store->dirty.front);
    struct mapping mapping = store_recall(store, address_of(&store->blocks[block]));
    store_remove_dirty(store, block);
    return mapping;
}

uint64_t store_dirty_blocks(const struct block_store *store)
{
    return store->dirty.count;
}
