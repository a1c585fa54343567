#!/bin/sh
# Writes 100 synthetic reports of fio in a folder, at depths of 1 to 4,096, for `make bench`.
#
# Their drive is a closed form: a request takes a fixed time and its transfer, and the rate levels off
# smoothly at the drive's limit on IOPS or bandwidth.
set -eu
mkdir -p "$1"
for shape in randread:4 randread:16 randread:64 read:4 read:128 randwrite:4 randwrite:16 write:128 \
    write:1024 randread:128; do
    for depth in 1 2 4 8 16 32 128 256 1024 4096; do
        awk -v rw="${shape%:*}" -v kib="${shape#*:}" -v depth="$depth" 'BEGIN {
            side = rw ~ /write/ ? "write" : "read"
            bandwidth = side == "write" ? 2e9 : 3e9
            alone_s = (rw == "randread" ? 80e-6 : 20e-6) + kib * 1024 / bandwidth
            limit = bandwidth / (kib * 1024)
            if (limit > 400000) limit = 400000
            iops = 1 / ((alone_s / depth) ^ 3 + (1 / limit) ^ 3) ^ (1 / 3)
            jobs = depth > 64 ? depth / 64 : 1
            mean_ns = 1e9 * depth / iops
            printf "{\"jobs\": [{\"job options\": {\"ioengine\": \"libaio\", \"direct\": \"1\", "
            printf "\"rw\": \"%s\", \"bs\": \"%dk\", \"iodepth\": \"%d\", \"numjobs\": \"%d\"}, ",
                rw, kib, depth / jobs, jobs
            printf "\"%s\": {\"iops\": %f, \"bw\": %f, \"lat_ns\": {\"mean\": %f, ", side, iops,
                iops * kib, mean_ns
            printf "\"percentile\": {\"99.000000\": %f}}}}]}\n", 1.5 * mean_ns
        }' > "$1/${shape%:*}-${shape#*:}k-depth$depth.json"
    done
done
