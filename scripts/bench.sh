#!/bin/bash
# Measures speed as ratios to baselines from the same run. The argument is the build folder.
#
# BENCH_TRACE=FILE measures that FIU trace in place of a generated one of ten million lines.
# BENCH_LARGE=FILE also measures how time and memory scale from it to this longer one.
set -euo pipefail

build=$1
configs=$(dirname "$0")/../configs
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

trace=${BENCH_TRACE:-$scratch/bench.fiu}
[ -n "${BENCH_TRACE:-}" ] || "$build/bench-trace" 10000000 > "$trace"
config=$scratch/config.json
echo '{"scheme": "hiods", "metadata": {"backend": "leveldb"}}' > "$config"

# Sets `seconds` and `mib` from the fastest of `runs` runs of a command.
measure() {
    for _ in $(seq "$runs"); do
        /usr/bin/time -a -o "$scratch/times" -f '%e %M' "$@" > /dev/null 2> "$scratch/errors" ||
            { cat "$scratch/errors" >&2; exit 1; }
    done
    read -r seconds mib < <(sort -n "$scratch/times" | awk 'NR == 1 {print $1, $2 / 1024}')
    rm "$scratch/times"
}

simulate() {
    rm -f "$scratch/results.db"
    measure "$build/hiods-sim" "$@" --db "$scratch/results.db"
}

# The figure of the latest simulation.
figure() {
    "$build/hiods-sim" query --csv --db "$scratch/results.db" "SELECT max($1) FROM runs" | tail -1
}

# row NAME BASELINE_NAME BASELINE [MiB] compares the latest time, or memory, with the baseline.
row() {
    awk -v name="$1" -v s="$seconds" -v mib="$mib" -v base="$2" -v b="$3" -v unit="${4:-s}" 'BEGIN {
        printf "%-28s %7.2f s %6.0f MiB %6.2f x %s (%.4g %s)\n", name, s, mib,
               (unit == "s" ? s : mib) / b, base, b, unit }'
}

# scaled VALUE FROM TO
scaled() {
    awk -v value="$1" -v from="$2" -v to="$3" 'BEGIN {print value * to / from}'
}

runs=5
measure md5sum "$trace"
md5sum_seconds=$seconds
simulate "$config" "$trace"
row "hiods, text" md5sum "$md5sum_seconds"
text_seconds=$seconds text_mib=$mib lines=$(figure requests) blocks=$(figure physical_blocks)

"$build/hiods-sim" trace convert "$trace" -o "$scratch/binary" 2> /dev/null
simulate "$config" "$scratch/binary"
row "hiods, binary" md5sum "$md5sum_seconds"

runs=3
gzip -c "$trace" > "$scratch/gzip"
measure gzip -dc "$scratch/gzip"
gzip_seconds=$seconds
simulate "$config" "$scratch/gzip"
row "hiods, gzip" "gzip -dc" "$gzip_seconds"

for scheme in native inline offline dmdedup idedup select-dedupe pod hpdedup dedis vdo; do
    simulate "$config" "$trace" --set scheme=$scheme
    row "$scheme, text" hiods "$text_seconds"
done

measure "$build/hiods-sim" size "$config" "$trace" --figure "$scratch"
row "size, text" hiods "$text_seconds"

if [ -n "${BENCH_LARGE:-}" ]; then
    simulate "$config" "$BENCH_LARGE"
    row "large trace, time" "text per line" "$(scaled "$text_seconds" "$lines" "$(figure requests)")"
    row "large trace, memory" "text per live block" \
        "$(scaled "$text_mib" "$blocks" "$(figure physical_blocks)")" MiB
fi

runs=1
copies=()
for _ in $(seq 10); do copies+=("$trace"); done
simulate "$config" "${copies[@]}"
row "text ten times, memory" "text once" "$text_mib" MiB

simulate "$configs/hiods/mountain.json"
row "Mountain, 50,331,648 blocks" "text per block" "$(scaled "$text_seconds" "$lines" 50331648)"

# The sixteen points take as long singly as eight pairs side by side, of which one is timed.
# shellcheck disable=SC2016
measure bash -c '"$@" & "$@" && wait $!' - "$build/hiods-sim" "$configs/hiods/mountain.json" --db :memory:
singly_seconds=$(scaled "$seconds" 2 16)
simulate sweep "$configs/hiods/mountain.json" -j 2 --vary controller.pid.kp=1:100:4:log \
    --vary controller.pid.ki=0.01:10:4:log
row "16 gains on Mountain" "singly" "$singly_seconds"

# 125 points on a smaller Mountain.
sweep() {
    simulate sweep "$configs/hiods/small-mountain.json" -j "$1" \
        --vary controller.pid.kp=1:100:5:log --vary controller.pid.ki=0.01:10:5:log \
        --vary controller.pid.kd=0.01:10:5:log
}
sweep 2
two_seconds=$seconds
sweep 1
row "sweep, one core" "two cores" "$two_seconds"
