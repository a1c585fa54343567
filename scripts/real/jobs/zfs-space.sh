# shellcheck shell=sh
# Copies /dev/vdb onto a zvol, or unpacks it as a tar archive into a dataset. Prints
# table_entries,data_bytes,pool_bytes,table_disk_bytes,table_core_bytes.
# Variables: record, compression, dedup, table and quota; or create, a command that makes tank/data.
create_pool
if [ -n "${create:-}" ]; then eval "$create"; else create_zvol; fi
if [ "$(zfs get -Ho value type tank/data)" = filesystem ]; then
    zfs set mountpoint=legacy tank/data
    mount -t zfs tank/data /mnt
    tar -x -f /dev/vdb -C /mnt
else
    while [ ! -b /dev/zd0 ]; do sleep 1; done
    dd if=/dev/vdb of=/dev/zd0 bs=1M iflag=fullblock oflag=direct
fi
empty_dedup_log

# Without deduplication, the data's bytes are those of the lowest level of each file's tree.
if [ "$(zfs get -Ho value dedup tank/data)" = on ]; then
    data=$(zpool status -DD -j --json-int | sed 's/.*"total":{[^}]*"deflated_size":\([0-9]*\).*/\1/')
else
    data=$(zdb -LPbbb tank | awk '/L0 (zvol object|ZFS plain file)$/ { n += $4 } END { printf "%.0f", n }')
fi
zdb -DD tank | tr '=;' '  ' | awk -v data="$data" -v pool="$(zpool list -Hpo allocated tank)" '
    /^DDT-sha256-zap/ { disk += $3; core += $5; entries += $7 }
    END { printf "%.0f,%.0f,%.0f,%.0f,%.0f\n", entries, data, pool, disk, core }'
