# shellcheck shell=sh
# Runs the command in the variable `create`, which makes vg/data, and copies /dev/vdb onto that.
# If the command also makes a file system, /dev/vdb is a tar archive, which is unpacked there. Prints
# data_bytes,room_bytes,used_bytes,memory_bytes, of which the second is the space that the volume has for data.
mkdir -p /etc/lvm /usr/bin /run/lock
ln -s /bin/vdoformat /usr/bin
for tool in vgcreate lvcreate; do ln -s lvm /bin/$tool; done
echo 'activation { udev_sync = 0 udev_rules = 0 monitoring = 0 } devices { obtain_device_list_from_udev = 0 }' >/etc/lvm/lvm.conf
export DM_DISABLE_UDEV=1
vgcreate vg /dev/vda >&2
# Without udev there is no /dev/vg. A file system is made once the index is open.
eval "$(echo "${create:?}" | head -n 1)" >&2
# The index and compression each have a state. Nothing is deduplicated while the index opens.
until dmsetup status vg-pool-vpool | grep -q ' online online '; do sleep 1; done
if echo "$create" | grep -q mkfs; then
    eval "$(echo "$create" | grep mkfs | sed 's|/dev/vg/|/dev/mapper/vg-|')" >&2
    mount -t xfs -o allocsize=4k /dev/mapper/vg-data /mnt
    /bin/tar -x -f /dev/vdb -C /mnt
    fstrim /mnt
    umount /mnt
else
    dd if=/dev/vdb of=/dev/mapper/vg-data bs=1M iflag=fullblock oflag=direct conv=fsync
fi
sleep 2
dmsetup message vg-pool-vpool 0 stats | tr ',' '\n' | awk '
    $1 == "dataBlocksUsed" { data = $3 } $1 == "overheadBlocksUsed" { overhead = $3 }
    $1 == "physicalBlocks" { all = $3 } /bytesUsed/ { memory = $NF }
    END { printf "%.0f,%.0f,%.0f,%.0f\n", data * 4096, (all - overhead) * 4096, (data + overhead) * 4096, memory }'
