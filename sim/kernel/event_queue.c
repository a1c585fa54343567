#include "kernel/event_queue.h"

#include "base/memory.h"

#include <stdlib.h>

static bool precedes(const struct event *a, const struct event *b)
{
    return a->time_ns != b->time_ns ? a->time_ns < b->time_ns : a->sequence < b->sequence;
}

static void place(struct event_queue *queue, struct event *event, size_t position)
{
    queue->heap[position] = event;
    event->position = position;
}

/* Fills the hole at `position` with the event, sifting it up or down to where it belongs. */
static void settle(struct event_queue *queue, struct event *event, size_t position)
{
    struct event **heap = queue->heap;
    for (; position > 1 && precedes(event, heap[position / 2]); position /= 2)
        place(queue, heap[position / 2], position);
    for (size_t child; (child = 2 * position) <= queue->count; position = child) {
        if (child < queue->count && precedes(heap[child + 1], heap[child]))
            child++;
        if (!precedes(heap[child], event))
            break;
        place(queue, heap[child], position);
    }
    place(queue, event, position);
}

void event_queue_release(struct event_queue *queue)
{
    free(queue->heap);
}

bool event_register(struct event_queue *queue, struct event *event, void (*fire)(void *owner),
                    void *owner, struct error *error)
{
    *event = (struct event){.fire = fire, .owner = owner};
    queue->registered++;
    return array_reserve(queue->heap, queue->capacity, queue->registered + 1, error);
}

void event_schedule(struct event_queue *queue, struct event *event, int64_t time_ns)
{
    assert(event_is_scheduled(event) || queue->count < queue->registered);
    event->time_ns = max_i64(time_ns, queue->now_ns);
    event->sequence = queue->sequence++;
    settle(queue, event, event_is_scheduled(event) ? event->position : ++queue->count);
}

void event_cancel(struct event_queue *queue, struct event *event)
{
    if (!event_is_scheduled(event))
        return;
    struct event *last = queue->heap[queue->count--];
    if (last != event)
        settle(queue, last, event->position);
    event->position = 0;
}

bool event_queue_step(struct event_queue *queue)
{
    if (queue->count == 0)
        return false;
    struct event *event = queue->heap[1];
    event_cancel(queue, event);
    queue->now_ns = max_i64(queue->now_ns, event->time_ns);
    event->fire(event->owner);
    return true;
}
