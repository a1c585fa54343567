#include "models/host/flush_queue.h"

#include "base/memory.h"
#include "base/sort.h"

#include <stdlib.h>

#define FLUSH_MARK UINT64_MAX

void flush_queue_release(struct flush_queue *queue)
{
    free(queue->dirtied);
    ring_release(&queue->due);
    waiter_pool_release(&queue->links);
}

static bool list(struct flush_queue *queue, uint64_t address, struct error *error)
{
    if (!array_reserve(queue->dirtied, queue->dirtied_capacity, queue->dirtied_count + 1, error))
        return false;
    queue->dirtied[queue->dirtied_count++] = address;
    return true;
}

bool flush_queue_note(struct flush_queue *queue, uint64_t address, const struct content_map *dirty,
                      struct error *error)
{
    if (queue->dirtied_count > dirty->capacity) {
        queue->is_listing = false;
        queue->dirtied_count = 0;
    }
    return !queue->is_listing || list(queue, address, error);
}

bool flush_queue_add(struct flush_queue *queue, struct io *io, const struct content_map *dirty,
                     struct error *error)
{
    for (size_t at = 0; !queue->is_listing && at < dirty->capacity; at++)
        if (dirty->slots[at].key && !list(queue, dirty->slots[at].key - 1, error))
            return false;
    queue->is_listing = true;
    if (!list(queue, FLUSH_MARK, error))
        return false;
    sort_words(queue->dirtied, queue->dirtied_count);
    for (size_t at = 0; at < queue->dirtied_count; at++)
        if (!ring_push(&queue->due, queue->dirtied[at], error))
            return false;
    queue->dirtied_count = 0;

    struct waiter *link = NULL;
    if (!io_wait_in(&link, io, &queue->links, error))
        return false;
    *(queue->first ? &queue->last->next : &queue->first) = link;
    queue->last = link;
    return true;
}

bool flush_queue_next_page(struct flush_queue *queue, uint64_t *address)
{
    if (!queue->first || ring_peek(&queue->due, 0) == FLUSH_MARK)
        return false;
    *address = ring_pop(&queue->due);
    return true;
}

struct io *flush_queue_take(struct flush_queue *queue)
{
    assert(ring_peek(&queue->due, 0) == FLUSH_MARK);
    ring_pop(&queue->due);
    return io_take_first(&queue->first, &queue->links);
}
