#include "catalog/plugin/queue.h"

#include "base/memory.h"

#include <stdlib.h>

static bool goes_before(const struct deferral *one, const struct deferral *other)
{
    return one->priority != other->priority ? one->priority > other->priority
                                            : one->number < other->number;
}

static void put_at(struct deferral_queue *queue, size_t place, struct deferral deferral)
{
    queue->heap[place] = deferral;
    queue->places[deferral.block] = (uint32_t)place;
}

/* Fills the hole at `place` with the deferral, which moves up or down to where it belongs. */
static void settle(struct deferral_queue *queue, size_t place, struct deferral deferral)
{
    const struct deferral *heap = queue->heap;
    for (; place > 0 && goes_before(&deferral, &heap[(place - 1) / 2]); place = (place - 1) / 2)
        put_at(queue, place, heap[(place - 1) / 2]);
    for (size_t child; (child = 2 * place + 1) < queue->count; place = child) {
        child += child + 1 < queue->count && goes_before(&heap[child + 1], &heap[child]);
        if (!goes_before(&heap[child], &deferral))
            break;
        put_at(queue, place, heap[child]);
    }
    put_at(queue, place, deferral);
}

bool queue_add(struct deferral_queue *queue, block_id block, uint64_t address, struct error *error)
{
    if (!array_reserve(queue->heap, queue->capacity, queue->count + 1, error) ||
        !array_reserve(queue->places, queue->place_capacity, (size_t)block + 1, error))
        return false;
    settle(queue, queue->count++, (struct deferral){0, queue->added++, address, block});
    return true;
}

void queue_remove(struct deferral_queue *queue, block_id block)
{
    size_t place = queue->places[block];
    if (place < --queue->count)
        settle(queue, place, queue->heap[queue->count]);
}

void queue_prioritize(struct deferral_queue *queue, block_id block, int64_t priority)
{
    struct deferral deferral = queue->heap[queue->places[block]];
    deferral.priority = priority;
    settle(queue, queue->places[block], deferral);
}

void queue_release(struct deferral_queue *queue)
{
    free(queue->heap);
    free(queue->places);
}
