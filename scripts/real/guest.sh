#!/usr/bin/env bash
# guest.sh zfs|vdo JOB [NAME=VALUE...] [FILE...]
#
# Runs a script of jobs/ in a QEMU guest with no network, and prints what it prints. The job gets the
# variables, a scratch disk as /dev/vda, and each FILE as a further, read-only disk.
#
#   programs=...  programs of this machine that the job needs, separated by spaces
#   drivers=...   further kernel modules that the job needs
#   memory=1536M  the guest's memory
#   disk=16G      the scratch disk's size
#   scratch=FILE  keep the scratch disk in this file, from one job to the next
#   keeps=no      throw away what the job writes to that file
#   nvme=...      sector sizes, separated by spaces, each of which adds an NVMe namespace of 256 MiB
#   timed=yes     the job depends on time. Without a working KVM the guest is emulated, and its clock
#                 then counts a nanosecond an instruction, whatever this machine's pace.
#   timed=alone   the same, for a job that uses no disk of this machine. The emulated clock then
#                 skips the time that the guest is idle.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
system=$1 job=$2 programs='' drivers='' memory=1536M disk=16G nvme='' timed=no keeps=yes
[[ -f $job ]] || job=$here/jobs/$job.sh
tree=$("$here/packages.sh" "$system")
kernel=$(echo "$tree"/boot/vmlinuz-*)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
mkdir -p "$root"/{bin,dev,etc,lib,lib64,mnt,proc,run,sys,tmp}
cp "$job" "$root/job"
cat "$here"/jobs/{common,fio}.sh >"$root/common.sh"

disks=() scratch=$work/scratch
touch "$root/variables"
for argument in "${@:3}"; do
    if [[ $argument =~ ^([a-z_]+)=(.*)$ ]]; then
        declare "$argument"
        echo "${BASH_REMATCH[1]}=${BASH_REMATCH[2]@Q}" >>"$root/variables"
    else
        disks+=(-drive "file.filename=${argument//,/,,},format=raw,if=virtio,readonly=on")
    fi
done
[[ -e $scratch ]] || truncate --size "$disk" "$scratch"
disks=(-drive "file.filename=${scratch//,/,,},format=raw,if=virtio,cache=unsafe,discard=unmap" "${disks[@]}")
[[ $keeps == yes ]] || disks[1]+=,snapshot=on

[[ -z $nvme ]] || disks+=(-device 'nvme,serial=hiods-test')
for sector in $nvme; do
    truncate --size 256M "$work/nvme-$sector"
    disks+=(-drive "id=nvme$sector,if=none,format=raw,file.filename=${work//,/,,}/nvme-$sector"
        -device "nvme-ns,drive=nvme$sector,logical_block_size=$sector,physical_block_size=$sector")
done

# The guest has the tree's C library if that has one, since it is the newer.
libraries=$tree/lib/x86_64-linux-gnu
loader=$libraries/ld-linux-x86-64.so.2
[[ -e $loader ]] || loader=/lib64/ld-linux-x86-64.so.2

add_program() {
    local path
    path=$(PATH=$tree/sbin:$tree/usr/sbin:$tree/usr/bin:$PATH:/usr/sbin command -v "$1")
    cp "$path" "$root/bin"
    [[ $1 != busybox ]] || return 0 # It is linked statically.
    "$loader" --library-path "$libraries" --list "$path" 2>/dev/null |
        awk '$2 == "=>" { print $3 }' | xargs -r cp --update -t "$root/lib" || true
}

if [[ $system == zfs ]]; then
    modules=(zfs) programs+=' zfs zpool zdb'
else
    modules=(dm-vdo dm-zero) programs+=' dmsetup vdoformat lvm'
fi
[[ -z $nvme ]] || modules+=(nvme)
for driver in $drivers; do modules+=("$driver"); done
for program in busybox $programs; do add_program "$program"; done
cp "$loader" "$root/lib64"
cp /lib/x86_64-linux-gnu/libgcc_s.so.1 "$root/lib"
modprobe --dirname "$tree" --set-version "${kernel#*/vmlinuz-}" --show-depends --all \
    virtio_pci virtio_blk null_blk "${modules[@]}" | while read -r verb module _; do
    name=$(basename "${module%%.ko*}")
    [[ $verb == insmod && ! -e $root/lib/$name.ko ]] || continue
    xz --decompress --stdout --force "$module" >"$root/lib/$name.ko"
    echo "$name" >>"$root/modules"
done

cat >"$root/init" <<'END'
#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc none /proc && mount -t sysfs none /sys && mount -t devtmpfs none /dev
for name in $(cat /modules); do insmod /lib/$name.ko; done
stty -F /dev/ttyS1 raw
cat /variables /common.sh /job >/all
sh -e /all >/dev/ttyS1 && echo 'the job succeeded'
poweroff -f
END
chmod +x "$root/init"
(cd "$root" && find . | cpio --create --format newc --quiet) >"$work/initrd"

qemu=(qemu-system-x86_64 -nodefaults -display none -nic none -no-reboot -kernel "$kernel")
# With no root file system a kernel that boots stops at once. Some nested KVMs open, and never boot.
if [[ ! -e $tree/has-kvm ]]; then
    timeout 15 "${qemu[@]}" -accel kvm -cpu host -m 512M -append panic=-1 2>/dev/null &&
        echo yes >"$tree/has-kvm" || echo no >"$tree/has-kvm"
fi
if [[ $(<"$tree/has-kvm") == yes ]]; then
    qemu+=(-accel kvm -cpu host)
else
    qemu+=(-cpu max)
    [[ $timed != yes ]] || qemu+=(-icount shift=0)
    [[ $timed != alone ]] || qemu+=(-icount 'shift=0,sleep=off')
fi
# QEMU 7.2's NVMe controller can stall until the kernel resets it, so the timeout for that is short.
"${qemu[@]}" -m "$memory" -initrd "$work/initrd" -append 'console=ttyS0 quiet panic=-1 nvme_core.io_timeout=5' \
    -serial "file:$work/console" -serial stdio "${disks[@]}" </dev/null
if ! grep -qa 'the job succeeded' "$work/console"; then
    tail -n 40 "$work/console" >&2
    exit 1
fi
