# shellcheck shell=bash disable=SC2016 # The server's shell expands $uri.
# The steps that the tests of a volume's faults and of its service share. The volume is `v`, and the file
# `want` has what it should hold.

volume() { hiods-sim volume "$@"; }
serve() { volume serve v "$@"; }
noise() { head -c "$1" /dev/urandom; }
write_want() { serve --set scheme=inline --run 'nbdcopy want "$uri"'; }
rewrite() { noise "$1" > want && write_want; }
fill() { volume create v --size 4MiB > log && rewrite 4M; }
compare() { serve "$@" --run 'nbdcopy "$uri" got && cmp -n "$(stat -c %s want)" want got'; }

# These two are commands for --run. The first takes commands of qemu-io.
io() { printf 'qemu-io -f raw "$uri"' && printf ' -c "%s"' "$@"; }
kill_server() { echo 'kill -KILL "$(hiods-sim volume stats v --json | jq .server_process)"'; }

# spoil SOURCE FILE SECTOR
spoil() { dd if="/dev/$1" of="v/$2" bs=512 seek="$3" count=1 conv=notrunc status=none; }
fingerprint() { cat v/* | cksum && stat -c '%n %y' v/*; }

# Three addresses share the first block that is stored, which lies after the label.
rot_shared_block() {
    volume create v --size 4MiB > log
    serve --set scheme=inline --run "$(io 'write -P 1 8k 8k' 'write -P 1 1M 4k' 'write -P 2 2M 4k')" > log
    spoil urandom data 9
}

await() { timeout 20 sh -c "until $1; do sleep 0.02; done"; }

attach() {
    loop=$(losetup --find --show "$1")
    trap 'umount host 2> /dev/null || true; losetup -d "$loop"' EXIT
}
loop_count() { awk -v field="$1" '{ print $field }' "/sys/block/${loop##*/}/stat"; }

fill_device() {
    truncate -s 32M disk && attach disk
    volume create v --size 1GiB --device "$loop" --destroy "$loop" > log && rewrite 4M
}

# create_on_host HOST_SIZE VOLUME_SIZE MKFS...
create_on_host() {
    truncate -s "$1" host.img && "${@:3}" -q host.img && attach host.img && mkdir host && mount "$loop" host
    volume create host/v --size "$2" > log && ln -s host/v v
}
fill_host() { for _ in 1 2; do cat /dev/zero >> host/filler || sync -f host; done; }

# Writes an empty ext4 of this size to `image`, and to the volume.
make_file_system() {
    truncate -s "$1" image && mkfs.ext4 -q -b 4096 image && mkdir m && serve --run 'nbdcopy image "$uri"'
}

# Lists a process and all below it, as its control group would have them.
members() {
    local children
    echo "$1"
    children=$(cat /proc/"$1"/task/*/children)
    for child in $children; do members "$child"; done
}

# Starts hiods-sim, and sets `main` to its id. `all` then has that, the keeper, nbdkit and any others.
start() {
    hiods-sim "$@" 2> log &
    main=$!
    await 'grep -q Ctrl-C log'
    all=$(members "$main")
}
await_end() { for each in $all; do await "! grep -qs '^State:.[^Z]' /proc/$each/status"; done; }
