#include "tables/ring.h"

#include "base/memory.h"

#include <stdlib.h>

bool ring_push(struct ring *ring, uint64_t value, struct error *error)
{
    if (ring->count == ring->capacity) {
        size_t capacity = max_u64(64, 2 * ring->capacity);
        uint64_t *values = memory_alloc(capacity, sizeof *values, error);
        if (!values)
            return false;
        for (size_t at = 0; at < ring->count; at++)
            values[at] = ring_peek(ring, at);
        free(ring->values);
        *ring = (struct ring){values, capacity, 0, ring->count};
    }
    ring->values[(ring->first + ring->count++) & (ring->capacity - 1)] = value;
    return true;
}

void ring_release(struct ring *ring)
{
    free(ring->values);
}
