# shellcheck shell=sh
# Fills a zvol of 4 KiB records with unique data, for zfs-traffic. Run it with programs=fio memory=4G,
# and with scratch=FILE to keep the pool. Variables: table, fill_mib.
# Few and large transaction groups, and leaves that stay decompressed, fill the table quickly.
tune_zfs txg_timeout 120
tune_zfs dirty_data_max 1073741824
tune_zfs dirty_data_sync_percent 50
echo 1 >/sys/module/zfs/parameters/dbuf_cache_shift
# shellcheck disable=SC2034 # create_zvol reads it.
record=4K
create_pool
create_zvol 16G
zfs set primarycache=metadata tank/data
fio --name=fill --filename=/dev/zd0 --direct=1 --refill_buffers --rw=write --bs=1M --size="${fill_mib:?}M" >&2
empty_dedup_log
zfs inherit primarycache tank/data
zpool export tank
