/* One part of the dedup table, which OpenZFS keeps in a ZAP: an extendible hash of leaves.
 *
 * The model knows how many entries each leaf has, and not which. That is enough to say which leaf a
 * key falls in, what the leaf takes, and when it splits. */
#pragma once

#include "dedup/zfs/pool.h"

struct zap {
    struct pool *pool;
    enum table_part part;
    unsigned depth;
    uint32_t *directory; /* The first `depth` bits of a key give its leaf. */
    struct zap_leaf {
        uint16_t entries;
        uint8_t depth;
        bool is_dirty;
    } * leaves;
    uint32_t *dirty;
    size_t directory_capacity, leaf_count, leaf_capacity, dirty_count, dirty_capacity;
    uint64_t entries, most_entries;
    /* A part that has entries from before the run is too large to list. It has leaves of the mean
     * size, which divide the keys evenly, and uses none of the members from `depth` to `dirty`. */
    struct even_leaves {
        uint64_t count, entries; /* The count was worked out for this many entries. */
        uint32_t sectors;
        struct key_table dirty;
    } even;
};

/* Gives the part its entries from before the run, if it has any. */
void zap_init(struct zap *zap, struct pool *pool, enum table_part part);

void zap_release(struct zap *zap);

/* These read the key's leaf if it is not in memory. They report a failure to the scheme's error. */
void zap_look_up(struct zap *zap, uint64_t key, bool is_urgent);
/* `added` is 1 for a new entry, 0 for one that changes, and -1 for one that goes. */
void zap_update(struct zap *zap, uint64_t key, int added);

/* Has the pool owe the writes of the dirty leaves, which are then clean. */
void zap_sync(struct zap *zap);
