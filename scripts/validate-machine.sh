#!/bin/bash
# Calibrates on a scratch file in FOLDER, then holds the profile to workloads that calibration did not
# use, and its device readings to fio's. The results stay in FOLDER. Needs fio and jq.
set -euo pipefail

if [ $# -ne 1 ] || ! [ -d "$1" ]; then
    echo "usage: $0 FOLDER" >&2
    exit 2
fi
root=$(dirname "$(realpath "$0")")/..
program=${HIODS_SIM:-$root/build/hiods-sim}
cd "$1"

# fio_iops PATTERN DEPTH: three runs of 4 KiB operations
fio_iops() {
    for _ in 1 2 3; do
        fio --name=check --filename="$fio_file" --size=1G --direct=1 --ioengine=io_uring --bs=4k \
            --rw="$1" --iodepth="$2" --runtime=1 --time_based --overwrite=1 --output-format=json |
            jq '.jobs[0] | .read.iops + .write.iops | round'
    done | sort -n | xargs echo "fio, $1, depth $2:"
}

"$program" calibrate --device scratch -o profile.json

fio_file=$(mktemp fio-XXXXXX)
trap 'rm -f "$fio_file"' EXIT
for depth in 1 32; do
    fio_iops randread $depth
    fio_iops randwrite $depth
done

validate() {
    "$program" validate "$root/configs/validation/$1.json" --device scratch --repeat 3 \
        --set hardware=profile.json "${@:2}"
}

for workload in writes reads; do
    for backend in memory leveldb; do
        for depth in 1 16; do
            validate $workload --set metadata.backend=$backend --set replay.queue_depth=$depth \
                --set "label=$workload, $backend, depth $depth"
        done
    done
done
validate switch
