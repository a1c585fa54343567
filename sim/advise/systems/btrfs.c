/* btrfs with zstd, which compresses each 128 KiB of a file by itself. */
#include "advise/systems/search.h"
#include "advise/systems/size_errors.h"
#include "config/json_file.h"

#include <math.h>

enum { REGION_CLASS = RECORD_CLASSES - 1 };
/* The items in btrfs's trees, with their headers: a file's inode and names, an extent's two items,
 * and a block's checksum. By default the trees are stored twice. */
enum { FILE_ITEM_BYTES = 420, EXTENT_ITEM_BYTES = 156, CHECKSUM_BYTES = 4, TREE_COPIES = 2 };
/* How full the leaves are. This is fitted to three sets of real data (docs/accuracy.md). */
#define LEAF_FILL 0.88
/* btrfs needs unallocated space from which to make chunks. We allow what ZFS keeps back, within
 * these bounds. */
#define LEAST_RESERVE (256 * MIB)
#define LARGEST_RESERVE (128 * GIB)

static double content_blocks(struct setup setup, const struct sampled_content *content)
{
    return content->sectors[setup.codec];
}

static double unshared_blocks(struct setup setup, const struct group_counts *counts)
{
    (void)setup;
    return counts->btrfs_blocks;
}

static void finish_holding(struct holding *holding)
{
    holding->unshared *= holding->size_factor;
    holding->growth.stored *= holding->size_factor;
}

static void add_cost(const struct holding *holding, struct planned_data data, struct cost *cost)
{
    const struct group_counts *all = &holding->all;
    const struct record_counts *regions = &all->records[REGION_CLASS];
    double bytes = cost->stored_bytes + data.peak_extra_bytes;
    double items = data.factor * (all->files * FILE_ITEM_BYTES + all->btrfs_inline_bytes +
                                  (regions->records + regions->zero_records) * EXTENT_ITEM_BYTES) +
                   bytes / MEASURED_BLOCK * CHECKSUM_BYTES;
    cost->used_bytes = bytes + TREE_COPIES * items / LEAF_FILL;
    cost->disk_bytes =
        cost->used_bytes + fmin(fmax(cost->used_bytes / 31, LEAST_RESERVE), LARGEST_RESERVE);
}

static void offer_setups(struct search *search)
{
    struct holding holding = search_holding(search, REGION_CLASS, CODEC_ZSTD);
    search_consider(search, &holding);
}

static void describe(struct prose *prose, struct setup setup)
{
    (void)setup;
    say(prose, "zstd");
}

/* Without `-force`, btrfs gives up on a file whose start does not compress. */
static json_t *commands(const struct holding *holding, const struct cost *high, double factor,
                        const char *dataset)
{
    (void)holding, (void)high, (void)factor, (void)dataset;
    return json_pack("[ss]", "mkfs.btrfs /dev/vg/compressed",
                     "mount -o compress-force=zstd:3 /dev/vg/compressed /mnt/compressed");
}

static void add_risks(json_t *risks, const struct holding *holding, const struct cost *cost,
                      const struct weighing *weighing)
{
    (void)cost, (void)weighing;
    if (has_rewritten_data(holding))
        json_append_format(
            risks, "btrfs keeps a compressed extent until all of it has been overwritten, so disk "
                   "images and databases that are in use will take more than this.");
}

const struct system_type btrfs_system = {
    .name = "btrfs-compression",
    .title = "btrfs, compression",
    .noun = "btrfs with compression",
    .needs_files = true,
    .effort = 0.08,
    .sampled_choices = 1,
    .content_blocks = content_blocks,
    .unshared_blocks = unshared_blocks,
    .measure = measure_record_sizes,
    .finish_holding = finish_holding,
    .add_cost = add_cost,
    .offer_setups = offer_setups,
    .describe = describe,
    .commands = commands,
    .add_risks = add_risks,
};
