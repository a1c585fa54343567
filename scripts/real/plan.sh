#!/usr/bin/env bash
# plan.sh HIODS_SIM FOLDER [FLAG...]
#
# Applies the whole plan that `advise FOLDER FLAG...` makes, and copies the data in. Prints, for each kind of
# storage, option,planned_bytes,used_bytes,memory_low_bytes,memory_bytes,memory_high_bytes. ZFS's bytes are
# those of all its drives, so give --layout, --drive and --set device.model=nvme. It needs root.
# With OPTION=vdo, duperemove or btrfs-compression, it applies that option to all the data instead.
# shellcheck disable=SC2016 # The variables in single quotes are jq's.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
work=$(mktemp -d)
trap 'umount "$work/mount" 2>/dev/null || true; rm -rf "$work"' EXIT
"$1" advise "${@:2}" --json | jq --arg name "${OPTION:-}" 'if $name == "" then . else
    .plan[].option = $name | .rules = [.options[] | select(.name == $name) | .option = $name |
        .used_bytes += .erratic_bytes | .commands += if $name == "vdo" then ["mkfs.xfs -K /dev/vg/data"] else [] end]
    end' >"$work/advice"
folder=$2

advised() {
    jq -r "$@" "$work/advice"
}

# Writes an archive of the places that a jq condition selects. The loose files of the folder are one place.
archive() {
    advised --arg option "${2:-}" ".plan[] | select($1) | .place" | while read -r place; do
        if [[ $place == *' (other files)' ]]; then
            find "$folder" -maxdepth 1 -type f -size -16384k -printf '%P\0'
        else
            printf '%s\0' "${place#"$folder"/}"
        fi
    done | tar --create --sparse --directory "$folder" --null --files-from -
}

row() {
    advised --arg option "$1" --arg used "$2" --arg memory "$3" '[.rules[] | select(.option | startswith($option))] as $rules |
        [$option, if $option == "zfs" then .purchase.arrays[0].used_bytes else $rules[0].used_bytes end, $used,
         ($rules | map(.memory_low_bytes) | add), $memory, ($rules | map(.memory_high_bytes) | add)] | join(",")'
}

commands_of() {
    advised --arg option "$1" '.rules[] | select(.option | startswith($option)) | .commands[]'
}

used_bytes() {
    sync --file-system "$work/mount"
    df --block-size 1 --output=used "$work/mount" | tail -n 1
}

# on_scratch_image OPTION MKFS MOUNT_OPTIONS: the figure leaves out what the empty file system takes.
on_scratch_image() {
    mkdir -p "$work/mount"
    rm -f "$work/image"
    truncate --size 32G "$work/image"
    "$2" -q "$work/image" >/dev/null
    mount -o "loop,$3" "$work/image" "$work/mount"
    local empty memory=0
    empty=$(used_bytes)
    archive ".option == \$option" "$1" | tar --extract --directory "$work/mount"
    if [[ $1 == duperemove ]]; then
        /usr/bin/time --format %M --output "$work/time" \
            bash -c "$(commands_of "$1" | sed "s|/mnt/data|$work/mount|g")" >/dev/null
        memory=$(($(<"$work/time") << 10))
    fi
    row "$1" $(($(used_bytes) - empty)) $memory
    umount "$work/mount"
}

on_zfs() {
    local archives=() datasets=() command
    while read -r command; do
        archives+=("$work/${#archives[@]}.tar")
        datasets+=("${command##* }")
        archive ".commands[0] == \$option" "$command" >"${archives[-1]}"
    done < <(commands_of zfs)
    "$here/guest.sh" zfs zfs-plan "programs=dmsetup tar" drivers=dm-mod memory=3G disk=1T "verbose=${VERBOSE:-}" \
        "drives=$(advised '.purchase.arrays[0] | .groups * .width')" "drive_mib=$(($(advised .purchase.drive_bytes) >> 20))" \
        "pool=$(advised '.purchase.commands[0]')" "create=$(commands_of zfs)" "datasets=${datasets[*]}" \
        "${archives[@]}" | tee "$work/out" | tail -n +2 >&2
    IFS=, read -r used memory <"$work/out"
    # ZFS counts a RAID-Z's parity, but only one side of a mirror.
    row zfs $((used * $(advised 'if .purchase.layout == "mirror" then 2 else 1 end'))) "$memory"
}

on_vdo() {
    archive '.option == "vdo"' >"$work/vdo.tar"
    IFS=, read -r _ _ used memory < <("$here/guest.sh" vdo vdo-space "programs=mkfs.xfs tar" drivers=xfs memory=4G disk=64G \
        "create=$(commands_of vdo)" "$work/vdo.tar")
    row vdo "$used" "$memory"
}

for option in $(advised '[.rules[].option | sub("^zfs.*"; "zfs")] | unique[]'); do
    case $option in
    none) on_scratch_image none mkfs.xfs allocsize=4k ;;
    duperemove) on_scratch_image duperemove mkfs.xfs allocsize=4k ;;
    btrfs-compression) on_scratch_image "$option" mkfs.btrfs "$(commands_of "$option" | awk '$1 == "mount" { print $3 }')" ;;
    zfs) on_zfs ;;
    vdo) on_vdo ;;
    esac
done
