/* The DirtyQueue: blocks that were written offline and await the background job, oldest first.
 * The digest and both addresses of an entry are in the block's record. A zeroed queue is empty. */
#pragma once

#include "dedup/block.h"
#include "kernel/error.h"

struct dirty_queue {
    block_id *ring; /* a removed entry stays as NO_BLOCK until it reaches the front */
    size_t capacity;
    uint32_t front, end;
    uint64_t count;
};

void dirty_queue_release(struct dirty_queue *queue);
bool dirty_queue_reserve(struct dirty_queue *queue, size_t more, struct error *error);

void dirty_queue_push(struct dirty_queue *queue, struct block *blocks, block_id block,
                      uint64_t address);
void dirty_queue_remove(struct dirty_queue *queue, const struct block *blocks, block_id block);

/* The entry `ahead` places behind the front: NO_BLOCK if it was removed or there is none. */
static inline block_id dirty_queue_peek(const struct dirty_queue *queue, uint32_t ahead)
{
    if (ahead >= queue->end - queue->front)
        return NO_BLOCK;
    return queue->ring[(queue->front + ahead) & (queue->capacity - 1)];
}
