#!/bin/bash
# Boots Debian's kernel under QEMU, with no network, and runs guest.sh on two emulated NVMe namespaces
# over scratch files. This tests the path through the kernel's NVMe driver. The times mean nothing.
#
#   scripts/nvme/test.sh BUILD
set -euo pipefail

here=$(dirname "$(realpath "$0")")
build=$(realpath "$1")
kernel=$build/guest-kernel
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# The package is unpacked and not installed, so this machine boots as before.
fetch_kernel() {
    local package
    package=$(apt-cache show --no-all-versions linux-image-amd64 |
        sed -n 's/^Depends: \([^ ,]*\).*/\1/p')
    apt-get -qq -o APT::Sandbox::User=root download "$package"
    dpkg-deb --extract "$package"_*.deb package
    depmod --basedir package "${package#linux-image-}"
    mv package "$kernel"
}

make_initramfs() {
    local modules=("$kernel"/lib/modules/*) release
    release=$(basename "${modules[0]}")
    install -D -t guest/bin /bin/busybox "$build/hiods-sim"
    install "$here/guest.sh" guest/init
    for library in $(ldd "$build/hiods-sim" | awk '{print $(NF - 1)}' | grep ^/); do
        install -D "$library" "guest$library"
    done
    for module in $(modprobe --dirname "$kernel" --set-version "$release" --show-depends nvme |
        awk '$1 == "insmod" {print $2}'); do
        install -D "$module" "guest${module#"$kernel"}"
    done
    find guest -mindepth 1 -printf '%P\n' | cpio --quiet --create --format newc --directory guest > initramfs
}

[ -d "$kernel" ] || fetch_kernel
make_initramfs
drives=()
for sector in 512 4096; do
    truncate --size 256M "$sector.img"
    drives+=(-drive "id=d$sector,if=none,format=raw,file=$sector.img"
        -device "nvme-ns,drive=d$sector,logical_block_size=$sector,physical_block_size=$sector")
done

# QEMU 7.2's controller can stall until the kernel resets it, so the guest's timeout for that is short.
timeout 20m qemu-system-x86_64 -accel tcg -cpu max -m 1G -nic none -display none -monitor none \
    -serial file:console -no-reboot -kernel "$kernel"/boot/vmlinuz-* -initrd initramfs \
    -append 'console=ttyS0 loglevel=3 panic=-1 nvme_core.io_timeout=5' \
    -device nvme,serial=hiods-test "${drives[@]}" || true
tr -d '\r' < console
grep -q '^Every NVMe check passed' console
