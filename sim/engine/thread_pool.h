/* The order in which a pool of threads finishes its requests.
 *
 * Each waiting request has a thread of its own, and the scheduler runs those in no set order. The
 * engine still serves them in turn, so the pool only swaps their completions: it holds as many
 * requests back as were waiting, and whenever a core has served one, a random one of them ends.
 * That keeps the mean latency, and makes the wait geometric. */
#pragma once

#include "engine/machine.h"

/* The threads that nbdkit gives a connection. */
enum { POOL_THREADS = 16 };

struct thread_pool {
    struct machine *machine;
    struct held_request {
        struct io *io;
        int64_t handover_ns;
    } held[POOL_THREADS];
    size_t count;
    uint64_t draws;
    int64_t changed_ns; /* Requests issued from now on show the latest change of `count`. */
    struct event idle;
};

bool thread_pool_init(struct thread_pool *pool, struct machine *machine);
/* Takes a read or write that a core has just served. Its account must begin at its issue. */
void thread_pool_reorder(struct thread_pool *pool, const struct service *service,
                         struct held_request request);
