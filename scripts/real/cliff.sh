#!/usr/bin/env bash
# cliff.sh POOL DIRTY_MIB DELAY_MS FIO_OPTION...
#
# Runs a fio job on the real ZFS, whose ARC is capped at twice its dedup table of 262 MiB, and then at a
# quarter of it. POOL is a file that this fills on first use, which takes up to half an hour in an emulated
# guest. Prints rows for published/zfs-cliff.csv, which predict-cliff.sh predicts.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
pool=$1 dirty=$2 delay=$3 options=${*:4}
[[ -e $pool ]] || "$here/guest.sh" zfs zfs-fill programs=fio memory=4G "scratch=$pool" fill_mib=9216

for arc in 524 65; do
    real=$("$here/guest.sh" zfs zfs-cliff timed=yes 'programs=fio dmsetup' drivers=dm-delay memory=4G "scratch=$pool" \
        keeps=no "arc_mib=$arc" "dirty_mib=$dirty" "delay_ms=$delay" seed=7 "options=$options")
    echo "$arc,$dirty,$real,$options"
done
