#!/bin/bash
# Measures speed as ratios to baselines from the same run. The argument is the build folder.
# BENCH_TRACE=FILE measures that FIU trace in place of a generated one of ten million lines.
set -euo pipefail

build=$1
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

trace=${BENCH_TRACE:-$scratch/bench.fiu}
[ -n "${BENCH_TRACE:-}" ] || "$build/bench-trace" 10000000 > "$trace"
echo '{"scheme": "hiods", "metadata": {"backend": "leveldb"}}' > "$scratch/config.json"

# Sets `seconds` and `mib` from the fastest of three runs of a command.
measure() {
    read -r seconds mib < <(
        for _ in 1 2 3; do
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
