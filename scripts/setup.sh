#!/bin/sh
# Installs the Debian packages that are missing for a job, and says which.
#
#   scripts/setup.sh run|test|coverage|deb|bench|corpus|slurm|real|nvme|fuzz|lint
set -eu

build="gcc libc6-dev make pkg-config libgsl-dev libjansson-dev libsqlite3-dev libxxhash-dev
       zlib1g-dev libisal-dev liburing-dev libleveldb-dev libssl-dev libblkid-dev
       libglpk-dev libarchive-dev liblz4-dev libzstd-dev libnbd-dev libseccomp-dev nbdkit-plugin-dev
       libext2fs-dev"
test="$build check locales gzip xz-utils zstd bzip2 lz4 zip blktrace sqlite3 gnuplot-nox e2fsprogs fdisk mount dpkg-dev
      groff-base jq duperemove python3-jsonschema nbdkit libnbd-bin fuse3 qemu-utils fio python3-libnbd xfsprogs
      qemu-system-x86 btrfs-progs systemd openssl"
case "${1:-}" in
run) packages="$build gnuplot-nox nbdkit qemu-utils xfsprogs" ;;
test) packages=$test ;;
coverage) packages="$test gcovr" ;;
deb) packages="$build dpkg-dev gzip" ;;
bench) packages="$build time valgrind gzip nbdkit libnbd-bin fio jq liblmdb-dev librocksdb-dev" ;;
corpus)
    packages="$build nbdkit libnbd-bin fuse3 mount e2fsprogs xfsprogs btrfs-progs debootstrap git
              postgresql procmail python3 jq xz-utils bison flex g++"
    ;;
slurm) packages="$build munge slurmctld slurmd slurm-client" ;;
real)
    packages="$build qemu-system-x86 busybox-static kmod cpio jq fio python3 libelf-dev libtirpc3 xfsprogs
              nbdkit duperemove time debootstrap postgresql-15"
    ;;
nvme) packages="$build qemu-system-x86 busybox-static kmod cpio xz-utils" ;;
fuzz) packages="$build clang libclang-rt-dev" ;;
lint) packages="$build check clang clang-format clang-tidy shellcheck flake8 mypy liblmdb-dev librocksdb-dev" ;;
*)
    echo "usage: $0 run|test|coverage|deb|bench|corpus|slurm|real|nvme|fuzz|lint" >&2
    exit 2
    ;;
esac

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed. You need the equivalents of: $packages" >&2
    exit 0
fi

set --
for package in $packages; do
    dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' ||
        set -- "$@" "$package"
done
[ $# -gt 0 ] || exit 0

as_root() {
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

if [ "$(id -u)" -ne 0 ] && ! command -v sudo >/dev/null; then
    echo "Packages are missing and there is no sudo. As root, run: apt-get install $*" >&2
    exit 1
fi
echo "Installing missing packages: $*"
as_root apt-get update -qq
as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
