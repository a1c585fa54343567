#!/usr/bin/env bash
# packages.sh zfs|vdo
#
# Unpacks a Debian kernel and the system's tools into a cache, and prints that folder. Nothing is
# installed on this machine. The first call for zfs builds its module, which takes ten minutes.
# dm-vdo's come from Debian 13, since the LVM of Debian 12 cannot drive it.
set -euo pipefail
system=$1
tree=${XDG_CACHE_HOME:-$HOME/.cache}/hiods-sim/$system
if [[ -e $tree/complete ]]; then
    echo "$tree"
    exit
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# This apt has lists of its own, and takes nothing to be installed.
private_apt() {
    "$1" -o Dir::Etc::sourcelist="$work/sources" -o Dir::Etc::sourceparts=- \
        -o Dir::State::lists="$work/lists" -o Dir::State::status=/dev/null -o Dir::Cache="$work" "${@:2}"
}

unpack() {
    private_apt apt-get download "$@"
    for package in ./*.deb; do dpkg-deb --extract "$package" "$tree"; done
}

release_behind() {
    private_apt apt-cache depends "$1" | awk -F 'linux-image-' '/Depends/ { print $2 }'
}

build_zfs() {
    local own=$tree/usr/src/linux-headers-$release common=$tree/usr/src/linux-headers-$abi-common
    printf 'include %s/Makefile\n' "$common" >"$own/Makefile"
    cd "$tree"/usr/src/zfs-*
    ./configure --with-config=kernel --with-linux="$common" --with-linux-obj="$own"
    KCFLAGS=-g0 make -C module -j"$(nproc)"
    cp module/*.ko "$tree/lib/modules/$release"
}

{
    mirror=$(apt-get indextargets 'Codename: bookworm' | awk '$1 == "Repo-URI:" && !n++ { print $2 }')
    : "${mirror:?this needs Debian 12, after apt-get update}"
    if [[ $system == zfs ]]; then
        printf 'deb %s %s\n' "$mirror" 'bookworm main' "$mirror" 'bookworm-backports contrib'
    else
        echo "deb $mirror trixie main"
    fi >sources
    mkdir -p lists/partial "$tree"
    private_apt apt-get update
    if [[ $system == zfs ]]; then
        release=$(release_behind linux-image-cloud-amd64)
        abi=${release%-cloud-amd64}
        unpack "linux-image-$release" "linux-headers-$release" "linux-headers-$abi-common" \
            linux-kbuild-6.1 zfs-dkms zfsutils-linux libzfs6linux libzpool6linux libnvpair3linux \
            libuutil3linux
        build_zfs
    else
        release=$(release_behind linux-image-cloud-amd64)
        mapfile -t tools < <(private_apt apt-get install --simulate --no-install-recommends vdo lvm2 |
            awk '$1 == "Inst" && $2 ~ /^(lib|lvm2|vdo|dmsetup|zlib)/ { print $2 }')
        unpack "linux-image-$release" "${tools[@]}"
        ln -s usr/lib "$tree/lib"
    fi
    depmod --basedir "$tree" "$release"
    touch "$tree/complete"
} >&2
echo "$tree"
