/* A ring is a FIFO queue of 64-bit values that grows as needed. A zeroed ring is empty. */
#pragma once

#include "base/error.h"
#include "kernel/request.h"

struct ring {
    uint64_t *values;
    size_t capacity, first, count;
};

bool ring_push(struct ring *ring, uint64_t value, struct error *error);
void ring_release(struct ring *ring);

static inline uint64_t ring_peek(const struct ring *ring, size_t ahead)
{
    assert(ahead < ring->count);
    return ring->values[(ring->first + ahead) & (ring->capacity - 1)];
}

static inline uint64_t ring_pop(struct ring *ring)
{
    uint64_t value = ring_peek(ring, 0);
    ring->first++;
    ring->count--;
    return value;
}

/* Returns whether it is time to prefetch: the front of the ring starts a full group of
 * PREFETCH_GROUP values. */
static inline bool ring_leads_group(const struct ring *ring)
{
    return ring->count >= PREFETCH_GROUP && ring->first % PREFETCH_GROUP == 0;
}
