#!/bin/bash
# Measures speed as ratios to baselines from the same run. Each row runs a command and its baseline in
# turn, and gives the pair whose ratio is the median. The first argument is the build folder, and any
# others name the parts to run: instructions, reading, schemes, rival, scale, sweeps and fits.
#
# BENCH_TRACE=FILE measures that FIU trace in place of a generated one of ten million lines.
# BENCH_LARGE=FILE also measures how time and memory scale from it to this longer one.
# BENCH_RIVAL=PROGRAM also compares with that other build of hiods-sim.
# BENCH_PAIRS=N runs that many pairs in place of five.
set -euo pipefail

build=$1
shift
configs=$(dirname "$0")/../configs
mountain=$configs/hiods/mountain.json
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

trace=${BENCH_TRACE:-$scratch/bench.fiu}
[ -n "${BENCH_TRACE:-}" ] || "$build/bench-trace" 10000000 > "$trace"
config=$scratch/config.json
echo '{"scheme": "hiods", "metadata": {"backend": "leveldb"}}' > "$config"

# Prints the seconds and the KiB of memory that a command takes.
measure() {
    /usr/bin/time -o "$scratch/time" -f '%e %M' "$@" > /dev/null 2> "$scratch/errors" ||
        { cat "$scratch/errors" >&2; return 1; }
    cat "$scratch/time"
}

simulate() {
    rm -f "$scratch/results.db"
    measure "$build/hiods-sim" "$@" --db "$scratch/results.db"
}

hiods() {
    simulate "$config" "$trace"
}

# Prints a figure of the latest simulation.
figure() {
    "$build/hiods-sim" query --csv --db "$scratch/results.db" "SELECT max($1) FROM runs" | tail -1
}

# scaled FACTOR COMMAND... scales the time that the command prints.
scaled() {
    "${@:2}" | awk "{print \$1 * $1, \$2}"
}

