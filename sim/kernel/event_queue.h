/* The clock and the events that are due on it: a binary heap ordered by time, then by the order
 * of scheduling. An event lives inside its owner and is scheduled again and again, so scheduling
 * neither allocates nor fails. */
#pragma once

#include "kernel/base.h"
#include "kernel/error.h"

struct event {
    int64_t time_ns;
    uint64_t sequence;
    size_t position; /* in the heap, from 1; 0 while not scheduled */
    void (*fire)(void *owner);
    void *owner;
};

/* A zeroed queue is empty, at time 0. */
struct event_queue {
    int64_t now_ns;
    bool real_time; /* the clock follows the wall, so nobody may skip it forward */
    uint64_t sequence;
    struct event **heap;
    size_t count, registered, capacity;
};

void event_queue_release(struct event_queue *queue);

/* Makes room for one more event, which starts out not scheduled. */
bool event_register(struct event_queue *queue, struct event *event, void (*fire)(void *owner),
                    void *owner, struct error *error);

/* Schedules the event, or moves it if it is scheduled. A time in the past means now. */
void event_schedule(struct event_queue *queue, struct event *event, int64_t time_ns);
void event_cancel(struct event_queue *queue, struct event *event);

/* Moves the clock to the first event and fires it. False if there is none. */
bool event_queue_step(struct event_queue *queue);

static inline bool event_is_scheduled(const struct event *event)
{
    return event->position != 0;
}

static inline int64_t event_queue_next_ns(const struct event_queue *queue)
{
    return queue->count ? queue->heap[1]->time_ns : NEVER;
}

/* For an event's handler that wants to go on at `time_ns`. If nothing else is due first, the clock
 * moves there and the result is true, which spares the heap. Otherwise the event is scheduled and
 * the handler must return. */
static inline bool event_continue_at(struct event_queue *queue, struct event *event,
                                     int64_t time_ns)
{
    if (time_ns < event_queue_next_ns(queue) && !queue->real_time) {
        queue->now_ns = max_i64(queue->now_ns, time_ns);
        return true;
    }
    event_schedule(queue, event, time_ns);
    return false;
}
