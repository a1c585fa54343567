#!/usr/bin/env bash
# advice.sh HIODS_SIM FOLDER
#
# Takes `advise` at its word. It runs each option's command for real, copies the folder's data in, and
# prints option,advised_stored_bytes,stored_bytes,advised_disk_bytes,used_bytes. It needs root.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
folder=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$1" advise "$folder" --json >"$work/advice"

advised() {
    jq -r --arg name "$1" ".options[] | select(.name == \$name) | $2" "$work/advice"
}

row() {
    echo "$1,$(advised "$1" .stored_bytes),$2,$(advised "$1" .disk_bytes),$3"
}

read -r -a flags < <(advised duperemove '.commands[0]' | sed 's/^duperemove //; s/--hashfile.*//')
IFS=, read -r before stored used hashes _ < <("$here/duperemove.sh" "$folder" "${flags[@]}")
row none "$before" $((before + used - stored))
row duperemove "$stored" $((used + hashes))

tar --create --file "$work/data" --directory "$folder" .
for name in zfs-compression zfs-dedup; do
    IFS=, read -r _ stored used _ < <("$here/guest.sh" zfs zfs-space "create=$(advised $name '.commands[0]')" "$work/data")
    row $name "$stored" "$used"
done

# dm-vdo gets the files' blocks one after another, with no holes and no file system's metadata.
python3 "$here/concatenate.py" "$folder" >"$work/data"
IFS=, read -r stored _ < <("$here/guest.sh" vdo vdo-space memory=3G "create=$(advised vdo '.commands[0]')" "$work/data")
row vdo "$stored" "$(advised vdo .disk_bytes)"
