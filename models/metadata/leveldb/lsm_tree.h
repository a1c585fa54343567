/* An lsm_tree models the shape of one LevelDB database without storing its keys.
 *
 * Each memtable that fills becomes a parcel: a key range, a number of entries, and the sequence
 * number of its first put. Parcels move down the levels oldest first, so one array in order of age
 * holds them all, and a level is a slice of that array. An entry's age tells which level has it,
 * and the ranges tell what a get must search and what a compaction must rewrite. Keys are assumed
 * to be spread evenly over their parcel's range. */
#pragma once

#include "base/base.h"
#include "base/error.h"

enum {
    LSM_LEVELS = 7,
    /* LevelDB's fixed thresholds for the number of tables at level 0. */
    LEVEL0_COMPACT = 4,
    LEVEL0_SLOW = 8,
    LEVEL0_STOP = 12,
};

struct parcel {
    uint64_t low, high;
    int64_t first_put;
    double entries;
};

/* A get searches one sorted run at a time: a table of level 0, or a whole deeper level. */
struct sorted_run {
    uint64_t low, span;
    int64_t end_put; /* The puts in this run and the older ones have numbers below `end_put`. */
    uint64_t blocks_per_key; /* A fraction of 2^64. */
    uint64_t first_block;    /* Block numbers start here, and no other run has used them. */
};

struct lsm_shape {
    double level1_entries, level_ratio, block_entries;
    uint64_t key_space; /* A run's keys are assumed to span at most this range. */
};

struct lsm_tree {
    struct parcel memtable;
    int64_t puts, live_keys; /* `puts` includes deletes. */
    int64_t in_memory_from;  /* The oldest put that is still in a memtable. */
    bool has_immutable;      /* The newest parcel is a full memtable that awaits its flush. */

    /* The runs are listed newest first, and end with one whose `end_put` is INT64_MIN. */
    struct sorted_run runs[LEVEL0_STOP + LSM_LEVELS + 1];

    struct lsm_shape shape;
    struct parcel *parcels; /* The oldest parcel comes first. */
    size_t parcel_count, parcel_capacity;
    size_t in_level[LSM_LEVELS];
    uint64_t blocks_numbered;
};

struct compaction {
    size_t level, parcels; /* The level, and how many of its oldest parcels move down. */
    double
        entries; /* Entries that are read and rewritten, or 0 if the tables can simply be moved. */
};

void lsm_init(struct lsm_tree *tree, struct lsm_shape shape);
void lsm_release(struct lsm_tree *tree);

static inline void lsm_put(struct lsm_tree *tree, uint64_t key)
{
    if (key < tree->memtable.low)
        tree->memtable.low = key;
    if (key > tree->memtable.high)
        tree->memtable.high = key;
    tree->puts++;
}

/* Makes the memtable immutable and starts a new one. There must be no immutable one already. */
bool lsm_seal(struct lsm_tree *tree, struct error *error);
double lsm_immutable_entries(const struct lsm_tree *tree);
/* Records that the immutable memtable has become a table of level 0. */
void lsm_flushed(struct lsm_tree *tree);

/* Returns the fullest level's size as a share of its limit. If that is 1 or more, the level needs
 * compacting, and this fills in `*compaction`. */
double lsm_pick(const struct lsm_tree *tree, struct compaction *compaction);
void lsm_compacted(struct lsm_tree *tree, const struct compaction *compaction);
