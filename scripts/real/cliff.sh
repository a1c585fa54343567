#!/usr/bin/env bash
# cliff.sh HIODS_SIM POOL DIRTY_MIB DELAY_MS FIO_OPTION...
#
# Holds `advise --workload` to the real ZFS, whose ARC is capped at twice its dedup table and then at a
# quarter of it. POOL is a file that this fills on first use, which takes half an hour in an emulated
# guest. Prints arc_mib,disk_latency_us,predicted_iops,iops,table_bytes,cached_table_bytes.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
program=$1 pool=$2 dirty=$3 delay=$4 options=${*:5} fill_mib=9216 seed=7
# The emulated core's time for a record is fitted to sequential writes with the large ARC and no delay.
record_time=430us
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
[[ -e $pool ]] || "$here/guest.sh" zfs zfs-fill programs=fio memory=4G "scratch=$pool" fill_mib=$fill_mib

# The pool holds noise, so a little noise is a fair sample of it. The trace has no content.
head -c 64M /dev/urandom >"$work/data"
# shellcheck disable=SC2086 # Each option is a word.
fio --name=job --filename="$work/disk" --ioengine=null --randseed=$seed --write_iolog="$work/trace" $options \
    --iodepth=1 >/dev/null
depth=$(sed 's/.*--iodepth=\([0-9]*\).*/\1/' <<<"$options")

advise() {
    "$program" advise "$work/data" --data-size ${fill_mib}MiB --set zfs.record_size=4KiB --set zfs.compression=lz4 \
        --json "$@" 2>/dev/null | jq '.options[] | select(.name == "zfs-dedup")'
}

table=$(advise | jq .memory_bytes)
for arc in $((table * 2 >> 20)) $((table / 4 >> 20)); do
    real=$("$here/guest.sh" zfs zfs-cliff timed=yes 'programs=fio dmsetup' drivers=dm-delay memory=4G "scratch=$pool" \
        keeps=no "arc_mib=$arc" "dirty_mib=$dirty" "delay_ms=$delay" seed=$seed "options=$options")
    IFS=, read -r latency cached iops <<<"$real"
    predicted=$(advise --workload "$work/trace" --set hardware=timing-guest --set cpu.threads=1 \
        --set "replay.queue_depth=$depth" --set "zfs.arc_size=${arc}MiB" --set "zfs.dirty_data_max=${dirty}MiB" \
        --set "zfs.record_time=$record_time" --set device.capacity=16GiB --set device.nvme.units=4096 \
        --set device.nvme.sustained_write=1GB/s \
        "--set=device.nvme."{read,sequential_read,write,flush}"_latency=${latency}us" | jq .iops)
    echo "$arc,$latency,$predicted,$iops,$table,$cached"
done