# row NAME BASELINE_NAME BASELINE... -- COMMAND... also sets `kib` to the command's memory.
row() {
    local name=$1 base=$2 baseline=() pairs=${pairs:-${BENCH_PAIRS:-5}} before after
    for (( at = 3; at <= $#; at++ )); do
        [ "${!at}" != -- ] || break
        baseline+=("${!at}")
    done
    for _ in $(seq "$pairs"); do
        before=$("${baseline[@]}")
        after=$("${@:at+1}")
        echo "$after $before"
    done > "$scratch/pairs"
    read -r ratio seconds kib base_seconds _ < <(awk '{print $1 / $3, $0}' "$scratch/pairs" | sort -n |
        sed -n "$(((pairs + 1) / 2))p")
    printf '%-28s %7.2f s %6d MiB %6.2f x %s (%.4g s)\n' "$name" "$seconds" $((kib / 1024)) "$ratio" \
        "$base" "$base_seconds"
}

# Counts the instructions of each thread on a generated trace of a million lines. Unlike times, these do
# not depend on the host's load. On one core there is no thread for the meter, and the busiest does its work.
instructions() {
    "$build/bench-trace" 1000000 > "$scratch/million"
    rm -f "$scratch/results.db"
    measure valgrind --tool=callgrind --separate-threads=yes --callgrind-out-file="$scratch/counts" \
        "$build/hiods-sim" "$config" "$scratch/million" --db "$scratch/results.db" > /dev/null
    awk -v requests="$(figure requests)" '/^totals:/ { all += $2; if ($2 > most) most = $2 }
        END { printf "%-28s %7.0f on the busiest thread, %.0f in all\n", "instructions a request",
              most / requests, all / requests }' "$scratch"/counts-*
}

reading() {
    "$build/hiods-sim" trace convert "$trace" -o "$scratch/binary" 2> /dev/null
    gzip -c "$trace" > "$scratch/gzip"
    row "hiods, text" md5sum measure md5sum "$trace" -- hiods
    pairs=11 row "hiods, with blame" "no blame" simulate "$config" "$trace" --set results.blame=false -- hiods
    row "hiods, binary" md5sum measure md5sum "$trace" -- simulate "$config" "$scratch/binary"
    row "hiods, gzip" "gzip -dc" measure gzip -dc "$scratch/gzip" -- simulate "$config" "$scratch/gzip"
}

schemes() {
    for scheme in native inline offline dmdedup idedup select-dedupe pod hpdedup dedis vdo zfs; do
        row "$scheme, text" hiods hiods -- simulate "$config" "$trace" --set scheme=$scheme
    done
    row "size, text" hiods hiods -- measure "$build/hiods-sim" size "$config" "$trace" --figure "$scratch"
}

simulate_on_rival() {
    rm -f "$scratch/rival.db"
    measure "$BENCH_RIVAL" "$@" --db "$scratch/rival.db"
}

# against_rival NAME ARGUMENT...
against_rival() {
    row "$1" rival simulate_on_rival "${@:2}" -- simulate "${@:2}"
}

# Compares this build with another, which must have `zfs` and `size`.
rival() {
    local schemes=native,inline,offline,hiods,dmdedup,idedup,select-dedupe,pod,hpdedup,dedis,vdo
    local size=(size "$config" "$trace" --figure "$scratch")
    against_rival "hiods, text" "$config" "$trace"
    against_rival "zfs, text" "$config" "$trace" --set scheme=zfs
    against_rival "4 points, two cores" sweep "$config" "$trace" -j 2 --vary controller.pid.kp=1,10,50,100
    row "size, text" rival measure "$BENCH_RIVAL" "${size[@]}" -- measure "$build/hiods-sim" "${size[@]}"
    pairs=1 against_rival compare compare "$config" "$trace" --schemes $schemes
}

scale() {
    local text_kib lines blocks copies=()
    read -r _ text_kib < <(hiods)
    lines=$(figure requests) blocks=$(figure physical_blocks)
    if [ -n "${BENCH_LARGE:-}" ]; then
        row "large trace" "text per line" scaled "$(wc -l < "$BENCH_LARGE") / $lines" hiods -- \
            simulate "$config" "$BENCH_LARGE"
        awk "BEGIN {printf \"%56.2f x text's memory per live block\n\", \
            $kib / $(figure physical_blocks) / ($text_kib / $blocks)}"
    fi
    # Memory hardly varies, and these two are long, so one pair will do.
    for _ in $(seq 10); do copies+=("$trace"); done
    pairs=1 row "text ten times" "text per line" scaled 10 hiods -- simulate "$config" "${copies[@]}"
    pairs=1 row "Mountain, 50,331,648 blocks" "text per block" scaled "50331648 / $lines" hiods -- \
        simulate "$mountain"
}

small_sweep() {
    simulate sweep "$configs/hiods/small-mountain.json" -j "$1" --vary controller.pid.kp=1:100:5:log \
        --vary controller.pid.ki=0.01:10:5:log --vary controller.pid.kd=0.01:10:5:log
}

sweeps() {
    pairs=1 row "125 points, one core" "two cores" small_sweep 2 -- small_sweep 1
}

fit() {
    measure "$build/hiods-sim" calibrate --fio "$@" -o "$scratch/profile.json"
}

run_fio() {
    measure fio --filename="$scratch/drive" --output-format=json --output="$scratch/drive.json" \
        "$scratch/drive.fio"
}

# fio runs the shipped job file on a scratch file, at 64 MB and 0.4 s for each job.
fits() {
    "$build/hiods-sim" calibrate --fio-job |
        sed 's/^size=.*/size=64M/; s/^runtime=.*/runtime=400ms/; /^ramp_time/d' > "$scratch/drive.fio"
    "$(dirname "$0")/fio-reports.sh" "$scratch/reports"
    pairs=3 row "fit to 16 jobs of fio" "running them" run_fio -- fit "$scratch/drive.json"
    pairs=1 row "fit to 100 reports" "the 16" fit "$scratch/drive.json" -- fit "$scratch"/reports/*.json
}

[ $# -gt 0 ] || set -- instructions reading schemes ${BENCH_RIVAL:+rival} scale sweeps fits
for part; do
    case $part in
    instructions | reading | schemes | rival | scale | sweeps | fits) "$part" ;;
    *) echo "$0: expected instructions, reading, schemes, rival, scale, sweeps or fits, not $part" >&2; exit 2 ;;
    esac
done
