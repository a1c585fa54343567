/* Each DEDIS server allocates from its own queue of free blocks. It refills the queue with an
 * extent of the shared storage from the extent server, which allocates next-fit. Blocks that a
 * server frees go back to its queue, up to one extent's worth. */
#pragma once

#include "store/store.h"
#include "tables/ring.h"

enum { MOST_SERVERS = 256 };

/* To start with empty queues, zero this and set the first three fields. */
struct extents {
    struct block_store *store;
    size_t servers;
    uint64_t extent_blocks;
    struct ring free_queues[MOST_SERVERS];
};

void extents_release(struct extents *extents);

/* Returns NO_BLOCK if the storage is full, or on an error. Fetching a new extent adds a round trip
 * to the plan. */
block_id extents_allocate(struct extents *extents, size_t server, struct fingerprint content,
                          struct error *error);
void extents_free(struct extents *extents, size_t server, block_id block);
/* Refills the server's queue if it has fewer blocks than this. No request waits for the reply. */
void extents_preallocate(struct extents *extents, size_t server, uint64_t blocks,
                         struct error *error);
