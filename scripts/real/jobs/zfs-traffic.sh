# shellcheck shell=sh
# Fills a zvol of 4 KiB records with unique data, overwrites some at random, and trims a part, with
# the ARC capped. For each phase it prints phase,reads,read_bytes,writes,write_bytes.
# Variables: table, arc_mib, data_mib, copy_mib_s, overwrites, overwrite_iops, delete_mib.
tune_zfs arc_min 33554432
tune_zfs arc_max $((${arc_mib:?} << 20))
tune_zfs txg_history 200
# shellcheck disable=SC2034 # create_zvol reads it.
record=4K
create_pool
create_zvol

phase() {
    name=$1
    shift
    before=$(disk_traffic)
    "$@" >&2
    zpool sync
    echo "$name,$(traffic_between "$before" "$(disk_traffic)")"
    if [ -n "${verbose:-}" ]; then
        cd /proc/spl/kstat/zfs
        cat tank/txgs tank/ddt_stats_sha256 arcstats | sed 's/^/# /'
    fi
}

write() {
    fio --name=job --filename=/dev/zd0 --direct=1 --size="${data_mib:?}M" --refill_buffers "$@"
}

phase copy write --rw=write --bs=128k --rate="${copy_mib_s:?}M"
phase overwrite write --rw=randwrite --bs=4k --norandommap --randseed=2 \
    --number_ios="${overwrites:?}" --rate_iops="${overwrite_iops:?}"
phase delete blkdiscard -l $((${delete_mib:?} << 20)) /dev/zd0
