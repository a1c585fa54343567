/* The figures and warnings of a run of OpenZFS. */
#include "dedup/zfs/zfs.h"

#include "config/units.h"

#include <math.h>

static struct zfs_footprint footprint_now(const struct zfs *zfs)
{
    struct zfs_contents contents = table_contents(&zfs->table);
    contents.data_bytes = (double)store_physical_blocks(zfs->scheme.store) * ZFS_SECTOR;
    contents.tree_bytes = tree_bytes(&zfs->tree);
    return zfs_footprint_of(&contents, (enum zfs_table_kind)zfs->pool.options.table);
}

int64_t zfs_memory_bytes(const struct scheme *scheme)
{
    const struct zfs *zfs = (const struct zfs *)scheme;
    return min_i64(llround(footprint_now(zfs).memory_bytes), zfs->pool.options.arc_size);
}

static void warn_of_cliff(const struct zfs *zfs, double memory_bytes, struct report *report)
{
    const uint64_t *counted = zfs->scheme.counters;
    if (counted[LEAF_MISSES] > 0)
        report_warning(
            report,
            "the dedup table outgrew the ARC at %s entries, and %.0f%% of all its lookups read the "
            "disk; it needs %s of the ARC beside the dirty data, and zfs.arc_size is %s",
            quantity_rounded((double)zfs->first_miss_entries, DIMENSION_NONE).text,
            100 * (double)counted[LEAF_MISSES] /
                (double)(counted[LEAF_MISSES] + counted[LEAF_HITS]),
            quantity_rounded(memory_bytes, DIMENSION_BYTES).text,
            quantity_rounded((double)zfs->pool.options.arc_size, DIMENSION_BYTES).text);
}

void zfs_describe(const struct scheme *scheme, struct report *report)
{
    const struct zfs *zfs = (const struct zfs *)scheme;
    struct zfs_footprint footprint = footprint_now(zfs);
    report_count(report, "table_entries", (int64_t)store_indexed_blocks(scheme->store));
    report_count(report, "table_disk_bytes", llround(footprint.table_disk_bytes));
    report_count(report, "table_core_bytes", llround(footprint.table_core_bytes));
    report_count(report, "pool_allocated_bytes", llround(footprint.pool_bytes));
    report_count(report, "dirty_bytes", zfs->pool.dirty_bytes);
    report_number(report, "table_outgrew_arc_at_entries",
                  zfs->first_miss_entries > 0 ? (double)zfs->first_miss_entries : NAN);
    warn_of_cliff(zfs, footprint.memory_bytes, report);
    if (zfs->block_sizes.synthetic_blocks > 0)
        compressibility_warn(&zfs->block_sizes, report);
    else if (zfs->pool.options.compression != CODEC_OFF)
        record_sizes_report(&zfs->record_sizes, zfs->pool.record_blocks, report);
}
