/* HPDedup's data buffer lies on the SSD and is managed by D-LRU (Li and others, CacheDedup). It
 * keeps one LRU list of blocks, and a shorter one of the contents that they share. A block is in
 * the buffer while it is on the first list and its content is on the second. A newly written block
 * is destaged to the primary device when it is evicted. */
#pragma once

#include "store/store.h"
#include "tables/key_table.h"

/* To make an empty buffer, zero it and set `capacity`, which counts distinct contents. */
struct data_buffer {
    uint32_t object_blocks,
        object_filled; /* Evicted dirty blocks fill an object before they are written. */
    uint64_t capacity;
    struct key_table contents;
    struct links blocks; /* A block's note is set while it has yet to be destaged. */
    struct chain content_order, block_order;
};

extern const char *const data_buffer_causes[];

void data_buffer_release(struct data_buffer *buffer);

/* Plans the transfer of one block of a request through the buffer. Returns true on a read hit. */
bool data_buffer_transfer(struct data_buffer *buffer, struct block_store *store, block_id block,
                          enum direction direction, uint32_t offset, struct error *error);

/* Drops a block from the buffer without destaging it. Call this when the block is freed. */
void data_buffer_forget(struct data_buffer *buffer, block_id block);
