#include "engine/thread_pool.h"

static void release_one(struct thread_pool *pool, int64_t at_ns)
{
    struct held_request *chosen = &pool->held[multiply_high(scramble(++pool->draws), pool->count)],
                        request = *chosen;
    *chosen = pool->held[--pool->count];
    io_put(request.io, at_ns + request.handover_ns);
}

static void release_all(void *owner)
{
    struct thread_pool *pool = owner;
    while (pool->count > 0)
        release_one(pool, pool->machine->events.now_ns);
}

/* The engine's queue is kept short but not empty. One more request is held back if this one waited
 * behind two others, and one fewer if behind less than one. The effect of either shows only after a
 * hand-over, so the next change waits for that. */
void thread_pool_reorder(struct thread_pool *pool, const struct service *service,
                         struct held_request request)
{
    struct machine *machine = pool->machine;
    struct account *account = request.io->account;
    int64_t served_ns = service->finish_ns - service_blocked_ns(service);
    int64_t wait_ns = service->start_ns - account->from_ns,
            length_ns = served_ns - service->start_ns;
    size_t wanted = pool->count;
    if (account->from_ns >= pool->changed_ns) {
        wanted += wait_ns > 2 * length_ns && wanted < POOL_THREADS - 1;
        wanted -= wait_ns < length_ns && wanted > 0;
        pool->changed_ns =
            wanted != pool->count ? served_ns + request.handover_ns : pool->changed_ns;
    }
    account->open_wait = WAIT_FOR_ENGINE;
    io_hold(request.io);
    pool->held[pool->count++] = request;
    while (pool->count > wanted)
        release_one(pool, served_ns);
    if (pool->count > 0)
        event_schedule(&machine->events, &pool->idle, served_ns + 1);
}

bool thread_pool_init(struct thread_pool *pool, struct machine *machine)
{
    pool->machine = machine;
    return event_register(&machine->events, &pool->idle, release_all, pool, machine->error);
}
