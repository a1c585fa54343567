#include "layouts/zfs_geometry.h"

#include <math.h>

const char *const codec_names[] = {"off", "lz4", "zstd", NULL};
static const char *const table_names[] = {"fast", "legacy", NULL};

#define FIELD(name) offsetof(struct zfs_options, name)
const struct hiods_option zfs_options[] = {
    {"zfs.record_size", HIODS_BYTES, FIELD(record_size), "128KiB", .min = 4 * KIB, .max = MIB,
     .power_of_two = true,
     .help = "A dataset's `recordsize`, or a zvol's `volblocksize`, whose own default is 16 KiB."},
    {"zfs.compression", HIODS_CHOICE, FIELD(compression), "lz4", .choices = codec_names,
     .help = "How records are compressed. `zstd` is its level 3."},
    {"zfs.dedup", HIODS_BOOLEAN, FIELD(dedup), "true",
     .help = "Deduplicate records, by their SHA-256. Without it, they are only compressed."},
    {"zfs.table", HIODS_CHOICE, FIELD(table), "fast", .choices = table_names,
     .help = "The dedup table of OpenZFS 2.3, which logs its changes, or the one before it."},
    {"zfs.table_quota", HIODS_BYTES, FIELD(table_quota), .min = 1, .max = 4096.0 * TIB,
     .help = "Once the table takes this much of the disk, new records get no entry. If null: no "
             "limit."},
    {"zfs.arc_size", HIODS_BYTES, FIELD(arc_size), .min = MIB, .max = 64 * TIB,
     .help = "The cache, which holds the table, the data and what is dirty. If null: `host.memory` "
             "less 1 GiB, or five eighths of it if that is more. OpenZFS takes at least 64 MiB."},
    {"zfs.dirty_data_max", HIODS_BYTES, FIELD(dirty_data_max), .min = 64 * KIB, .max = TIB,
     .help = "A sync begins at 20% of this much dirty data, and writes are delayed from 60%. If "
             "null: a tenth of `host.memory`, but at most 4 GiB and half of the ARC."},
    {"zfs.txg_timeout", HIODS_DURATION, FIELD(txg_timeout_ns), "5s", .min = MILLISECOND, .max = DAY,
     .help = "A transaction group is synced at least this often."},
    {"zfs.log_memory", HIODS_BYTES, FIELD(log_memory), .min = KIB, .max = TIB,
     .help = "The fast table's log is flushed early when it takes half of this memory. If null: 1% "
             "of `host.memory`."},
    {"zfs.sync_threads", HIODS_INTEGER, FIELD(sync_threads), .min = 1, .max = 256,
     .help = "The threads that compress, hash and look up records. OpenZFS uses most of the "
             "cores. If null: `cpu.threads`."},
    {"zfs.record_time", HIODS_DURATION, FIELD(record_ns), "10us", .max = SECOND,
     .help = "Their time for each record, apart from compressing and hashing it."},
    {"zfs.entry_time", HIODS_DURATION, FIELD(entry_ns), "3us", .max = SECOND,
     .help = "Their time to look up or change one entry in a leaf of the table that is in memory."},
    {"zfs.existing_entries", HIODS_INTEGER, FIELD(existing_entries[PART_UNIQUE]), "0", .max = 1e13,
     .help = "The table begins with this many entries of records that have one reference. The ARC "
             "begins with as much of the table as fits."},
    {"zfs.existing_shared_entries", HIODS_INTEGER, FIELD(existing_entries[PART_DUPLICATE]), "0",
     .max = 1e13, .help = "The same for records that have several references."},
    {"zfs.special_vdev", HIODS_BOOLEAN, FIELD(has_special_vdev), "false",
     .help = "Keep the table and all other metadata on `metadata.device`."},
    {0},
};

struct zfs_options zfs_options_of(const struct config *config)
{
    struct zfs_options options;
    config_read(config, zfs_options, &options);
    int64_t memory = (int64_t)config_number(config, "host.memory");
    if (options.arc_size == UNSET)
        options.arc_size = max_i64(max_i64(memory - GIB, memory / 8 * 5), MIB);
    if (options.dirty_data_max == UNSET)
        options.dirty_data_max =
            max_i64(64 * KIB, min_i64(min_i64(memory / 10, 4 * GIB), options.arc_size / 2));
    if (options.log_memory == UNSET)
        options.log_memory = memory / 100;
    if (options.sync_threads == UNSET)
        options.sync_threads = (int64_t)config_number(config, "cpu.threads");
    options.has_special_vdev &= json_is_string(config_value(config, "metadata.device"));
    return options;
}

static uint32_t sectors_of(uint64_t bytes)
{
    return (uint32_t)(round_up(bytes, ZFS_SECTOR) / ZFS_SECTOR);
}

/* Compression must save an eighth of the record, in whole sectors. */
uint32_t zfs_record_sectors(uint32_t bytes, uint32_t compressed_bytes)
{
    uint32_t sectors = sectors_of(compressed_bytes);
    if (compressed_bytes <= ZFS_EMBEDDED_BYTES)
        return 0;
    return sectors * ZFS_SECTOR <= bytes - bytes / 8 ? sectors : sectors_of(bytes);
}

/* A checksum does not compress, and the rest of a pointer or an entry nearly vanishes. These sizes
 * after LZ4 are fitted to published/zfs-space.csv. */
