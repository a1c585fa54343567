#!/usr/bin/env bash
# duperemove.sh FOLDER FLAG...
#
# Copies a folder onto XFS in a scratch image, and runs duperemove on it with these flags. Prints
# data_bytes_before,data_bytes,used_bytes,hashfile_bytes,memory_bytes,seconds. It needs root.
set -euo pipefail
work=$(mktemp -d)
trap 'umount "$work/mount"; rm -rf "$work"' EXIT
truncate --size 16G "$work/image"
mkfs.xfs -q "$work/image"
mkdir "$work/mount"
# Without allocsize, XFS reserves space ahead of a growing file, and keeps it in the holes.
mount -o loop,allocsize=4k "$work/image" "$work/mount"

used_bytes() {
    sync --file-system "$work/mount"
    df --block-size 1 --output=used "$work/mount" | tail -n 1
}

# Every block of the device counts once, however many share it.
data_bytes() {
    sync --file-system "$work/mount"
    find "$work/mount" -type f -exec filefrag -e -b4096 {} + | tr '.:' '  ' |
        awk '$1 ~ /^[0-9]+$/ { print $4, $5 + 1 }' | sort -n |
        awk '$2 > end { n += $2 - ($1 > end ? $1 : end); end = $2 } END { printf "%.0f", n * 4096 }'
}

empty=$(used_bytes)
(cd "$1" && tar --create --sparse .) | tar --extract --directory "$work/mount"
before=$(data_bytes)
/usr/bin/time --format '%M %e' --output "$work/time" \
    duperemove "${@:2}" --hashfile="$work/hashes" "$work/mount" >/dev/null
read -r memory_kib seconds <"$work/time"
echo "$before,$(data_bytes),$(($(used_bytes) - empty)),$(stat -c %s "$work/hashes"),$((memory_kib << 10)),$seconds"
