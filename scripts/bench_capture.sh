#!/bin/bash
# Measures `record`, `trace scan` and `advise`, each beside a baseline from the same run. The argument is the
# build folder. The data is this machine's own libraries, so it compresses as real data does.
set -euo pipefail

sim=$(realpath "$1/hiods-sim")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

(tar -c -C /usr lib share 2> /dev/null || true) | head -c 1G > data

new_image() {
    rm -f image
    sync
    truncate -r data image
}

# Prints the seconds that a command takes.
seconds() {
    /usr/bin/time -o time -f %e "$@" > /dev/null 2> errors || { cat errors >&2; exit 1; }
    cat time
}

# Prints the seconds that the server which the arguments start needs to take the data in writes of 4 KiB.
small_writes() {
    new_image
    # shellcheck disable=SC2016
    seconds "$@" --run 'nbdcopy --request-size=4096 --requests=16 --connections=1 --no-extents --sparse=0 data "$uri"'
}

# row NAME BASELINE_NAME takes five pairs of times, and prints the median of their ratios.
row() {
    awk '{print $1 / $2, $1, $2}' | sort -n | awk -v name="$1" -v base="$2" \
        'NR == 3 {printf "%-28s %7.2f s %17.2f x %s (%.4g s)\n", name, $2, $1, base, $3}'
}

for _ in 1 2 3 4 5; do
    echo "$(small_writes "$sim" record image -o trace) $(small_writes nbdkit -U - file image)"
done | row "record, 4 KiB writes" "nbdkit file"

for _ in 1 2 3 4 5; do
    new_image
    # shellcheck disable=SC2016
    echo "$(seconds "$sim" record image -o trace --run 'nbdcopy --request-size=1048576 data "$uri"') $(seconds md5sum data)"
done | row "record, 1 MiB writes" md5sum

for _ in 1 2 3 4 5; do
    echo "$(seconds "$sim" trace scan data -o trace) $(seconds md5sum data)"
done | row "trace scan" md5sum

# The files have 1 GiB each, and 8 GiB in all if this machine has as much.
rm data image trace
mkdir large
(tar -c /usr /opt /var/lib 2> /dev/null || true) | head -c 8G | split -b 1G - large/ || true
sync
export XDG_CACHE_HOME=$scratch/cache
name="advise, $(find large -type f | wc -l) GiB"
for _ in 1 2 3 4 5; do
    cat large/* > /dev/null
    echo "$(seconds "$sim" advise large) $(seconds md5sum large/*)"
done | row "$name" md5sum
/usr/bin/time -o time -f %M "$sim" advise large > /dev/null 2>&1
printf '%-28s %16d MiB\n' "$name" $(($(cat time) / 1024))

# Prints the seconds that `advise` takes with these flags, once the files have left the page cache.
cold_advice() {
    for file in large/*; do dd if="$file" iflag=nocache count=0 status=none; done
    seconds "$sim" advise large --restart "$@"
}

for _ in 1 2 3 4 5; do
    echo "$(cold_advice --read-share 10%) $(cold_advice)"
done | row "advise, a tenth, cold" "a full read"
rm -r large

# The data is synthetic, and comes through a pipe.
for size in 2GiB 64GiB 1TiB; do
    echo "{\"workload\": {\"content\": \"highperf\", \"access\": \"sequential\", \"span\": \"$size\",
           \"request_size\": \"1MiB\", \"phases\": [{\"write\": \"$size\"}]}}" > config
    "$sim" trace generate config -o /dev/stdout 2> /dev/null |
        /usr/bin/time -o time -f '%e %M' "$sim" advise - > /dev/null 2>&1
    awk -v name="advise, $size generated" '{printf "%-28s %7.2f s %6d MiB\n", name, $1, $2 / 1024}' time
done
