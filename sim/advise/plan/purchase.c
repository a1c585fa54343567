#include "advise/plan/purchase.h"

#include "advise/systems/system.h"

#include <math.h>

const char *const drive_layout_names[] = {"single", "mirror", "raidz1", "raidz2", "raidz3", NULL};

/* A group with parity has at least two drives for data, and at most this many drives in all. Wider
 * ones take too long to rebuild for their parity. */
static const uint32_t widest_with_parity[] = {0, 6, 12, WIDEST_RAIDZ};

/* ZFS's metadata is in short blocks, which pay more for parity. This length is that of a small
 * file's indirect block and of a block of dnodes, on average. */
enum { METADATA_BLOCK_SECTORS = 2 };
/* A special vdev has room for this multiple of the metadata, since ZFS puts it on the hard disks
 * once the vdev is full. */
enum { SPECIAL_HEADROOM = 2 };
/* We assume that a byte of SSD and one of memory cost as much as these many bytes of hard disk. */
enum { PRICE_OF_SSD = 5, PRICE_OF_MEMORY = 150 };

double bytes_on_drives(const struct holding *holding, const struct cost *cost,
                       struct vdev_shape shape)
{
    double bytes = cost->used_bytes + cost->erratic_bytes;
    if (holding->setup.raidz_parity == 0)
        return bytes * shape.width / (shape.width - shape.parity);
    return (bytes - cost->metadata_bytes) * holding->allocation[shape.width] +
           cost->metadata_bytes * zfs_allocated_sectors(METADATA_BLOCK_SECTORS, shape) /
               METADATA_BLOCK_SECTORS;
}

static struct drive_set set_of_shape(const struct demand *demands, size_t count, bool is_zfs,
                                     struct vdev_shape shape, double drive_bytes)
{
    struct drive_set set = {.shape = shape};
    for (const struct demand *demand = demands; demand < demands + count; demand++) {
        if (type_of(demand->holding)->is_zfs != is_zfs)
            continue;
        double reserve = demand->high->disk_bytes - demand->high->used_bytes;
        set.used_bytes += bytes_on_drives(demand->holding, demand->likely, shape);
        set.needed_bytes += (bytes_on_drives(demand->holding, demand->high, shape) +
                             reserve * shape.width / (shape.width - shape.parity)) /
                            FULLEST;
    }
    set.groups = set.needed_bytes > 0 ? ceil(set.needed_bytes / drive_bytes / shape.width) : 0;
    return set;
}

/* Of the shapes that take fewest drives, the narrowest has most groups, and so is the fastest. */
static struct drive_set best_set(const struct demand *demands, size_t count, bool is_zfs,
                                 const struct drive_offer *offer)
{
    uint32_t parity = raidz_parity_of(offer->layout),
             copies = offer->layout == LAYOUT_MIRROR ? 2 : 1;
    if (parity == 0 || isnan(offer->drive_bytes))
        return set_of_shape(demands, count, is_zfs,
                            parity == 0 ? (struct vdev_shape){copies, copies - 1}
                                        : (struct vdev_shape){parity + USUAL_DATA_DRIVES, parity},
                            offer->drive_bytes);
    struct drive_set best = {0};
    for (uint32_t width = parity + 2; width <= widest_with_parity[parity]; width++) {
        struct drive_set set = set_of_shape(demands, count, is_zfs,
                                            (struct vdev_shape){width, parity}, offer->drive_bytes);
        if (best.shape.width == 0 || set.groups * width < best.groups * best.shape.width)
            best = set;
    }
    return best;
}

struct purchase purchase_for(const struct demand *demands, size_t count,
                             const struct drive_offer *offer)
{
    struct purchase purchase = {0};
    for (size_t at = 0; at < DRIVE_SETS; at++) {
        purchase.sets[at] = best_set(demands, count, at == ZFS_POOL, offer);
        purchase.drives += purchase.sets[at].groups * purchase.sets[at].shape.width;
    }
    double metadata_bytes = 0, table_bytes = 0, memory_bytes = 0;
    for (const struct demand *demand = demands; demand < demands + count; demand++) {
        metadata_bytes += demand->high->metadata_bytes;
        table_bytes += demand->high->table_disk_bytes;
        memory_bytes += demand->high->most_memory_bytes;
    }
    /* The pool is lost with its special vdev, so that is a mirror that survives as many failures.
     */
    if (offer->is_given && offer->are_hard_disks &&
        (table_bytes > 0 || (offer->wants_special_vdev && metadata_bytes > 0))) {
        purchase.special_bytes = SPECIAL_HEADROOM * metadata_bytes;
        purchase.special_drives = purchase.sets[ZFS_POOL].shape.parity + 1;
    }
    double extras = PRICE_OF_SSD * purchase.special_bytes * purchase.special_drives +
                    PRICE_OF_MEMORY * memory_bytes;
    purchase.outlay = offer->are_hard_disks ? purchase.drives + extras / offer->drive_bytes : NAN;
    return purchase;
}
