/* An io tracks the completion of an operation that has several parts, by counting references.
 *
 * A model that can compute a part's finish time at once reports it with io_extend, and needs no
 * event. One that cannot, such as a disk that reorders its queue or a real device, takes a
 * reference with io_hold and drops it later with io_put. `done` runs when the last reference is
 * dropped. That may be before the finish time, so `done` must read `finish_ns` and not the
 * clock. */
#pragma once

#include "base/base.h"
#include "base/error.h"

struct io {
    int64_t finish_ns;
    uint32_t holders;
    void (*done)(struct io *io);

    /* The remaining fields are for the use of the code that opened the io. */
    void *owner;
    struct io *parent;
    int64_t start_ns, due_ns;
    uint64_t tag;
    uint32_t blocks, stream;
    struct io *next; /* This also links the pool's free list. */

    void *detail; /* This starts as NULL, and stays with the io when that is recycled. */
    struct io *next_allocated;
};

/* A pool recycles ios, so it allocates only when more are open than ever before. It starts
 * zeroed. */
struct io_pool {
    struct io *free, *allocated;
};

NOINLINE bool io_pool_grow(struct io_pool *pool, struct error *error);
void io_pool_release(struct io_pool *pool);

/* Returns an io on which the caller holds the only reference, or NULL if memory runs out. */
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

/* Makes the io finish no earlier than `finish_ns`. */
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

/* Takes a reference on the io and adds it to a list of waiters, which starts as NULL. An io may
 * wait in several lists. */
bool io_wait_in(struct io **waiters, struct io *io, struct io_pool *pool, struct error *error);
/* Drops the reference on every io in the list, and empties the list. */
void io_wake_all(struct io **waiters, int64_t finish_ns, struct io_pool *pool);
