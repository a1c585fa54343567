#include "study/advise/commands.h"

#include "config/json_file.h"
#include "config/units.h"
#include "dedup/zfs/geometry.h"

#include <math.h>

/* LVM puts a header before and after the target's own format, and allocates in extents. */
#define LVM_HEADERS_BYTES MIB
#define LVM_EXTENT_BYTES (4 * MIB)
/* A file system on the volume needs this much more room than its files. */
#define FILE_SYSTEM_HEADROOM 1.25

/* Returns the GiB of a volume that has room for the disks, holes and all, and the files. */
static double volume_gib(const struct holding *holding, double factor)
{
    const struct census *census = holding->census;
    double blocks = census->totals.volume_blocks;
    for (size_t at = 0; at < census->group_count; at++)
        if (census->groups[at].counts.files > 0)
            blocks += FILE_SYSTEM_HEADROOM * census->groups[at].counts.blocks;
    return fmax(1, ceil(blocks * factor * MEASURED_BLOCK / GIB));
}

static json_t *zfs_command(const struct holding *holding, double factor)
{
    struct setup setup = holding->setup;
    const char *dedup = setup.system == SYSTEM_ZFS_DEDUP ? "on" : "off";
    if (holding->all.files > 0)
        return json_sprintf("zfs create -o recordsize=%dK -o compression=%s -o dedup=%s tank/data",
                            4 << setup.size_class, codec_names[setup.codec], dedup);
    return json_sprintf(
        "zfs create -s -V %.0fG -o volblocksize=%dK -o compression=%s -o dedup=%s tank/data",
        volume_gib(holding, factor), 4 << setup.size_class, codec_names[setup.codec], dedup);
}

/* LVM turns compression on unless it is told otherwise. */
static json_t *lvm_command(const struct option_weighed *option, double factor)
{
    const struct cost *cost = &option->costs[LIKELY];
    struct vdo_options set = cost->vdo;
    double gib = fmax(volume_gib(&option->holding, factor),
                      ceil(config_number(option->holding.config, "vdo.logical_size") / GIB));
    int64_t bytes =
        (int64_t)round_up((uint64_t)cost->disk_bytes + LVM_HEADERS_BYTES, LVM_EXTENT_BYTES);
    return json_sprintf(
        "lvcreate --type vdo --name data --size %jdM --virtualsize %.0fG --compression %c "
        "--deduplication y --vdosettings 'slab_size_mb=%jd index_memory_size_mb=%jd "
        "block_map_cache_size_mb=%jd' vg/pool",
        (intmax_t)(bytes / MIB), gib, set.compression ? 'y' : 'n',
        (intmax_t)(max_i64(set.slab_size, LEAST_LVM_SLAB) / MIB),
        (intmax_t)(set.index_memory / MIB), (intmax_t)(set.block_map_cache_size / MIB));
}

json_t *commands_for(const struct option_weighed *option, double factor)
{
    struct setup setup = option->holding.setup;
    if (system_is_zfs(setup.system))
        return json_pack("[o]", zfs_command(&option->holding, factor));
    if (setup.system == SYSTEM_VDO)
        return json_pack("[o]", lvm_command(option, factor));
    if (setup.system == SYSTEM_NONE)
        return json_array();
    /* By default it matches only whole extents, and several threads undo one another's work. */
    return json_pack("[o]", json_sprintf("duperemove -dr -b %dK --lookup-extents=no --skip-zeroes "
                                         "--dedupe-options=same --io-threads=1 "
                                         "--hashfile=/mnt/data.hashes /mnt/data",
                                         4 << setup.size_class));
}

static json_t *size_text(double bytes)
{
    return json_string(quantity_exact(bytes, DIMENSION_BYTES).text);
}

json_t *simulator_settings_for(const struct option_weighed *option)
{
    struct setup setup = option->holding.setup;
    const struct vdo_options *set = &option->costs[LIKELY].vdo;
    if (system_is_zfs(setup.system))
        return json_pack("{ss so ss ss}", "scheme", "zfs", "zfs.record_size",
                         size_text(MEASURED_BLOCK << setup.size_class), "zfs.compression",
                         codec_names[setup.codec], "zfs.dedup",
                         setup.system == SYSTEM_ZFS_DEDUP ? "true" : "false");
    if (setup.system == SYSTEM_VDO)
        return json_pack("{ss ss so so}", "scheme", "vdo", "vdo.compression",
                         set->compression ? "true" : "false", "vdo.index_memory",
                         size_text((double)set->index_memory), "vdo.block_map_cache_size",
                         size_text((double)set->block_map_cache_size));
    return json_pack("{ss}", "scheme", "native");
}
