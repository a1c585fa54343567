/* The completion of an operation that has several parts.
 *
 * A part may be reported before its time: a model that knows at once when it will finish says so
 * at once, and no event is needed. One that does not know (a disk that reorders its queue, a real
 * device) holds the io and lets go later. `done` runs when the last holder lets go, and must read
 * the time from `finish_ns`, not from the clock. */
#pragma once

#include "kernel/base.h"
#include "kernel/error.h"

struct io {
    int64_t finish_ns;
    uint32_t holders;
    void (*done)(struct io *io);

    /* The rest belongs to whoever opened it. */
    void *owner;
    struct io *parent;
    int64_t start_ns, due_ns;
    uint64_t tag;
    uint32_t blocks, stream;
    struct io *next; /* also links the pool's free ones */

    struct io *next_allocated;
};

/* Recycles ios, so allocation stops once the most that are ever open have been. Starts zeroed. */
struct io_pool {
    struct io *free, *allocated;
};

NOINLINE bool io_pool_grow(struct io_pool *pool, struct error *error);
void io_pool_release(struct io_pool *pool);

/* The caller is the first holder. NULL when out of memory. */
static inline struct io *io_open(struct io_pool *pool, void (*done)(struct io *io), void *owner,
                                 struct error *error)
{
    if (!pool->free && !io_pool_grow(pool, error))
        return NULL;
    struct io *io = pool->free;
    pool->free = io->next;
    io->finish_ns = 0;
    io->holders = 1;
    io->done = done;
    io->owner = owner;
    return io;
}

static inline void io_close(struct io_pool *pool, struct io *io)
{
    io->next = pool->free;
    pool->free = io;
}

/* The io finishes no sooner than this. */
static inline void io_extend(struct io *io, int64_t finish_ns)
{
    io->finish_ns = max_i64(io->finish_ns, finish_ns);
}

static inline void io_hold(struct io *io)
{
    io->holders++;
}

static inline void io_put(struct io *io, int64_t finish_ns)
{
    assert(io->holders > 0);
    io_extend(io, finish_ns);
    if (--io->holders == 0)
        io->done(io);
}

/* Holds the io and adds it to a list of waiters, which starts as NULL. It may be in several. */
bool io_wait_in(struct io **waiters, struct io *io, struct io_pool *pool, struct error *error);
/* Lets go of every io in the list, and empties it. */
void io_wake_all(struct io **waiters, int64_t finish_ns, struct io_pool *pool);
