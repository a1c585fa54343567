#!/bin/bash
# bench_volume.sh BUILD [STORED_GIB]
#
# Measures the volume beside nbdkit's `file` plug-in, with the same requests and flushes. Half of the
# blocks that fio writes repeat others. It needs room in $TMPDIR for STORED_GIB (20) and a little more.
set -euo pipefail

build=$(realpath "$1")
sim=$build/hiods-sim
stored_gib=${2:-20}
scratch=$(mktemp -d -p "${TMPDIR:-/var/tmp}")
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# shellcheck disable=SC2016 # The server sets $uri.
fio='fio --name=bench --ioengine=nbd --uri="$uri" --output-format=json --output=report --iodepth=16'
half="--size=1G --refill_buffers --dedupe_percentage=50 --dedupe_mode=working_set --end_fsync=1"
declare -A loads=(
    ["1 MiB writes"]="$half --rw=write --bs=1M --fsync=64"
    ["4 KiB random writes"]="$half --rw=randwrite --bs=4k --io_size=512M --fsync=4096 --randseed=2"
    ["4 KiB flushed writes"]="$half --rw=randwrite --bs=4k --io_size=8M --fsync=1 --iodepth=1 --randseed=4"
    ["4 KiB random reads"]="--size=1G --rw=randread --bs=4k --io_size=512M"
)

# Prints each load's name and the operations a second of the server that the arguments start.
rates() {
    for load in "1 MiB writes" "4 KiB random writes" "4 KiB random reads" "4 KiB flushed writes"; do
        sync
        "$@" --run "$fio ${loads[$load]}" > /dev/null
        echo "$load,$(jq '.jobs[0] | .read.iops + .write.iops' report)"
    done
}

volume_rates() {
    rm -rf volume
    "$sim" volume create volume --size 1GiB > /dev/null
    rates "$sim" volume serve volume "$@"
}

# A GiB has about 10 MiB of metadata.
for _ in 1 2 3; do
    rm -f image
    truncate -s 1G image
    rates nbdkit -U - file image > plain
    volume_rates | paste -d, plain - | sed 's/^/volume: /'
    volume_rates --set metadata.cache=1MiB | paste -d, plain - | sed 's/^/small cache: /'
done | awk -F, '{print $1 "," $4 / $2 "," $4 "," $2}' | sort -t, -k1,1 -k2,2n |
    awk -F, 'NR % 3 == 2 {printf "%-34s %7.0f ops/s %6.2f x nbdkit file (%.0f ops/s)\n", $1, $3, $2, $4}'

rm -rf image volume
"$sim" volume create volume --size "${stored_gib}GiB" > /dev/null
server="\$('$sim' volume stats volume --json | jq .server_process)"
"$sim" volume serve volume --run "$fio --rw=write --bs=1M --size=${stored_gib}G --refill_buffers &&
    $fio --rw=randwrite --bs=4k --size=${stored_gib}G --io_size=512M --refill_buffers --randseed=3 --end_fsync=1;
    grep VmHWM /proc/$server/status > peak; kill -KILL $server" > /dev/null 2>&1 || true
sync
for file in volume/*; do dd if="$file" iflag=nocache count=0 status=none; done
# shellcheck disable=SC2016
/usr/bin/time -o time -f %e "$sim" volume serve volume --run 'nbdinfo --size "$uri"' > /dev/null
printf '%-34s %7.2f s, after a server that took %d MiB\n' "volume: recovery, $stored_gib GiB stored" \
    "$(cat time)" "$(awk '{print int($2 / 1024)}' peak)"

rm -rf volume
for blocks in 256 4096; do
    mkdir "stores-$blocks"
    "$build/bench-stores" "stores-$blocks" "$blocks"
done
