#include "store/dirty_queue.h"

#include "base/memory.h"

void dirty_queue_release(struct dirty_queue *queue)
{
    table_destroy(queue->ring, queue->capacity * sizeof *queue->ring);
}

bool dirty_queue_reserve(struct dirty_queue *queue, size_t more, struct error *error)
{
    size_t needed = (size_t)(queue->end - queue->front) + more;
    if (needed <= queue->capacity)
        return true;
    if (needed > MAX_BLOCKS)
        return fail_run(error, "the DirtyQueue is at its limit of %d entries", MAX_BLOCKS);
    size_t capacity = power_of_two_at_least(max_u64(needed, 1024));
    block_id *ring = table_create(capacity * sizeof *ring, error);
    if (!ring)
        return false;
    for (uint32_t at = queue->front; at != queue->end; at++)
        ring[at & (capacity - 1)] = queue->ring[at & (queue->capacity - 1)];
    dirty_queue_release(queue);
    queue->ring = ring;
    queue->capacity = capacity;
    return true;
}

void dirty_queue_push(struct dirty_queue *queue, struct block *blocks, block_id block,
                      uint64_t address)
{
    assert(queue->end - queue->front < queue->capacity);
    blocks[block].queue_position = queue->end;
    blocks[block].address_high = (uint32_t)(address >> 32);
    blocks[block].address_low = (uint32_t)address;
    queue->ring[queue->end++ & (queue->capacity - 1)] = block;
    queue->count++;
}

void dirty_queue_remove(struct dirty_queue *queue, const struct block *blocks, block_id block)
{
    queue->ring[blocks[block].queue_position & (queue->capacity - 1)] = NO_BLOCK;
    queue->count--;
    while (queue->front != queue->end && dirty_queue_peek(queue, 0) == NO_BLOCK)
        queue->front++;
}
