/* Writes anywhere, in sequence, but keeps each stream's blocks together. Streams that took turns at
 * one cursor would leave no run of blocks for a later copy to share. */
#pragma once

#include "store/store.h"

/* It starts zeroed. */
struct stream_allocator {
    size_t first_stream; /* This is 1 more than the first stream that wrote. */
    struct {
        uint64_t next, end;
    } stretches[MAX_STREAMS];
};

/* Returns NO_BLOCK if the device is full. */
block_id stream_allocate(struct stream_allocator *allocator, struct block_store *store,
                         uint64_t address, struct fingerprint content);
