/* What the parts of the OpenZFS model share: the cache, the counters, and the I/O of metadata. */
#pragma once

#include "dedup/scheme.h"
#include "layouts/existing_data.h"
#include "layouts/zfs_geometry.h"
#include "tables/weighted_cache.h"

enum zfs_counter {
    TXGS_SYNCED,
    RECORDS_SYNCED,
    RECORDS_EMBEDDED,
    RECORDS_OVER_QUOTA,
    WRITES_DELAYED,
    LEAF_HITS,
    LEAF_MISSES,
    LOG_ENTRIES_FLUSHED,
};

enum {
    CAUSE_TABLE = FIRST_SCHEME_CAUSE,
    CAUSE_TABLE_LOG,
    CAUSE_INDIRECT,
    CAUSE_INTENT_LOG,
    CAUSE_POOL
};

/* Neighbouring writes are joined up to this length, as for a disk that does not rotate. */
enum { JOINED_SECTORS = 32 };

/* The state of each stored record, in the store's block. */
struct zfs_block {
    uint32_t latest_indirect; /* The indirect block that was last pointed at the record. */
    uint8_t entry;            /* An enum entry_home. */
    uint8_t change;           /* An enum entry_change. */
};

struct pool {
    struct scheme *scheme;
    struct zfs_options options;
    struct existing_data existing;
    uint32_t record_blocks;
    /* The ARC holds blocks as they are on the disk. Metadata has the first claim on it. */
    struct weighted_cache metadata, data;
    /* A table from before the run is too large to list in the cache. Its keys are hashes, so the
     * leaves that the ARC has kept of it can be taken to be those of its first keys. */
    double existing_table_bytes, kept_table_share;
    int64_t dirty_bytes, dirty_leaves;
    uint64_t next_metadata_sector;
    /* The sync that is under way has yet to write these, for each cause. */
    struct owed {
        uint64_t sectors, blocks;
    } owed[OWN_CAUSES];
};

static inline struct zfs_block *zfs_block_of(const struct pool *pool, block_id block)
{
    return store_block_state(pool->scheme->store, block);
}

/* Warms the processor's cache for a look at the block, and for it in the ARC. */
static inline void pool_prefetch(const struct pool *pool, block_id block)
{
    store_prefetch_block(pool->scheme->store, block);
    key_prefetch(&pool->data.keys, block);
}

void pool_init(struct pool *pool, struct scheme *scheme, const struct config *config);
void pool_release(struct pool *pool);

/* Gives the caches what is left of the ARC beside what is dirty. */
void pool_share_arc(struct pool *pool);
/* Puts a block of metadata in the cache, and returns whether it was there. */
bool pool_cache(struct pool *pool, unsigned cause, uint64_t number, uint32_t sectors);
/* Does the same, and reads the block if it was not. The thread waits for an urgent read. */
bool pool_fetch(struct pool *pool, unsigned cause, uint64_t number, uint32_t sectors,
                bool is_urgent);

/* Each copy of a block of metadata lies apart, and so is a write of its own. */
static inline void pool_owe(struct pool *pool, unsigned cause, uint64_t sectors, uint64_t blocks)
{
    pool->owed[cause - FIRST_SCHEME_CAUSE].sectors += sectors;
    pool->owed[cause - FIRST_SCHEME_CAUSE].blocks += sectors > 0 ? blocks : 0;
}

/* Plans the transfer of a record, joined to the one before if that is its neighbour. */
void pool_transfer_record(struct plan *plan, unsigned cause, enum direction direction,
                          uint64_t location, uint32_t sectors);
/* Plans the writes of this many sectors of metadata. */
void pool_write(struct pool *pool, unsigned cause, uint64_t sectors);
/* Plans up to `most` of the writes that are owed, and returns whether there were any. */
bool pool_pay(struct pool *pool, uint64_t most);
