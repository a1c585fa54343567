# shellcheck shell=sh
# Runs a plan's commands for ZFS on partitions of the scratch disk, and unpacks each further disk, a tar
# archive, into its dataset. Prints allocated_bytes,table_memory_bytes.
# Variables: drives, drive_mib; `pool` and `create`, which are commands; and `datasets`, one for each archive.
export DM_DISABLE_UDEV=1
for drive in $(seq "${drives:?}"); do
    dmsetup create "DISK$drive" --table "0 $((${drive_mib:?} << 11)) linear /dev/vda $(((drive - 1) * drive_mib << 11))"
done
dmsetup mknodes
eval "$(echo "${pool:?}" | sed 's|DISK|/dev/mapper/DISK|g; s|create|create -m none|')"
eval "${create:?}"
# shellcheck disable=SC2046 # Each disk is a word.
set -- $(echo /dev/vd[b-z])
for dataset in ${datasets:?}; do
    zfs set mountpoint=legacy "$dataset"
    mount -t zfs "$dataset" /mnt
    /bin/tar -x -f "$1" -C /mnt
    umount /mnt
    shift
done
table=0
if zfs get -Ho value dedup | grep -qx on; then
    empty_dedup_log
    zpool export tank
    zpool import -d /dev/mapper tank
    table=$(load_table)
fi
zpool sync
echo "$(zpool list -Hpo allocated tank),$table"
[ -z "${verbose:-}" ] || { zfs list -p && zpool status -D && zdb -LPbbb tank; } >/dev/ttyS1
