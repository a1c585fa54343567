/* The data buffer on the SSD, under D-LRU (Li and others, CacheDedup): one LRU list of blocks, and
 * a shorter one of the contents that they share. A block is in the buffer while both have it. A new
 * block reaches the primary device when it leaves. */
#pragma once

#include "dedup/block_store.h"
#include "kernel/tables/key_table.h"

/* Zeroed but for its capacity, in contents, it is empty. */
struct data_buffer {
    uint64_t capacity;
    struct key_table contents;
    struct links blocks; /* a block's note says that it is not on the primary device yet */
    struct chain content_order, block_order;
};

extern const char *const data_buffer_causes[];

void data_buffer_release(struct data_buffer *buffer);

/* Plans the transfer of one block of a request, through the buffer. True if a read found it there.
 */
bool data_buffer_transfer(struct data_buffer *buffer, struct block_store *store, block_id block,
                          enum direction direction, uint32_t offset, struct error *error);

/* The block is being freed. */
void data_buffer_forget(struct data_buffer *buffer, block_id block);
