/* What a system that can be installed would make of the data in a census: the bytes that it stores,
 * and the disk and the memory that it needs, now and for more data. */
#pragma once

#include "advise/census/sources.h"
#include "advise/census/unread.h"
#include "layouts/vdo_geometry.h"

/* The systems, the simplest first. */
enum system {
    SYSTEM_NONE,
    SYSTEM_ZFS_COMPRESSION,
    SYSTEM_BTRFS,
    SYSTEM_DUPEREMOVE,
    SYSTEM_ZFS_DEDUP,
    SYSTEM_VDO,
    SYSTEMS
};

struct setup {
    enum system system;
    /* Records or blocks have MEASURED_BLOCK << size_class bytes. duperemove may have WHOLE_FILES.
     */
    unsigned size_class;
    enum record_codec codec;
    int64_t index_memory;  /* The bytes of dm-vdo's dense index. */
    bool needs_raw_disks;  /* Containers are first converted to raw images or volumes. */
    uint32_t raidz_parity; /* 0 unless the pool is of RAID-Z. */
};

/* Until the drives have been counted, a RAID-Z group is taken to have the usual number for data. */
enum { WIDEST_RAIDZ = 15, USUAL_DATA_DRIVES = 4 };
/* A file system or a pool is planned to be at most this full. */
#define FULLEST 0.8

/* Growth is taken to be like this share of the data, by the dates of its files. */
#define NEWEST_SHARE 0.5
/* An earlier scan measures growth only if at least this share of the data has come since. */
#define LEAST_MEASURED_GROWTH 0.02

struct amount {
    double stored;   /* In blocks. */
    double contents; /* Distinct contents, as a multiple of those in the measured data. */
};

struct data_kinds {
    double volume_blocks; /* The size of the volumes, with their holes. */
    double file_blocks;
    double large_folders; /* As in struct folder_totals. */
    double
        rewritten_blocks; /* Those of volumes, disk images and databases, which change in place. */
};

void data_kinds_add(struct data_kinds *kinds, const struct group *group);

/* What a setup makes of the data as it was measured. Amounts are in blocks of 4 KiB. */
struct holding {
    const struct census *census; /* The view of the data that the setup sees. */
    const struct config *config;
    struct setup setup;
    struct group_counts all;
    struct today today;
    /* A holding may be of some of the census's groups, which have this share of its blocks. */
    double share_of_data;
    struct data_kinds kinds;
    struct tally counted; /* `distinct`, before the system's finish_holding. */
    double size_factor;   /* Corrects the bias of the estimated compressed sizes. */
    /* An erratic system is sure to free only so many blocks, and may fail to free these others. */
    double surely_freed, erratic;
    /* For each width of a RAID-Z group, the sectors that it allocates for each that is stored. */
    double allocation[WIDEST_RAIDZ + 1];
    double unshared;        /* Blocks that are stored whatever duplicates there are. */
    double most_stored;     /* Blocks that would be stored with no saving at all. */
    double only_compressed; /* Blocks that would be stored without deduplication, or infinity if not
                               known. */
    struct tally distinct, distinct_raw; /* Distinct blocks, after and before compression. */
    struct tally over_limit; /* Blocks stored again because a block's references are limited. */
    double entries, shared_entries; /* Distinct contents, and those with several references. */
    bool shares_each_write;         /* Blocks of 4 KiB are deduplicated as they are written. */
    double size_error; /* The standard error of the compressed sizes, as a share of their sum. */
    /* If a share of the data was read: the distinct blocks and contents of all the data, as
     * multiples of those that were seen, and half the interval of `unshared`. */
    struct estimate unread_stored, unread_entries;
    double unshared_margin;
    double folder_bytes; /* What the folders take, where that is known. */
    /* Up to this multiple, more data is the rest of today's, and then growth. */
    double whole_factor;
    double newest_new_share; /* The share of new content in the newest data. */
    struct amount growth;    /* What growth by as much as was measured adds. */
    /* Stored over raw blocks, in the tenths of the data that shrink most and least. */
    double best_ratio, worst_ratio;
};

/* Says whether disk images and databases are more than a hundredth of the data. */
static inline bool has_rewritten_data(const struct holding *holding)
{
    return holding->kinds.rewritten_blocks > holding->all.blocks / 100;
}

struct holding holding_of(const struct census *census, const struct config *config,
                          struct setup setup);

/* Returns the blocks that the measured data takes. */
double stored_blocks(const struct holding *holding);

/* `earlier` may be NULL. */
bool has_grown_since(const struct census *census, const struct census *earlier);
/* Takes the growth from what was added since an earlier census, and not from the newest files. */
void holding_grow_as_since(struct holding *holding, const struct census *earlier);

/* SAMPLE_LOW and SAMPLE_HIGH are the ends of the 95% confidence interval. So are AT_LEAST and
 * AT_MOST, but for more data than was measured they also assume that the rest repeats what was
 * seen, or that it is all new. */
enum outlook { AT_LEAST, LIKELY, AT_MOST, SAMPLE_LOW, SAMPLE_HIGH, OUTLOOKS };

struct cost {
    double stored_bytes, disk_bytes, memory_bytes;
    double used_bytes;    /* The part of `disk_bytes` that is in use, and not in reserve. */
    double erratic_bytes; /* The system may leave this much more than `stored_bytes`. */
    /* The real system's memory was found between such shares of `memory_bytes`. */
    double least_memory_bytes, most_memory_bytes;
    double table_entries, shared_table_entries, table_disk_bytes; /* ZFS's dedup table. */
    double metadata_bytes; /* That table, with ZFS's other metadata. */
    struct vdo_options vdo;
    double vdo_data_bytes; /* The room that dm-vdo needs for data. */
};

/* Returns the disk that a plan must have, even if the system is erratic. */
static inline double sure_disk_bytes(const struct cost *cost)
{
    return cost->disk_bytes + cost->erratic_bytes;
}

/* Returns the cost of `factor` times as much data as was measured. */
struct cost cost_of(const struct holding *holding, double factor, enum outlook outlook);

/* Returns the amount of such data from which the setup needs less disk than doing nothing, or NaN
 * if it never does. */
double break_even_bytes(const struct holding *holding, const struct holding *today);

/* Returns the GiB of a volume that has room for the disks, holes and all, and the files. */
double volume_gib(const struct holding *holding, double factor);

static inline double ratio_or(double part, double whole, double otherwise)
{
    return whole > 0 ? part / whole : otherwise;
}

/* Returns how many of the duplicate blocks share their space today. The holding is of 4 KiB blocks.
 */
static inline double share_of_duplicates_shared(const struct holding *holding)
{
    const struct today *today = &holding->today;
    double duplicates =
               today_compression(today) * (holding->all.blocks - tally_sum(&holding->distinct_raw)),
           shared = today->unshared_blocks + today->stranded_blocks - today->blocks;
    return shared < 1 ? 0 : shared < duplicates ? shared / duplicates : 1;
}
