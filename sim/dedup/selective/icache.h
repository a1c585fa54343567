/* A selective scheme splits its memory between an LRU cache of fingerprints and an LRU read cache
 * of blocks. If the split adapts, this is POD's iCache: each cache has a ghost list, which
 * remembers what a larger cache would hold, and the paper's Algorithm 1 moves memory between
 * them. */
#pragma once

#include "store/store.h"
#include "tables/key_table.h"

extern const struct hiods_option icache_options[];
extern const char *const icache_causes[];

struct icache_options {
    double read_share;
    int64_t entry_bytes;
};

/* A side is one of the two caches. */
struct icache_side {
    struct chain resident, ghost;
    int64_t bytes, entry_bytes;
    uint64_t hits; /* This counts resident and ghost hits since the last adjustment. */
};

struct icache {
    struct block_store *store;
    int64_t total_bytes;
    /* If this is set, a resident fingerprint keeps its block when another copy is written. */
    bool keeps_first_copy;
    struct icache_side index, read;
    /* The index side's links are numbered by block, and its entries are in the store's Index. */
    struct links block_links;
    struct key_table locations; /* The read side is keyed by physical location. */

    int64_t interval, unit_bytes; /* `interval` is 0 if the split does not adapt. */
    int64_t requests;
};

bool icache_init(struct icache *icache, const struct config *config, struct block_store *store,
                 struct error *error);
void icache_release(struct icache *icache);
/* Makes room for as many blocks as the store has records for. */
bool icache_reserve(struct icache *icache, struct error *error);

/* Returns the block with this content if its fingerprint is resident, and otherwise NO_BLOCK. */
block_id icache_find_fingerprint(struct icache *icache, struct fingerprint content);
/* Caches the block's fingerprint, replacing any other block with the same content. Returns false if
 * `keeps_first_copy` leaves the other block in place. */
bool icache_add_fingerprint(struct icache *icache, block_id block);
void icache_forget_fingerprint(struct icache *icache, block_id block);

/* Returns whether the block at this location was in the read cache, and then caches it. */
bool icache_read(struct icache *icache, uint64_t location, struct error *error);

/* Returns the bytes that Algorithm 1 moves from the read cache to the index cache. A negative
 * number moves them the other way. */
int64_t icache_turn_bytes(const struct icache *icache);
/* Call this after each request. It adds any swap I/O to the plan, and returns the bytes swapped. */
uint64_t icache_adapt(struct icache *icache);

static inline double icache_index_share(const struct icache *icache)
{
    return (double)icache->index.bytes / (double)max_i64(1, icache->total_bytes);
}
/* Works as icache_find_fingerprint does, but counts no use. */
block_id icache_peek_fingerprint(const struct icache *icache, struct fingerprint content);
