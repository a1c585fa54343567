/* The DirtyQueue holds the blocks that were written offline and await the background job, oldest
 * first. An entry's fingerprint and its logical and physical addresses are in the block's record. A
 * zeroed queue is empty. */
#pragma once

#include "store/block.h"
#include "base/error.h"

struct dirty_queue {
    block_id *ring; /* A removed entry stays as NO_BLOCK until it reaches the front. */
    size_t capacity;
    uint32_t front, end;
    uint64_t count;
};

void dirty_queue_release(struct dirty_queue *queue);
bool dirty_queue_reserve(struct dirty_queue *queue, size_t more, struct error *error);

void dirty_queue_push(struct dirty_queue *queue, struct block *blocks, block_id block,
                      uint64_t address);
void dirty_queue_remove(struct dirty_queue *queue, const struct block *blocks, block_id block);

/* Returns the entry `ahead` places behind the front, or NO_BLOCK if it was removed or there is
 * none. */
static inline block_id dirty_queue_peek(const struct dirty_queue *queue, uint32_t ahead)
{
    if (ahead >= queue->end - queue->front)
        return NO_BLOCK;
    return queue->ring[(queue->front + ahead) & (queue->capacity - 1)];
}
