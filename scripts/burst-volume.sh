#!/bin/bash
# burst-volume.sh FOLDER [IOPS]
#
# Gives a real volume a burst that inline deduplication cannot serve, under `inline` and then `hiods`.
# The burst repeats stored blocks that are not in the page cache, so each inline write must first read
# its twin from the disk. It leaves fio's rates, the stored space and burst.png in the folder.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
iops=${2:-12000}
mkdir -p "$1"
cd "$1"

# fio's sequence of buffers is the same each time. The first run scatters it, and the burst repeats it.
fio="fio --name=load --bs=4k --size=1G --rw=randwrite --refill_buffers --output-format=json"
$fio --filename=stored > /dev/null

for scheme in inline hiods; do
    rm -rf volume
    hiods-sim volume create volume --size 2GiB > /dev/null
    hiods-sim volume serve volume --set scheme=inline --run "nbdcopy stored \$uri"
    sync
    dd if=volume/data iflag=nocache count=0 status=none
    hiods-sim volume serve volume --set scheme=$scheme --set controller.target_iops="$iops" \
        --db burst.db --run "$fio --ioengine=nbd --uri=\$uri --offset=1G --runtime=8 --rate_iops=$iops \
        --output=$scheme.json --write_iops_log=$scheme --log_avg_msec=500 && sleep 10"
    hiods-sim query --db burst.db --csv "SELECT t_s, physical_blocks / 256.0 FROM samples
        WHERE run_id = (SELECT max(id) FROM runs)" > $scheme-space.csv
    echo "$scheme: $(jq '.jobs[0].write.iops | round' $scheme.json) of $iops IOPS;" \
        "$(hiods-sim volume stats volume | grep Stored)"
done
rm -rf volume stored
gnuplot -e "goal = $iops" "$here/burst-volume.plot"
