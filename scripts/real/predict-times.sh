#!/usr/bin/env bash
# predict-times.sh FOLDER [PATTERN [FLAG...]]
#
# Simulates the jobs of time-jobs.txt that match PATTERN, on each of the three systems. Each job is
# first recorded into FOLDER from the same fio command, unless it is there. It prints the job, and
# then iops,p99_us,read_bytes,write_bytes. It needs fio, nbdkit and jq.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
program=${HIODS_SIM:-$here/../../build/hiods-sim}
# shellcheck source=scripts/real/jobs/fio.sh
. "$here/jobs/fio.sh"
mkdir -p "$1"
cd "$1"

# record TRACE FILLED OPTIONS
record() {
    local warm_up=()
    rm -f image
    truncate --size 96M image
    # shellcheck disable=SC2046 # Each option is a word.
    [ "$2" = no ] || { fio --filename=image $(fill_options) >/dev/null && warm_up=(--warm-up); }
    "$program" record image -o "$1" "${warm_up[@]}" \
        --run "fio --ioengine=nbd --uri=\"\$uri\" ${3//$'\n'/ } >/dev/null" >/dev/null 2>&1
}

cat >guest.json <<'END'
{"hardware": "timing-guest", "results.blame": false, "vdo.slab_size": "2GiB",
 "zfs": {"record_size": "16KiB", "compression": "off", "arc_size": "64MiB", "dirty_data_max": "16MiB"}}
END
grep -v '^#' "$here/time-jobs.txt" | grep -E "${2:-.}" | while read -r role rw kib depth duplicates flush mib filled; do
    job=$rw,$kib,$depth,$duplicates,$flush,$mib,$filled
    [ -e "$job.trace" ] ||
        record "$job.trace" "$filled" "$(job_options "$rw" "$kib" "$depth" "$duplicates" "$flush" "$mib" 2)"
    for scheme in native vdo zfs; do
        "$program" guest.json "$job.trace" --set scheme=$scheme --set "replay.queue_depth=$depth" \
            --json "${@:3}" 2>/dev/null | jq -r --arg job "$scheme,$role,$job" '
            def bytes(op): [.device_io[] | select(.op == op) | .blocks * 4096] | add // 0;
            "\($job),\(.iops * 100 | round / 100),\(.latency_p99_us | round),\(bytes("read")),\(bytes("write"))"'
    done
done
