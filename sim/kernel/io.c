#include "kernel/io.h"

#include "base/memory.h"

#include <stdlib.h>

bool io_pool_grow(struct io_pool *pool, struct error *error)
{
    struct io *io = memory_alloc(1, sizeof *io, error);
    if (!io)
        return false;
    io->next_allocated = pool->allocated;
    pool->allocated = io;
    io_close(pool, io);
    return true;
}

void io_pool_release(struct io_pool *pool)
{
    while (pool->allocated) {
        struct io *io = pool->allocated;
        pool->allocated = io->next_allocated;
        free(io);
    }
}

bool io_wait_in(struct io **waiters, struct io *io, struct io_pool *pool, struct error *error)
{
    struct io *link = io_open(pool, NULL, NULL, error);
    if (!link)
        return false;
    io_hold(io);
    link->parent = io;
    link->next = *waiters;
    *waiters = link;
    return true;
}

void io_wake_all(struct io **waiters, int64_t finish_ns, struct io_pool *pool)
{
    while (*waiters) {
        struct io *link = *waiters, *waiter = link->parent;
        *waiters = link->next;
        io_close(pool, link);
        io_put(waiter, finish_ns);
    }
}
