# shellcheck shell=sh
# Times fio jobs on `target` (native, vdo or zfs), each on a new volume. For each it prints the job,
# and then iops,p99_us,reads,read_bytes,writes,write_bytes,flushes. The last five are the disk's, up
# to when the system has finished what it put off. Run it with timed=alone programs=fio memory=2G.
# Variables: target, seed, and `jobs`, which has lines of time-jobs.txt.
#
# The disk is null_blk, in the guest's memory and on the guest's clock. It serves 32 operations at a
# time, each in 20 ms, and at most 13 MiB a second. That is slow enough to set the pace for an emulated
# core. It has a write cache, so it gets flushes. It splits requests at 16 KiB, since its limiter wastes
# whatever part of a period's allowance the next operation does not fit in.
disk=nullb0
export DM_DISABLE_UDEV=1

create_disk() {
    insmod /lib/null_blk.ko memory_backed=1 gb=8 bs=4096 irqmode=2 completion_nsec=20000000 \
        hw_queue_depth=32 mbps=13 cache_size=16 max_sectors=32
    echo none >/sys/block/$disk/queue/scheduler
    echo 2 >/sys/block/$disk/queue/nomerges
    # Write-back throttling would let dm-vdo use only a quarter of the queue.
    echo 0 >/sys/block/$disk/queue/wbt_lat_usec
}

create_volume() {
    case ${target:?} in
    native) volume=/dev/$disk ;;
    vdo)
        vdoformat --logical-size=8G /dev/$disk >&2
        dmsetup create vdo --table "0 16777216 vdo V4 /dev/$disk 2097152 4096 32768 16380"
        dmsetup mknodes
        until dmsetup status vdo | grep -q 'normal - online'; do sleep 1; done
        volume=/dev/mapper/vdo
        ;;
    zfs)
        tune_zfs arc_min 33554432
        tune_zfs arc_max 67108864
        tune_zfs dirty_data_max 16777216
        zpool create -o ashift=12 -O compression=off -O dedup=on -m none tank /dev/$disk
        create_zvol
        volume=/dev/zd0
        exec 3<$volume # The last close would write all that is dirty to the intent log.
        # The first flush makes the intent log, and waits for a whole transaction group.
        dd if=/dev/zero of=$volume bs=16k seek=65536 count=1 oflag=direct conv=fsync
        ;;
    esac
}

settle() {
    if [ "$target" = zfs ]; then zpool sync; else sleep 5; fi
}

destroy_volume() {
    case $target in
    vdo) dmsetup remove vdo ;;
    zfs) exec 3<&- && zpool destroy tank ;;
    esac
    rmmod null_blk
}

flushes() {
    awk '{ print $16 }' /sys/block/$disk/stat
}

run_fio() {
    fio --filename="$volume" --direct=1 --ioengine=libaio --clocksource=clock_gettime \
        --lat_percentiles=1 --percentile_list=99 --output-format=terse "$@"
}

rmmod null_blk
echo "${jobs:?}" | while read -r role rw kib depth duplicates flush mib filled; do
    create_disk
    create_volume
    # shellcheck disable=SC2046 # Each option is a word.
    [ "$filled" = no ] || run_fio $(fill_options) >/dev/null
    [ "$target" != zfs ] || empty_dedup_log
    settle
    before=$(disk_traffic) flushed=$(flushes)
    # shellcheck disable=SC2046
    speed=$(run_fio $(job_options "$rw" "$kib" "$depth" "$duplicates" "$flush" "$mib" "${seed:?}") |
        awk -F ';' '{ split($8 > 0 ? $18 : $59, p99, "="); print $8 + $49 "," p99[2] }')
    settle
    echo "$target,$role,$rw,$kib,$depth,$duplicates,$flush,$mib,$filled,$seed,$speed,$(
        traffic_between "$before" "$(disk_traffic)"),$(($(flushes) - flushed))"
    destroy_volume
done
