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
#include "kernel/account.h"

struct io {
    int64_t finish_ns;
    uint32_t holders;
    void (*done)(struct io *io);

    void *owner;
    struct account *account; /* The layers below add to this, unless it is NULL. */
    /* Whoever gives the io to a device says what the work is for, and the device fills in the
     * visit. */
    enum device_use use;
    struct device_visit visit;
    struct io *next_free, *next_allocated;
};

/* A pool recycles ios, so it allocates only when more are open than ever before. It starts zeroed.
 * An owner that needs more for each io opens a struct that begins with one, and always the same
 * struct in one pool. */
struct io_pool {
    struct io *free, *allocated;
};

bool io_pool_grow(struct io_pool *pool, size_t size, struct error *error);
void io_pool_release(struct io_pool *pool);

/* Returns an io of `size` bytes, on which the caller holds the only reference, or NULL if memory
 * runs out. What follows the io itself is zeroed at first, and kept when it is recycled. */
static inline void *io_open(struct io_pool *pool, size_t size, void (*done)(struct io *io),
                            void *owner, struct error *error)
{
    if (!pool->free && !io_pool_grow(pool, size, error))
        return NULL;
    struct io *io = pool->free;
    pool->free = io->next_free;
    io->finish_ns = 0;
    io->holders = 1;
    io->done = done;
    io->owner = owner;
    return io;
}

static inline void io_close(struct io_pool *pool, struct io *io)
{
    io->next_free = pool->free;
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

/* A waiter puts an io in a list, which starts as NULL. An io may wait in several lists. */
struct waiter {
    struct io *io;
    struct waiter *next, *next_allocated;
};

/* Recycles waiters as an io_pool does ios. */
struct waiter_pool {
    struct waiter *free, *allocated;
};

void waiter_pool_release(struct waiter_pool *pool);

/* Takes a reference on the io, and adds it to the front of the list. */
bool io_wait_in(struct waiter **list, struct io *io, struct waiter_pool *pool, struct error *error);
/* Removes the first waiter, and hands its reference to the caller. */
struct io *io_take_first(struct waiter **list, struct waiter_pool *pool);
/* Drops the reference on every io in the list, and empties the list. */
void io_wake_all(struct waiter **list, int64_t finish_ns, struct waiter_pool *pool);
