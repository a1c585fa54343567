/* The event queue holds a run's clock and the events that are due on it.
 *
 * It is a binary heap ordered by time. Events that are due together fire in the order in which they
 * were scheduled, so a simulation is repeatable. An event is embedded in its owner and is
 * registered once, which reserves its slot in the heap. It can then be scheduled again and again,
 * and scheduling neither allocates nor fails. A simulation jumps from one event to the next,
 * whereas a live run sets the clock from real time. */
#pragma once

#include "base/base.h"
#include "base/error.h"

struct event {
    int64_t time_ns;
    uint64_t sequence;
    size_t position; /* Heap positions start at 1, and 0 means that it is not scheduled. */
    void (*fire)(void *owner);
    void *owner;
};

/* A zeroed queue is empty, at time 0. */
struct event_queue {
    int64_t now_ns;
    bool real_time; /* The clock follows real time, so nothing may skip it forward. */
    uint64_t sequence;
    struct event **heap;
    size_t count, registered, capacity;
};

void event_queue_release(struct event_queue *queue);

/* Initialises the event as not scheduled, and reserves a slot in the heap for it. */
bool event_register(struct event_queue *queue, struct event *event, void (*fire)(void *owner),
                    void *owner, struct error *error);

/* Schedules the event, or moves it if it is scheduled. A time in the past means now. */
void event_schedule(struct event_queue *queue, struct event *event, int64_t time_ns);
void event_cancel(struct event_queue *queue, struct event *event);

/* Advances the clock to the earliest event and fires it. Returns false if there is none. */
bool event_queue_step(struct event_queue *queue);

static inline bool event_is_scheduled(const struct event *event)
{
    return event->position != 0;
}

static inline int64_t event_queue_next_ns(const struct event_queue *queue)
{
    return queue->count ? queue->heap[1]->time_ns : NEVER;
}

/* Lets an event's handler continue at `time_ns` without going through the heap. If nothing else is
 * due by then and the clock is simulated, this advances the clock and returns true. Otherwise it
 * schedules the event and returns false, and the handler must return. */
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
