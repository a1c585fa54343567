/* What each system that can be installed would make of the data in a census: the bytes that it
 * stores, the disk and the memory that it needs, now and for more data. */
#pragma once

#include "dedup/vdo/geometry.h"
#include "study/sizing/census.h"

/* These are in order of simplicity, the simplest first. */
enum system {
    SYSTEM_NONE,
    SYSTEM_ZFS_COMPRESSION,
    SYSTEM_DUPEREMOVE,
    SYSTEM_ZFS_DEDUP,
    SYSTEM_VDO,
    SYSTEMS
};

struct setup {
    enum system system;
    unsigned size_class;     /* Its records or blocks have MEASURED_BLOCK << size_class bytes. */
    enum record_codec codec; /* dm-vdo has only LZ4. */
    int64_t index_memory;    /* This is dm-vdo's dense index. */
};

/* What a setup makes of the data as it was measured. Amounts are in blocks of 4 KiB. */
struct holding {
    const struct census *census;
    const struct config *config;
    struct setup setup;
    struct group_counts all;
    double unshared; /* It stores this much whatever duplicates there are. */
    struct tally distinct,
        distinct_raw;        /* It stores the first for the second, before compression. */
    struct tally over_limit; /* dm-vdo stores these again, after 254 references. */
    double entries, shared_entries;
    double size_error; /* Compressed sizes have this standard error, as a share of their sum. */
    /* Of the second half of the data, this share was new content. */
    double recent_new_share;
    /* More data is taken to have this share of new content. It is the larger of the last and that
     * of all the data, since a disk that is too small is the worse mistake. */
    double new_share;
    /* These are the stored to the raw blocks, in the tenths of the data that shrink most and least.
     */
    double best_ratio, worst_ratio;
};

struct holding holding_of(const struct census *census, const struct config *config,
                          struct setup setup);

/* These give the blocks that a setup stores for a content, and for a group apart from those. */
double stored_for_content(struct setup setup, const struct sampled_content *content);
double stored_for_group(struct setup setup, const struct group_counts *counts);

/* The bounds are those of the 95% confidence interval. For more data than was measured, they also
 * take it that the rest repeats what was seen, or that it is all new. */
enum outlook { AT_LEAST, LIKELY, AT_MOST, OUTLOOKS };

struct cost {
    double stored_bytes, disk_bytes, memory_bytes;
    double table_entries, table_disk_bytes; /* These are ZFS's. */
    struct vdo_options vdo;
    double vdo_data_bytes; /* dm-vdo needs this much room for data. */
};

/* Returns the cost of `factor` times as much data as was measured. */
struct cost cost_of(const struct holding *holding, double factor, enum outlook outlook);

/* Returns the system's setup that needs least disk for that much data. It keeps within the memory
 * if any does, and leaves a default only for a gain of 1%. */
struct holding best_holding(const struct census *census, const struct config *config,
                            enum system system, double factor, double memory_bytes);

/* Returns the amount of such data from which the setup needs less disk than doing nothing, or NaN
 * if it never does. */
double break_even_bytes(const struct holding *holding);

static inline bool system_is_zfs(enum system system)
{
    return system == SYSTEM_ZFS_COMPRESSION || system == SYSTEM_ZFS_DEDUP;
}

static inline bool system_deduplicates(enum system system)
{
    return system != SYSTEM_NONE && system != SYSTEM_ZFS_COMPRESSION;
}

/* best_holding keeps to the record size, compression and index memory that --set gives. This fails
 * for a value that it cannot weigh. */
bool check_fixed_settings(const struct config *config, struct error *error);
