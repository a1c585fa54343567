#!/usr/bin/env bash
# predict-cliff.sh HIODS_SIM ARC_MIB DIRTY_MIB DISK_LATENCY_US FIO_OPTION...
#
# Prints the iops that `advise --workload` expects of ZFS with deduplication, for a job of cliff.sh.
set -euo pipefail
program=$1 arc=$2 dirty=$3 latency=$4 options=${*:5}
# The emulated core's time for a record is fitted to sequential writes with the large ARC and no delay.
record_time=430us
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The pool holds noise, so a little noise is a fair sample of it. The trace has no content.
head -c 64M /dev/urandom >"$work/data"
fio --name=job --filename="$work/disk" --ioengine=null --randseed=7 --write_iolog="$work/trace" "${@:5}" \
    --iodepth=1 >/dev/null
depth=${options##*--iodepth=}

"$program" advise "$work/data" --data-size 9GiB --set zfs.record_size=4KiB --set zfs.compression=lz4 \
    --workload "$work/trace" --set hardware=timing-guest --set cpu.threads=1 --set "replay.queue_depth=${depth%% *}" \
    --set "zfs.arc_size=${arc}MiB" --set "zfs.dirty_data_max=${dirty}MiB" --set "zfs.record_time=$record_time" \
    --set device.capacity=16GiB --set device.nvme.units=4096 --set device.nvme.sustained_write=1GB/s \
    "--set=device.nvme."{read,sequential_read,write,flush}"_latency=${latency}us" --json 2>/dev/null |
    jq '.options[] | select(.name == "zfs-dedup") | .iops'
