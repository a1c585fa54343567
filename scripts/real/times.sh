#!/usr/bin/env bash
# times.sh [SEED...]
#
# Runs the jobs of time-jobs.txt on a bare disk, dm-vdo and OpenZFS, once for each of fio's seeds, and
# prints published/real-times.csv. In an emulated guest each seed takes about 20 minutes.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
[ $# -gt 0 ] || set -- 2
echo system,role,rw,kib,depth,duplicates,flush,mib,filled,seed,iops,p99_us,reads,read_bytes,writes,write_bytes,flushes
for seed in "$@"; do
    for target in native vdo zfs; do
        "$here/guest.sh" "${target/native/vdo}" times timed=alone programs=fio memory=2G \
            target=$target "seed=$seed" "jobs=$(grep -v '^#' "$here/time-jobs.txt")"
    done
done
