/* The order in which a plug-in's job takes its deferred blocks: the highest priority first, and
 * then the oldest. It is a binary heap that knows where each block is. */
#pragma once

#include "store/store.h"

struct deferral {
    int64_t priority;
    uint64_t number; /* How many blocks were deferred before this one. */
    uint64_t address;
    block_id block;
};

/* A queue starts zeroed. Its first deferral is the next to be taken. */
struct deferral_queue {
    struct deferral *heap;
    size_t count, capacity;
    uint32_t *places; /* Each queued block's place in the heap. */
    size_t place_capacity;
    uint64_t added;
};

bool queue_add(struct deferral_queue *queue, block_id block, uint64_t address, struct error *error);
/* The block must be in the queue for these two. */
void queue_remove(struct deferral_queue *queue, block_id block);
void queue_prioritize(struct deferral_queue *queue, block_id block, int64_t priority);
void queue_release(struct deferral_queue *queue);
