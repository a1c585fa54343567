#!/bin/bash
# Calibrates on a scratch file in FOLDER, and holds the profile to twelve workloads that calibration
# does not use, seven times over. Two are recorded: the shipped trace, and TRACE. It takes a quarter of an hour, needs jq,
# and leaves its results in FOLDER.
set -euo pipefail

if [ $# -ne 2 ] || ! [ -d "$1" ] || ! [ -e "$2" ]; then
    echo "usage: $0 FOLDER TRACE" >&2
    exit 2
fi
root=$(dirname "$(realpath "$0")")/..
program=${HIODS_SIM:-$root/build/hiods-sim}
trace=$(realpath "$2")
cd "$1"

# validate LABEL SCHEME BACKEND DEPTH ARGUMENT...
validate() {
    "$program" validate "${@:5}" --device scratch --set hardware=profile.json --set "scheme=$2" \
        --set "metadata.backend=$3" --set "replay.queue_depth=$4" --json 2> validate.log |
        jq -c --arg name "$2, $3, $1, depth $4" '{$name} + (.metrics | INDEX(.metric))' ||
        { cat validate.log >&2; exit 1; }
}

# generated SCHEME BACKEND DEPTH KIB ACCESS WRITTEN_MIB READ_MIB
generated() {
    jq -n --arg size "$4KiB" --arg access "$5" --arg write "$6MiB" --arg read "$7MiB" '{workload: {
        content: "highperf", $access, span: "192MiB", request_size: $size,
        prepopulate: ($read != "0MiB"), phases: [{$write, $read}]}}' > load.json
    validate "$4 KiB $5, $6 MiB written and $7 read" "$1" "$2" "$3" load.json
}

round() {
    "$program" calibrate --device scratch --time 30s -o profile.json >> calibrate.log 2>&1 ||
        { tail -1 calibrate.log >&2; exit 1; }
    generated native memory 6 16 uniform 192 192
    generated inline memory 1 64 uniform 256 0
    generated inline leveldb 16 16 sequential 192 0
    generated offline memory 2 8 hotspot 192 0
    generated offline leveldb 8 32 sequential 256 0
    generated hiods memory 3 32 sequential 0 512
    generated hiods leveldb 2 8 uniform 64 64
    generated dmdedup memory 12 64 uniform 192 0
    generated idedup memory 4 128 sequential 384 0
    generated hpdedup memory 5 8 hotspot 128 128
    validate debian inline leveldb 16 empty.json "$root/traces/debian.trace.xz"
    validate "$(basename "$trace")" hiods memory 8 empty.json "$trace"
}

echo '{}' > empty.json
# The workloads take turns, so that a noisy spell spoils one run of several and not every run of one.
# Each round has its own calibration, so that the machine's drift is not taken for the model's error.
for _ in $(seq 7); do round; done > rounds.json

jq -rs 'def median: sort | (.[(length - 1) / 2 | floor] + .[length / 2 | floor]) / 2;
    def tenths: 10 * . | round / 10;
    def error(figure): map(100 * (figure.simulated / figure.live - 1)) | median;
    [group_by(.name)[] | map(.iops.live) as $live | {name: .[0].name, live: ($live | median),
        range: ($live | max - min), iops: error(.iops), p99: error(.latency_p99_us)}]
    | (.[] | "\(.name): \(.live | round) ops/s, spread \(100 * .range / .live | round)%, "
             + "error \(.iops | tenths)%, p99 error \(.p99 | tenths)%"),
      "Throughput is off by \(map(.iops | fabs) | median | tenths)% in the median and "
      + "\(map(.iops | fabs) | max | tenths)% at worst, and p99 by \(map(.p99 | fabs) | median | tenths)% "
      + "in the median."' rounds.json
