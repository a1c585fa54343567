#include "kernel/io.h"

#include "kernel/memory.h"

#include <stdlib.h>

bool io_pool_grow(struct io_pool *pool, struct error *error)
{
    struct io *io = allocate(1, sizeof *io, error);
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
