# shellcheck shell=sh
# Runs `validate` on two emulated NVMe namespaces, with sectors of 512 and 4096 bytes. This tests the path
# through the kernel's NVMe driver. The times mean nothing.
cd /tmp || exit
for _ in $(seq 60); do [ -b /dev/nvme0n2 ] || sleep 1; done

echo '{"replay": {"queue_depth": 8}, "workload": {"span": "16MiB", "request_size": "16KiB",
       "phases": [{"write": "24MiB", "read": "8MiB", "trim": "1MiB", "flush_every": 200}]}}' > load.json

# check NAMESPACE SECTOR_BYTES
check() {
    [ "$(cat "/sys/block/$1/queue/logical_block_size")" = "$2" ]
    hiods-sim validate load.json --device "/dev/$1" 2>&1 | grep -q -e --destroy
    for setting in hiods:leveldb offline:memory idedup:memory; do
        hiods-sim validate load.json --device "/dev/$1" --destroy "/dev/$1" --size 64MiB \
            --set "scheme=${setting%:*}" --set "metadata.backend=${setting#*:}" > output 2>&1 ||
            { cat output; exit 1; }
        grep -q 'The space counts agree and the read-back is clean' output
        grep -q 'QEMU NVMe Ctrl' output
        if grep 'io_uring is not available' output; then exit 1; fi
        echo "$1, sectors of $2 bytes, $setting: the counts agree and the read-back is clean."
    done
}

check nvme0n1 512
check nvme0n2 4096
# A block that is smaller than a sector cannot be written directly.
hiods-sim validate load.json --device /dev/nvme0n2 --destroy /dev/nvme0n2 --set block_size=512 2>&1 |
    grep block_size
echo "Every NVMe check passed."
