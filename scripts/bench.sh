#!/bin/bash
# Measures speed as ratios to baselines from the same run. The argument is the build folder.
# BENCH_TRACE=FILE measures that FIU trace in place of a generated one of ten million lines.
set -euo pipefail

build=$1
configs=$(dirname "$0")/../configs
runs=3
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

trace=${BENCH_TRACE:-$scratch/bench.fiu}
[ -n "${BENCH_TRACE:-}" ] || "$build/bench-trace" 10000000 > "$trace"
echo '{"scheme": "hiods", "metadata": {"backend": "leveldb"}}' > "$scratch/config.json"

# Sets `seconds` and `mib` from the fastest of `runs` runs of a command.
measure() {
    read -r seconds mib < <(
        for _ in $(seq "$runs"); do
            /usr/bin/time -o "$scratch/time" -f '%e %M' "$@" > /dev/null 2> "$scratch/errors" ||
                { cat "$scratch/errors" >&2; exit 1; }
            cat "$scratch/time"
        done | sort -n | awk 'NR == 1 {print $1, int($2 / 1024)}'
    )
}

simulate() {
    measure "$build/hiods-sim" "$@" --db "$scratch/results.db"
}

# row NAME BASELINE_NAME BASELINE_SECONDS, for the latest measurement
row() {
    awk -v name="$1" -v s="$seconds" -v mib="$mib" -v base="$2" -v b="$3" 'BEGIN {
        printf "%-28s %7.2f s %6d MiB %6.2f x %s (%.2f s)\n", name, s, mib, s / b, base, b }'
}

measure md5sum "$trace"
md5sum_seconds=$seconds
simulate "$scratch/config.json" "$trace"
row "hiods, text" md5sum "$md5sum_seconds"

text_seconds=$seconds

"$build/hiods-sim" trace convert "$trace" -o "$scratch/binary" 2> /dev/null
simulate "$scratch/config.json" "$scratch/binary"
row "hiods, binary" md5sum "$md5sum_seconds"

gzip -c "$trace" > "$scratch/gzip"
measure gzip -dc "$scratch/gzip"
gzip_seconds=$seconds
simulate "$scratch/config.json" "$scratch/gzip"
row "hiods, gzip" "gzip -dc" "$gzip_seconds"
rm "$scratch/binary" "$scratch/gzip"

# Each scheme on the same trace.
for scheme in native inline offline dmdedup idedup select-dedupe pod hpdedup dedis; do
    simulate "$scratch/config.json" "$trace" --set scheme=$scheme
    row "$scheme, text" hiods "$text_seconds"
done

runs=1
simulate "$configs/hiods/mountain.json"
row "Mountain, 50,331,648 blocks" "text per block" \
    "$(awk -v s="$text_seconds" 'END {print s * 50331648 / NR}' "$trace")"

# 125 points on a smaller Mountain. A sweep skips what its database has, so each gets a new one.
sweep() {
    measure "$build/hiods-sim" sweep "$configs/hiods/small-mountain.json" -j "$1" \
        --vary controller.pid.kp=1:100:5:log --vary controller.pid.ki=0.01:10:5:log \
        --vary controller.pid.kd=0.01:10:5:log --db "$scratch/sweep-$1.db"
}
sweep 2
two_seconds=$seconds
sweep 1
row "sweep, one core" "two cores" "$two_seconds"
