/* The memory of a selective scheme: an LRU cache of fingerprints and an LRU cache of blocks that
 * were read. If it adapts, it is POD's iCache: each has a ghost, which remembers what a larger
 * cache would hold, and Algorithm 1 moves memory between the two. */
#pragma once

#include "dedup/block_store.h"
#include "kernel/tables/key_table.h"

extern const struct option icache_options[];
extern const char *const icache_causes[];

struct icache_options {
    double read_share;
    int64_t entry_bytes;
};

/* One of the two caches. */
struct icache_side {
    struct chain resident, ghost;
    int64_t bytes, entry_bytes;
    uint64_t hits; /* in either chain, since the last adjustment */
};

struct icache {
    struct block_store *store;
    int64_t total_bytes;
    bool keeps_first_copy; /* a resident fingerprint stays with its block when another is written */
    struct icache_side index, read;
    struct links block_links;   /* of the index side, by block; its entries are the store's Index */
    struct key_table locations; /* of the read side */

    int64_t interval, unit_bytes; /* the interval is 0 if it does not adapt */
    int64_t requests;
};

bool icache_init(struct icache *icache, const struct config *config, struct block_store *store,
                 struct error *error);
void icache_release(struct icache *icache);
/* Makes room for the blocks that the store has room for. */
bool icache_reserve(struct icache *icache, struct error *error);

/* The block with this content, if its fingerprint is resident. */
block_id icache_find_fingerprint(struct icache *icache, struct fingerprint content);
/* The block takes the place of any other with its content, or is false if that one keeps it. */
bool icache_add_fingerprint(struct icache *icache, block_id block);
void icache_forget_fingerprint(struct icache *icache, block_id block);

/* Whether the block at this location is resident. It is afterwards. */
bool icache_read(struct icache *icache, uint64_t location, struct error *error);

/* Algorithm 1: the bytes that go from the read cache to the index cache; negative the other way. */
int64_t icache_turn_bytes(const struct icache *icache);
/* Call it after each request. Adds any swapping to the plan, and returns the bytes swapped. */
uint64_t icache_adapt(struct icache *icache);

static inline double icache_index_share(const struct icache *icache)
{
    return (double)icache->index.bytes / (double)max_i64(1, icache->total_bytes);
}
