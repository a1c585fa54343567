# shellcheck shell=sh
# Every job begins with these functions.

tune_zfs() {
    echo "$2" >"/sys/module/zfs/parameters/zfs_$1"
}

# Makes the pool `tank`. It lies on a partition, since zpool would wait for udev to make one.
create_pool() {
    printf '%s\n' n p 1 2048 '' w | fdisk /dev/vda >/dev/null
    fast=enabled
    [ "${table:-fast}" = fast ] || fast=disabled
    zpool create -o ashift=12 -o feature@fast_dedup=$fast -o dedup_table_quota="${quota:-auto}" \
        -O compression="${compression:-off}" -O dedup="${dedup:-on}" -m none tank /dev/vda1
}

# Makes /dev/zd0.
create_zvol() {
    zfs create -s -V "${1:-8G}" -o volblocksize="${record:-16K}" -o volmode=dev tank/data
    while [ ! -b /dev/zd0 ]; do sleep 1; done
    zpool sync
}

dedup_log_has_entries() {
    awk '/^log_(active|flushing)_entries/ { n += $3 } END { exit !n }' /proc/spl/kstat/zfs/tank/ddt_stats_sha256
}

# Moves all that the fast table's logs hold into the table.
empty_dedup_log() {
    tune_zfs dedup_log_txg_max 1
    tune_zfs dedup_log_flush_entries_min 10000000
    while zpool sync && dedup_log_has_entries; do :; done
    zpool sync
    tune_zfs dedup_log_txg_max 8
    tune_zfs dedup_log_flush_entries_min 1000
}

# Prints the disk's reads, read bytes, writes and written bytes so far.
disk_traffic() {
    awk '{ printf "%.0f %.0f %.0f %.0f\n", $1, $3 * 512, $5, $7 * 512 }' "/sys/block/${disk:-vda}/stat"
}

# Prints the difference of two lines of disk_traffic, as CSV.
traffic_between() {
    echo "$1 $2" | awk '{ printf "%.0f,%.0f,%.0f,%.0f\n", $5 - $1, $6 - $2, $7 - $3, $8 - $4 }'
}

# Loads the dedup table into the ARC, and prints the bytes by which that grows.
load_table() {
    before=$(awk '$1 == "size" { print $3 }' /proc/spl/kstat/zfs/arcstats)
    zpool prefetch -t ddt tank
    sleep 2
    awk -v before="$before" '$1 == "size" { printf "%.0f", $3 - before }' /proc/spl/kstat/zfs/arcstats
}
