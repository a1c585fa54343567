# shellcheck shell=sh
# Caps the ARC below the size of the table in a pool from zfs-fill. It copies more data in, overwrites
# records at random, and trims a part. For each of those it prints
# phase,reads,read_bytes,writes,write_bytes. Run it with timed=yes programs=fio memory=4G scratch=FILE.
# Variables: arc_mib, fill_mib, copy_mib, overwrites, iops, delete_mib.
tune_zfs txg_history 2000
tune_zfs arc_min 33554432
tune_zfs arc_max $((${arc_mib:?} << 20))
tune_zfs dirty_data_max $((arc_mib << 19))
zpool import -d /dev/vda1 tank
while [ ! -b /dev/zd0 ]; do sleep 1; done

write() {
    fio --name=job --filename=/dev/zd0 --direct=1 --refill_buffers "$@" >&2
}

phase() {
    name=$1
    shift
    before=$(disk_traffic)
    "$@"
    # The frees of deduplicated records go on in the background, and so does the log's flushing.
    while zpool sync && { [ "$(zpool get -Hpo value freeing tank)" != 0 ] || dedup_log_has_entries; }; do :; done
    echo "$name,$(traffic_between "$before" "$(disk_traffic)")"
    [ -z "${verbose:-}" ] || (cd /proc/spl/kstat/zfs && cat tank/txgs tank/ddt_stats_sha256 arcstats | sed 's/^/# /')
}

phase copy write --rw=write --bs=4k --offset="${fill_mib:?}M" --size="${copy_mib:?}M" --randseed=2 \
    --rate_iops="${iops:?}"
phase overwrite write --rw=randwrite --bs=4k --size="${fill_mib}M" --norandommap --randseed=3 \
    --number_ios="${overwrites:?}" --rate_iops="$iops"
phase delete blkdiscard -l $((${delete_mib:?} << 20)) /dev/zd0
