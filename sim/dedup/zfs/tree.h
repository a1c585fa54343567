/* The indirect blocks above the records. A write copies every one on the way up from its record. */
#pragma once

#include "dedup/zfs/pool.h"
#include "dedup/zfs/records.h"

/* It starts zeroed but for its pool. */
struct tree {
    struct pool *pool;
    struct key_table keys;
    struct indirect {
        uint32_t dirty_txg; /* A request last changed a record below it in this group. */
        uint16_t pointers;  /* This many differ from one another. */
        bool is_dirty, is_written;
    } * blocks;
    uint32_t *dirty;
    size_t capacity, dirty_count, dirty_capacity;
    /* A folder's files have a tree each, so its volume's tree counts only for the I/O. */
    uint64_t folders[MAX_VOLUMES / 64];
    double file_bytes;
    uint64_t sectors;
    uint32_t synced_txg;
};

void tree_release(struct tree *tree);
void tree_add_file(struct tree *tree, const struct data_note *file);

/* Reads the indirect block above the record if it is not in memory, and returns whether it was. */
bool tree_fetch(struct tree *tree, const struct record_place *place);
/* Notes that the record is dirty in this group. Returns the bytes of the indirect blocks that this
 * makes dirty, which count as dirty data at their full size. */
int64_t tree_make_dirty(struct tree *tree, const struct record_place *place, uint32_t txg);
/* Points the record's pointer at a block, or at NO_BLOCK for a hole. */
void tree_point(struct tree *tree, struct zfs_record *record, block_id block);
/* Has the pool owe the writes of the dirty blocks. */
void tree_sync(struct tree *tree, uint32_t txg);

static inline double tree_bytes(const struct tree *tree)
{
    return tree->file_bytes + (double)(tree->sectors * ZFS_SECTOR * ZFS_TREE_COPIES);
}
