#!/bin/bash
# Records the corpus: runs of scripted work by Debian's own software, on real file systems. It checks
# each trace against the disk that it left. It needs root, a Debian mirror and 15 GB.
#
#   scripts/corpus/record.sh HIODS_SIM FOLDER [NAME...]
#
# FOLDER/NAME holds a workload's traces, and FOLDER/images its disks.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
sim=$(realpath "$1")
mkdir -p "$2"/{images,downloads}
cd "$2"
shift 2
[ $# -gt 0 ] || set -- packages build database mail backups clones small
declare -A system_of=([packages]=ext4 [build]=xfs [database]=xfs [mail]=ext4 [backups]=btrfs
    [clones]=ext4 [small]=ext4)
export downloads=$PWD/downloads work=$here/work.sh
mounts=$(mktemp -d)
chmod 755 "$mounts"
trap 'rmdir "$mounts"/* "$mounts"' EXIT

# fetch SET ARGUMENT... downloads what apt-get would install in the small system.
fetch() {
    mkdir -p "$downloads/$1/partial"
    apt-get -qy -o Dir::State::status="$downloads/system/var/lib/dpkg/status" \
        -o Dir::Cache::archives="$downloads/$1" -o APT::Sandbox::User=root \
        --download-only --no-install-recommends "${@:2}"
}

# The upgrade installs the newest version of every package, whether or not that has changed.
download() {
    local mirror codename installed
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    codename=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
    debootstrap --variant=minbase "$codename" "$downloads/system" "$mirror"
    rm "$downloads"/system/var/cache/apt/archives/*.deb "$downloads"/system/var/lib/apt/lists/*_*
    mapfile -t installed < <(sed -n 's/^Package: //p' "$downloads/system/var/lib/dpkg/status")
    fetch upgrades install --reinstall "${installed[@]}"
    fetch tools install g++ make git perl
    (cd "$downloads" && apt-get download binutils-source)
    touch "$downloads/complete"
}

# Space that mkfs only reserved is made a hole, so that all the image's blocks are written ones.
make_image() {
    rm -f "$1"
    truncate -s 8G "$1"
    "mkfs.$2" -q "${@:3}" "$1"
    cp --sparse=always "$1" "$1.sparse"
    mv "$1.sparse" "$1"
}

# record WORK NAME DISK
record() {
    mkdir -p "$mounts/$3"
    # shellcheck disable=SC2016
    job=$1 folder=$mounts/$3 "$sim" record "images/$3.img" -o "$2/$3.trace" --warm-up \
        --mount "$mounts/$3" --mount-options discard --run '"$work" "$job" "$folder" "$downloads"' \
        > "images/$3.log" 2>&1 || { tail "images/$3.log" >&2; return 1; }
}

record_clones() {
    local recorders=()
    for clone in clones{1..4}; do
        if [ "$clone" = clones1 ]; then
            make_image images/clones1.img ext4 -d "$downloads/system"
        else
            cp --sparse=always images/clones1.img "images/$clone.img"
        fi
    done
    for clone in clones{1..4}; do
        record clone clones "$clone" &
        recorders+=($!)
    done
    for recorder in "${recorders[@]}"; do wait "$recorder"; done
}

check() {
    local expected counted
    for image in "images/$1"*.img; do
        case ${system_of[$1]} in
        ext4) e2fsck -fn "$image" ;;
        xfs) xfs_repair -nf "$image" ;;
        btrfs) btrfs check --readonly "$image" ;;
        esac >> "${image%.img}.log" 2>&1 || { echo "$image: fsck finds faults" >&2; return 1; }
    done
    expected=$("$here/count_blocks.py" "images/$1"*.img)
    echo '{"scheme": "inline"}' > images/inline.json
    counted=$("$sim" images/inline.json "$1" --db :memory: --json 2> /dev/null |
        jq -r '"\(.logical_blocks) \(.physical_blocks)"')
    echo "$1: fsck is clean; logical and physical blocks are $counted, and the disk has $expected"
    [ "$counted" = "$expected" ]
}

[ -e "$downloads/complete" ] || download > images/download.log
for name; do
    if [ "$name" = clones ]; then
        record_clones
    else
        make_image "images/$name.img" "${system_of[$name]}"
        record "$name" "$name" "$name"
    fi
    check "$name"
done
