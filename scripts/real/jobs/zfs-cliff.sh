# shellcheck shell=sh
# Caps the ARC of a pool from zfs-fill, loads as much of the table as fits, and then overwrites records
# on a disk that takes a fixed time for each operation. Prints latency_us,cached_table_bytes,iops. Run
# it with timed=yes programs='fio dmsetup' drivers=dm-delay memory=4G scratch=FILE.
# Variables: arc_mib, dirty_mib, delay_ms, seed, and `options` for fio.
export DM_DISABLE_UDEV=1
tune_zfs txg_history 2000
tune_zfs arc_min 33554432
tune_zfs arc_max $((${arc_mib:?} << 20))
tune_zfs dirty_data_max $((${dirty_mib:?} << 20))
sectors=$(cat /sys/block/vda/vda1/size)
dmsetup create slow --table "0 $sectors linear /dev/vda1 0"
dmsetup mknodes
zpool import -d /dev/mapper/slow tank
while [ ! -b /dev/zd0 ]; do sleep 1; done
cached=$(load_table)
dmsetup reload slow --table "0 $sectors delay /dev/vda1 0 ${delay_ms:?}"
dmsetup resume slow
latency=$(fio --name=probe --filename=/dev/mapper/slow --readonly --direct=1 --rw=randread --number_ios=50 \
    --clocksource=clock_gettime --output-format=terse | awk -F ';' '{ printf "%.0f", $40 }')
exec 3</dev/zd0 # The last close would write all that is dirty to the intent log.
# shellcheck disable=SC2086 # Each option is a word.
iops=$(fio --name=job --filename=/dev/zd0 --direct=1 --ioengine=libaio --refill_buffers \
    --clocksource=clock_gettime --randseed="${seed:?}" --output-format=terse ${options:?} | awk -F ';' '{ print $49 }')
echo "$latency,$cached,$iops"
[ -z "${verbose:-}" ] || (cd /proc/spl/kstat/zfs && cat tank/txgs tank/ddt_stats_sha256 arcstats | sed 's/^/# /')
