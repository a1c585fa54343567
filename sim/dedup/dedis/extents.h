/* DEDIS's free queues. Each server takes extents of the shared storage from the extent server,
 * which allocates them next-fit, and keeps the blocks that it frees. */
#pragma once

#include "dedup/block_store.h"
#include "kernel/tables/ring.h"

enum { MOST_SERVERS = 256 };

/* Zeroed but for its first three fields, it has no blocks. */
struct extents {
    struct block_store *store;
    size_t servers;
    uint64_t extent_blocks;
    struct ring free_queues[MOST_SERVERS];
};

void extents_release(struct extents *extents);

/* NO_BLOCK if the storage is full, or on an error. A new extent adds a round trip to the plan. */
block_id extents_allocate(struct extents *extents, size_t server, struct fingerprint content,
                          struct error *error);
void extents_free(struct extents *extents, size_t server, block_id block);
