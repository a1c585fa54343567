/* The options of an OpenZFS pool, and the sizes that follow from them. The pool has sectors of 4
 * KiB (ashift=12). */
#pragma once

#include "config/config.h"
#include "kernel/data_note.h"

enum {
    ZFS_SECTOR = 4096,
    ZFS_LARGEST_RECORD_BLOCKS = 256,
    ZFS_EMBEDDED_BYTES = 112, /* Data of this size lies in its block pointer. */
    ZFS_POINTERS_BITS = 10,   /* An indirect block has 2^10 pointers. */
    ZFS_INDIRECT_BYTES = 128 << ZFS_POINTERS_BITS,
    ZFS_LEAF_BYTES = 32768, /* A leaf of the dedup table has this size before compression. */
    /* A dataset's metadata is stored twice, and the pool's three times. */
    ZFS_TREE_COPIES = 2,
    ZFS_TABLE_COPIES = 3,
};

enum zfs_table_kind { TABLE_FAST, TABLE_LEGACY };
/* The table has one part for the records with one reference, and one for those with more. */
enum table_part { PART_UNIQUE, PART_DUPLICATE, TABLE_PARTS };

struct zfs_options {
    int64_t record_size;
    int compression, table;
    bool dedup;
    int64_t table_quota, arc_size, dirty_data_max, txg_timeout_ns, log_memory;
    int64_t sync_threads, record_ns, entry_ns;
    int64_t existing_entries[TABLE_PARTS];
    bool has_special_vdev;
};

extern const struct hiods_option zfs_options[];
extern const char *const codec_names[];

/* Reads the options, and gives those that are null the values that OpenZFS would. */
struct zfs_options zfs_options_of(const struct config *config);

/* Returns the sectors that a record of `bytes` takes, which is 0 if it is embedded. */
uint32_t zfs_record_sectors(uint32_t bytes, uint32_t compressed_bytes);

/* Sectors are those of one copy, after compression. */
uint32_t zfs_indirect_sectors(uint32_t distinct_pointers);
uint32_t zfs_leaf_sectors(uint32_t entries);
uint32_t zfs_leaf_capacity(enum zfs_table_kind kind);

/* The leaves of one part of the table. */
struct zfs_leaves {
    double count, sectors;
};

struct zfs_leaves zfs_expected_leaves(double entries, enum zfs_table_kind kind);

/* A top-level vdev. A mirror has one drive for data, and counts the others as parity. */
struct vdev_shape {
    uint32_t width, parity;
};

/* Returns the sectors that a block takes on all the vdev's drives, with parity and padding. */
uint32_t zfs_allocated_sectors(uint32_t sectors, struct vdev_shape vdev);
/* Returns the size of a disk that holds this much, with the space that ZFS keeps back. */
double zfs_disk_for(double pool_bytes);

/* Returns the bytes of a file's dnode, directory entry and indirect blocks. */
double zfs_file_overhead_bytes(uint64_t file_bytes, uint64_t record_size);

/* What a pool holds. */
struct zfs_contents {
    double data_bytes, tree_bytes;
    double entries[TABLE_PARTS];
};

/* Runs, `size` and `advise` all take these figures from zfs_footprint_of. */
struct zfs_footprint {
    double table_disk_bytes;
    double table_core_bytes; /* What `zdb -DD` calls the table's size in core. */
    double memory_bytes;     /* With this much ARC, the whole table stays in it. */
    double pool_bytes;       /* All that is allocated. */
    double disk_bytes;       /* A disk of this size holds that, with the space that ZFS reserves. */
};

struct zfs_footprint zfs_footprint_of(const struct zfs_contents *contents,
                                      enum zfs_table_kind kind);
