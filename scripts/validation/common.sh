# shellcheck shell=bash
# The scripts here hold the simulator to live runs on a scratch file in FOLDER, their first argument.
# They calibrate once, unless FOLDER has the profile, and leave their results there. They need jq and python3.
set -euo pipefail
root=$(dirname "$(realpath "${BASH_SOURCE[0]}")")/../..
program=${HIODS_SIM:-$root/build/hiods-sim}
cd "${1:?usage: $0 FOLDER}"
echo '{}' > empty.json

coproc "$root/scripts/validation/keep-memory-backed.py" 3
read -r -u "${COPROC[0]}"

# calibrate PROFILE ARGUMENT...
calibrate() {
    profile=$1
    [ -e "$profile" ] || "$program" calibrate --device scratch -o "$@" > "$profile.log"
}

# validate NAME CONFIG ARGUMENT... prints one line of JSON.
validate() {
    "$program" validate "${@:2}" --device scratch --set "hardware=$profile" --json 2> validate.log |
        jq -c --arg name "$1" '{$name, runs} + (.metrics | INDEX(.metric))' ||
        { cat validate.log >&2; exit 1; }
}

# generated SCHEME DEPTH KIB ACCESS WRITTEN_MIB READ_MIB [KEY=VALUE...]
generated() {
    jq -n --arg size "$3KiB" --arg access "$4" --arg write "$5MiB" --arg read "$6MiB" '{workload: {
        content: "highperf", $access, span: "192MiB", request_size: $size,
        prepopulate: ($read != "0MiB"), phases: [{$write, $read}]}}' > load.json
    local settings=("scheme=$1" "replay.queue_depth=$2" "${@:7}")
    validate "$1, $3 KiB $4, $5 MiB written and $6 read, depth $2 ${*:7}" load.json "${settings[@]/#/--set=}"
}

# The workloads of `round` take turns, so that a noisy spell spoils one run of several and not every
# run of one.
repeat() {
    for _ in $(seq "${ROUNDS:-5}"); do "$1"; done > "$1.json"
}

statistics='def median: sort | (.[(length - 1) / 2 | floor] + .[length / 2 | floor]) / 2;
    def tenths: 10 * . | round / 10;
    def spread: 100 * (max - min) / median | round;'

# Each live figure is its median over the rounds, and the spread is the range of throughput over that.
score() {
    jq -rs "$statistics"'
        def error(figure): 100 * ((map(figure.simulated) | median) / (map(figure.live) | median) - 1);
        [group_by(.name)[] | {name: .[0].name, live: map(.iops.live), iops: error(.iops), p99: error(.latency_p99_us)}]
        | (.[] | "\(.name): \(.live | median | round) ops/s, spread \(.live | spread)%, "
                 + "error \(.iops | tenths)%, p99 error \(.p99 | tenths)%"),
          "Throughput is off by \(map(.iops | fabs) | median | tenths)% in the median and "
          + "\(map(.iops | fabs) | max | tenths)% at worst, and p99 by \(map(.p99 | fabs) | median | tenths)% "
          + "in the median."' "$1.json"
}
