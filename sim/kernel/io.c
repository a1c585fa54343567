#include "kernel/io.h"

#include "base/memory.h"

#include <stdlib.h>

bool io_pool_grow(struct io_pool *pool, size_t size, struct error *error)
{
    struct io *io = memory_alloc(1, size, error);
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

void waiter_pool_release(struct waiter_pool *pool)
{
    while (pool->allocated) {
        struct waiter *waiter = pool->allocated;
        pool->allocated = waiter->next_allocated;
        free(waiter);
    }
}

bool io_wait_in(struct waiter **list, struct io *io, struct waiter_pool *pool, struct error *error)
{
    struct waiter *waiter = pool->free;
    if (waiter) {
        pool->free = waiter->next;
    } else {
        if (!(waiter = memory_alloc(1, sizeof *waiter, error)))
            return false;
        waiter->next_allocated = pool->allocated;
        pool->allocated = waiter;
    }
    io_hold(io);
    waiter->io = io;
    waiter->next = *list;
    *list = waiter;
    return true;
}

struct io *io_take_first(struct waiter **list, struct waiter_pool *pool)
{
    struct waiter *waiter = *list;
    *list = waiter->next;
    waiter->next = pool->free;
    pool->free = waiter;
    return waiter->io;
}

void io_wake_all(struct waiter **list, int64_t finish_ns, struct waiter_pool *pool)
{
    while (*list)
        io_put(io_take_first(list, pool), finish_ns);
}
