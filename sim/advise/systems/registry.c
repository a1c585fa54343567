#include "advise/systems/system.h"

extern const struct system_type no_system, zfs_compression_system, btrfs_system, duperemove_system,
    zfs_dedup_system, vdo_system;

const struct system_type *const system_types[SYSTEMS] = {
    [SYSTEM_NONE] = &no_system,
    [SYSTEM_ZFS_COMPRESSION] = &zfs_compression_system,
    [SYSTEM_BTRFS] = &btrfs_system,
    [SYSTEM_DUPEREMOVE] = &duperemove_system,
    [SYSTEM_ZFS_DEDUP] = &zfs_dedup_system,
    [SYSTEM_VDO] = &vdo_system,
};
