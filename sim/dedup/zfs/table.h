/* The dedup table. The store's Index says which block has a digest, and this says what that costs.
 *
 * The entries that a transaction group touches stay in memory until its end. The legacy table then
 * writes each to its leaf. The fast table appends them to its active log. Every so often that
 * becomes the flushing log, of which each group moves a part to the leaves, in the order of the
 * keys. A record's space is freed only when its last reference has gone and its entry is flushed.
 */
#pragma once

#include "dedup/zfs/zap.h"

/* An entry is in one of the table's parts, or is yet to reach one. A record may also have none. */
enum entry_home { NO_ENTRY, NEW_ENTRY, FIRST_PART };
enum entry_change { UNCHANGED, TOUCHED, IN_ACTIVE_LOG, IN_FLUSHING_LOG, TOUCHED_IN_ACTIVE_LOG };

/* Each word is the top of a key, above its block. */
struct entry_list {
    uint64_t *words;
    size_t next, count, capacity;
};

struct dedup_table {
    struct pool *pool;
    struct zap parts[TABLE_PARTS];
    struct entry_list touched, active, flushing;
    uint64_t active_txgs;    /* The active log has had entries for this many groups. */
    int64_t ingest_rate;     /* This is a moving average of the entries that a group touches. */
    uint64_t left_to_flush;  /* The present group is to flush this many more. */
    uint64_t log_sectors[2]; /* The active and the flushing log take this much. */
    uint64_t adopted;        /* The records from before the run that have been replaced. */
    bool is_over_quota;
};

void table_init(struct dedup_table *table, struct pool *pool);
void table_release(struct dedup_table *table);

/* Looks for a digest, for which the Index has this block or NO_BLOCK. A block gains a reference. */
void table_look_up(struct dedup_table *table, struct fingerprint digest, block_id block);
/* Gives a new block an entry, unless the table is over its quota. */
void table_insert(struct dedup_table *table, block_id block);
/* Returns a block with an entry and one reference, which stands for a record from before the run
 * until that is freed. It takes no space. Returns NO_BLOCK on an error. */
block_id table_adopt_existing(struct dedup_table *table, uint64_t record_number);
/* Drops a reference to a block, whether or not it has an entry. */
void table_unreference(struct dedup_table *table, block_id block);

/* A group's sync calls these in turn, once its records are written and freed. The second flushes up
 * to `most` entries, and returns false if the group has none left to flush. */
void table_begin_sync(struct dedup_table *table);
bool table_flush(struct dedup_table *table, size_t most);
void table_end_sync(struct dedup_table *table);

static inline bool table_has_logged(const struct dedup_table *table)
{
    return table->active.count > 0 || table->flushing.next < table->flushing.count;
}

/* Moves all that is logged to the leaves, without planning any I/O. */
void table_empty_logs(struct dedup_table *table);
/* Returns the entries that the table has had to make room for, since leaves never merge. */
struct zfs_contents table_contents(const struct dedup_table *table);
