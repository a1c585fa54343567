/* What a system that can be installed would make of the data in a census: the bytes that it stores,
 * and the disk and the memory that it needs, now and for more data. */
#pragma once

#include "advise/census/census.h"
#include "layouts/vdo_geometry.h"

/* The systems, the simplest first. */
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
    unsigned size_class; /* Records or blocks have MEASURED_BLOCK << size_class bytes. */
    enum record_codec codec;
    int64_t index_memory; /* The bytes of dm-vdo's dense index. */
};

/* What a setup makes of the data as it was measured. Amounts are in blocks of 4 KiB. */
struct holding {
    const struct census *census;
    const struct config *config;
    struct setup setup;
    struct group_counts all;
    double unshared;                     /* Blocks that are stored whatever duplicates there are. */
    double most_stored;                  /* Blocks that would be stored with no saving at all. */
    struct tally distinct, distinct_raw; /* Distinct blocks, after and before compression. */
    struct tally over_limit; /* Blocks stored again because a block's references are limited. */
    double entries, shared_entries; /* Distinct contents, and those with several references. */
    bool shares_each_write;         /* Blocks of 4 KiB are deduplicated as they are written. */
    double size_error; /* The standard error of the compressed sizes, as a share of their sum. */
    double recent_new_share; /* The share of new content in the second half of the data. */
    /* The share of new content that we assume for more data: the larger of `recent_new_share` and
     * the share in all the data, since a disk that is too small is the worse mistake. */
    double new_share;
    /* Stored over raw blocks, in the tenths of the data that shrink most and least. */
    double best_ratio, worst_ratio;
};

struct holding holding_of(const struct census *census, const struct config *config,
                          struct setup setup);

/* The bounds are those of the 95% confidence interval. For more data than was measured, they also
 * assume that the rest repeats what was seen, or that it is all new. */
enum outlook { AT_LEAST, LIKELY, AT_MOST, OUTLOOKS };

struct cost {
    double stored_bytes, disk_bytes, memory_bytes;
    double table_entries, table_disk_bytes; /* ZFS's dedup table. */
    struct vdo_options vdo;
    double vdo_data_bytes; /* The room that dm-vdo needs for data. */
};

/* Returns the cost of `factor` times as much data as was measured. */
struct cost cost_of(const struct holding *holding, double factor, enum outlook outlook);

/* Returns the amount of such data from which the setup needs less disk than doing nothing, or NaN
 * if it never does. */
double break_even_bytes(const struct holding *holding);

/* Returns the GiB of a volume that has room for the disks, holes and all, and the files. */
double volume_gib(const struct holding *holding, double factor);

static inline double ratio_or(double part, double whole, double otherwise)
{
    return whole > 0 ? part / whole : otherwise;
}