enum { POINTER_BYTES = 43, EMPTY_INDIRECT_BYTES = 560, ENTRY_BYTES = 51, EMPTY_LEAF_BYTES = 7900 };
/* So are these: an empty pool with one dataset, a part's header and indirect block, the table's
 * other objects, and a file's dnode and directory entry. */
enum {
    EMPTY_POOL_BYTES = 556 * KIB,
    PART_BYTES = 4 * KIB,
    OBJECTS_BYTES = 60 * KIB,
    FILE_BYTES = 300
};
/* The ARC spends this much on each block that it holds. */
enum { ARC_HEADER_BYTES = 256 };

uint32_t zfs_indirect_sectors(uint32_t distinct_pointers)
{
    return sectors_of(EMPTY_INDIRECT_BYTES + (uint64_t)distinct_pointers * POINTER_BYTES);
}

uint32_t zfs_leaf_sectors(uint32_t entries)
{
    return sectors_of(EMPTY_LEAF_BYTES + (uint64_t)entries * ENTRY_BYTES);
}

/* A leaf has 1,278 chunks. The fast table stores an entry's value whole, in seven of them, and the
 * legacy one squeezes it into four. That is why the fast table is the larger. */
uint32_t zfs_leaf_capacity(enum zfs_table_kind kind)
{
    return 1278 / (kind == TABLE_FAST ? 7U : 4U);
}

double zfs_file_overhead_bytes(uint64_t file_bytes, uint64_t record_size)
{
    const uint64_t fanout = 1 << ZFS_POINTERS_BITS;
    uint64_t sectors = 0;
    for (uint64_t count = (file_bytes + record_size - 1) / record_size; count > 1;
         count = (count + fanout - 1) / fanout)
        sectors += count / fanout * zfs_indirect_sectors((uint32_t)fanout) +
                   (count % fanout ? zfs_indirect_sectors((uint32_t)(count % fanout)) : 0);
    return FILE_BYTES + (double)(sectors * ZFS_SECTOR * ZFS_TREE_COPIES);
}

/* RAID-Z gives each block parity of its own, in rows of up to the vdev's data drives. It then pads
 * the block to a multiple of the parity and one, so that no gap is left too small to use. */
uint32_t zfs_allocated_sectors(uint32_t sectors, struct vdev_shape vdev)
{
    uint32_t data_drives = vdev.width - vdev.parity;
    uint32_t rows = (sectors + data_drives - 1) / data_drives;
    return (uint32_t)round_up(sectors + rows * vdev.parity, vdev.parity + 1);
}

/* The table is an extendible hash: a leaf splits in two when it overflows. Among the 2^d prefixes
 * of d bits, the entries of each follow a Poisson distribution. A prefix has a leaf if its entries
 * fit in one, and those of the prefix one bit shorter do not. */
struct zfs_leaves zfs_expected_leaves(double entries, enum zfs_table_kind kind)
{
    uint32_t capacity = zfs_leaf_capacity(kind);
    if (entries <= capacity)
        return (struct zfs_leaves){1, zfs_leaf_sectors((uint32_t)entries)};
    struct zfs_leaves leaves = {0};
    for (int depth = 1; ldexp(entries, -depth) > capacity / 8.0; depth++) {
        double mean = ldexp(entries, -depth);
        for (uint32_t own = 0; own <= capacity && mean < 2.0 * capacity; own++) {
            double has_own = exp(own * log(mean) - mean - lgamma(own + 1.0));
            double parent_overflows = erfc((capacity + 0.5 - own - mean) / sqrt(2 * mean)) / 2;
            double count = ldexp(has_own * parent_overflows, depth);
            leaves.count += count;
            leaves.sectors += count * zfs_leaf_sectors(own);
        }
    }
    return leaves;
}

/* A pool keeps back a thirty-second of its space, within these bounds, and has labels besides. */
double zfs_disk_for(double pool_bytes)
{
    return pool_bytes + fmin(fmax(pool_bytes / 31, 128.0 * MIB), 128.0 * GIB) + 4.5 * MIB;
}

struct zfs_footprint zfs_footprint_of(const struct zfs_contents *contents, enum zfs_table_kind kind)
{
    struct zfs_footprint footprint = {0};
    for (enum table_part part = 0; part < TABLE_PARTS; part++) {
        if (contents->entries[part] < 1)
            continue;
        struct zfs_leaves leaves = zfs_expected_leaves(contents->entries[part], kind);
        double bytes = leaves.sectors * ZFS_SECTOR + PART_BYTES * (leaves.count > 2 ? 2 : 1);
        footprint.table_disk_bytes += ZFS_TABLE_COPIES * bytes;
        footprint.table_core_bytes += (leaves.count + 1) * ZFS_LEAF_BYTES;
        footprint.memory_bytes += bytes + leaves.count * ARC_HEADER_BYTES;
    }
    footprint.pool_bytes = EMPTY_POOL_BYTES + contents->data_bytes + contents->tree_bytes +
                           footprint.table_disk_bytes +
                           (footprint.table_disk_bytes > 0 ? OBJECTS_BYTES : 0);
    footprint.disk_bytes = zfs_disk_for(footprint.pool_bytes);
    return footprint;
}
