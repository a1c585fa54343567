/* The drives that hold some rules of a plan, with redundancy and free space. */
#pragma once

#include "advise/systems/holding.h"
#include "layouts/zfs_geometry.h"

enum drive_layout { LAYOUT_SINGLE, LAYOUT_MIRROR, LAYOUT_RAIDZ1, LAYOUT_RAIDZ2, LAYOUT_RAIDZ3 };
extern const char *const drive_layout_names[];

/* What the user has said of the drives. */
struct drive_offer {
    bool is_given; /* Otherwise nothing is bought. */
    enum drive_layout layout;
    double drive_bytes, drive_price; /* Either may be NaN. */
    bool are_hard_disks;
    bool wants_special_vdev; /* Hard disks get one even for a pool with no dedup table. */
};

static inline uint32_t raidz_parity_of(enum drive_layout layout)
{
    return layout >= LAYOUT_RAIDZ1 ? (uint32_t)(layout - LAYOUT_MIRROR) : 0;
}

/* ZFS needs drives of its own. All else lies on one array, under LVM. */
enum { ZFS_POOL, OTHER_ARRAY, DRIVE_SETS };

struct purchase {
    struct drive_set {
        struct vdev_shape shape;
        double groups;       /* 0 if the set is not needed, and NaN without a size of drive. */
        double used_bytes;   /* What the data takes of the drives, with parity and padding. */
        double needed_bytes; /* The capacity of all drives together that the set must have. */
    } sets[DRIVE_SETS];
    double drives;        /* NaN without a size of drive. */
    double special_bytes; /* The size of each SSD in a special vdev, or 0 if none is needed. */
    uint32_t special_drives;
    /* The drives, SSDs and memory together cost as much as this many drives. It is NaN unless those
     * are hard disks of a known size. */
    double outlay;
};

/* What one rule asks of the drives. */
struct demand {
    const struct holding *holding;
    const struct cost *likely, *high;
};

struct purchase purchase_for(const struct demand *demands, size_t count,
                             const struct drive_offer *offer);
/* Returns what the data of one rule takes of a set's drives. */
double bytes_on_drives(const struct holding *holding, const struct cost *cost,
                       struct vdev_shape shape);

static inline const struct drive_set *drive_set_for(const struct purchase *purchase, bool is_zfs)
{
    return &purchase->sets[is_zfs ? ZFS_POOL : OTHER_ARRAY];
}
