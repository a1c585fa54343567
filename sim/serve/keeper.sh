#!/bin/sh
# Starts nbdkit for `record` or `volume serve`, mounts what it serves, and takes it all down again in order.
# It runs in a session of its own, so it does that even if hiods-sim is killed.
#
#   keeper.sh PLUGIN FILTER SHIM SCRATCH SOCKET [FOLDER [MOUNT_OPTIONS]]
#
# FILTER is the recorder, and SHIM is hang_up.c's library. Either may be empty. Descriptors 3 to 7 are those of
# files/handover.h. The keeper writes a line to 5 once it is ready, and stops when its standard input ends, or on
# SIGUSR1. It passes SIGTERM and SIGINT on to hiods-sim, so that whichever processes are signalled, they stop in the
# same order. Its status is 1 if the mounted file system may have lost writes.
set -u
plugin=$1 filter=$2 shim=$3 scratch=$4 socket=$5 folder=${6:-} options=${7:-defaults}
server='' fuse='' device='' detach='' source='' status=0

is_running() {
    grep -qs '^State:.[^Z]' "/proc/$1/status"
}

# await FILE PROCESS waits for the process to write the file, and fails if it ends first.
await() {
    until [ -s "$1" ]; do
        is_running "$2" || return 1
        sleep 0.01
    done
}

# The disk must stay in service for as long as anything uses it.
unmount() {
    is_told=''
    while findmnt --source "$1" > /dev/null || findmnt --mountpoint "$1" > /dev/null; do
        umount "$1" 2> /dev/null && continue
        [ "$is_told" ] || echo "hiods-sim: waiting for $folder, which is still in use" >&2
        is_told=yes
        sleep 0.2
    done
}

# nbdkit refuses new requests once it is told to stop, but waits for an idle client to hang up. It obeys
# SIGTERM while it starts, and SIGQUIT after that.
stop_server() {
    kill -TERM "$server" 2> /dev/null
    kill -QUIT "$server" 2> /dev/null
    for _ in $(seq 200); do
        is_running "$server" || break
        sleep 0.01
    done
    ! is_running "$server" || kill -KILL "$server"
}

# A qemu-nbd whose nbdkit ended during the handshake would wait for ever, and keep the image locked. It is
# in nbdkit's process group. It misses a signal that comes while it starts, so the signal is repeated.
stop_orphans() {
    for _ in $(seq 40); do
        kill -TERM "-$server" 2> /dev/null || break
        sleep 0.05
    done
}

# umount succeeds even if the file system cannot write what it has cached.
take_down() {
    trap '' TERM INT USR1
    server=${server:-${!:-}} # A signal may come between starting nbdkit and noting its id.
    [ -z "$source" ] || ! findmnt --source "$source" --mountpoint "$folder" > /dev/null ||
        sync --file-system -- "$folder" || status=1
    [ -z "$source" ] || unmount "$source"
    [ -z "$device" ] || unmount "$device"
    [ -z "$device" ] || $detach "$device" > /dev/null
    [ -z "$fuse" ] || unmount "$scratch/fuse"
    [ -z "$fuse" ] || wait "$fuse" || status=1
    [ -z "$server" ] || stop_server
    wait
    [ -z "$server" ] || stop_orphans
    [ ! -s "$scratch/server" ] || rm -f "$socket"
    rm -f "$scratch/server" "$scratch/recording" "$scratch/client" "$scratch/socket"
    rmdir "$scratch/fuse" "$scratch" 2> /dev/null
    exit $status
}

attach_by_kernel() {
    command -v nbd-client > /dev/null || return 1
    [ -e /sys/block/nbd0 ] || modprobe -q nbd 2> /dev/null
    for disk in /sys/block/nbd*; do
        if [ -e "$disk" ] && [ ! -e "$disk/pid" ] &&
            nbd-client -unix "$socket" "/dev/${disk##*/}" > /dev/null 2>&1 5>&-; then
            device=/dev/${disk##*/} detach='nbd-client -d'
            return
        fi
    done
    return 1
}

# With direct I/O the loop device hands on each request whole, and not page by page.
attach_by_fuse() {
    if ! command -v nbdfuse > /dev/null; then
        echo "hiods-sim: --mount needs nbdfuse; on Debian: apt-get install libnbd-bin fuse3" >&2
        return 1
    fi
    mkdir "$scratch/fuse"
    (
        trap '' TERM INT
        nbdfuse -P "$scratch/client" "$scratch/fuse/disk" --unix "$socket" || ! kill -USR1 $$
    ) 5>&- &
    fuse=$! detach='losetup --detach'
    await "$scratch/client" "$fuse" &&
        device=$(losetup --find --show --direct-io=on --sector-size 512 "$scratch/fuse/disk")
}

# A keeper that was killed leaves its mount behind, over a disk that answers no more.
remove_dead_mount() {
    dead=$(findmnt --noheadings --nofsroot --output SOURCE --mountpoint "$folder" | tail -n 1)
    disk=$(losetup --noheadings --output BACK-FILE "$dead" 2> /dev/null)
    case $disk in
    */hiods-*/fuse/disk) ! dd if="$disk" of=/dev/null bs=512 count=1 iflag=direct 2> /dev/null || return 0 ;;
    *) return 0 ;;
    esac
    echo "hiods-sim: removing the mount that a killed server left at $folder" >&2
    umount --lazy -- "$folder" && losetup --detach "$dead" && umount --lazy -- "${disk%/disk}"
}

# partx counts in sectors of 512 bytes.
advise_on_mounting() {
    case ,$options, in
    *,norecovery,*) ;;
    *,ro,*) echo "hiods-sim: a file system that was not unmounted cannot replay its journal on a read-only disk." \
        "To read it without the journal's changes, add --mount-options norecovery" >&2 ;;
    esac
    partx --noheadings --output NR,START,SECTORS,SIZE "$device" 2> /dev/null |
        while read -r number start sectors size; do
            echo "hiods-sim: the disk has partitions. To mount number $number ($size), add" \
                "--mount-options offset=$((start * 512)),sizelimit=$((sectors * 512))" >&2
        done
}

PATH=$PATH:/usr/sbin:/sbin
trap take_down EXIT
trap exit USR1
trap 'was_signalled=yes; kill -TERM $PPID' TERM INT
trap '' HUP PIPE
umask 077

# The loader takes no path with a space in it, so the shim goes by a descriptor.
[ -z "$shim" ] || exec 8< "$shim"
setsid env "LD_PRELOAD=${shim:+/proc/self/fd/8 }${LD_PRELOAD:-}" nbdkit --foreground --exit-with-parent \
    --unix "$socket" --pidfile "$scratch/server" ${filter:+"--filter=$filter"} "$plugin" &
server=$!
exec 3>&- 4>&- 6>&- 7>&- 8<&-
await "$scratch/server" "$server" || exit
[ -z "$filter" ] || await "$scratch/recording" "$server" || exit
if [ "$folder" ]; then
    remove_dead_mount
    attach_by_kernel || attach_by_fuse || exit
    mount -o "$options" -- "$device" "$folder" 5>&- || { advise_on_mounting; exit; }
    # With an offset among its options, mount puts a loop device of its own in between.
    source=$(findmnt --noheadings --nofsroot --output SOURCE --mountpoint "$folder" | tail -n 1)
fi
echo >&5
exec 5>&-
was_signalled=yes
while [ "$was_signalled" ]; do
    was_signalled=''
    read -r _
done
