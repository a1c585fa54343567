#!/bin/bash
# try-guide.sh PAGE
#
# Runs a guide's commands in the current folder, as a reader would, and checks that none harms a disk.
# Each command that names a disk is first tried with an image of a real file system in that place. The
# image must come through unchanged, unless the paragraph before the command says "will be written".
# A block that is marked "not run" gets only those trials. It prints the number of trials.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

mkdir .files && seq 99999 >.files/numbers
truncate -s 32M .whole.img && mkfs.ext4 -q -d .files .whole.img

# Prints a line for each command: whether to run it, whether it may write to a disk, and its text.
commands() {
    awk '/^```/ { inside = $0 == "```sh"; runs = before !~ /^<!-- not run: /; next }
         !inside { before = $0
                   if ($0 == "") ended = 1
                   else if ($0 !~ /^<!--/) { text = (ended ? "" : text " ") $0; ended = 0 }
                   next }
         sub(/\\$/, "") { held = held $0; next }
         { print runs, text ~ /will be written/, held $0; held = "" }' "$1"
}

# A disk is a word with a disk's name, or in a place where a command takes a disk.
disks_in() {
    grep -oP '(^| )\K(/dev/(?!null)\S+|\S+\.(img|raw|qcow2|vmdk|vhdx?|vdi)\b)|(--device|hiods-sim (record|advise|trace scan|volume \w+)) \K\S+' <<<"$1" |
        sort -u || true
}

# A recording that would wait for Ctrl-C gets a client that writes to the disk, and then ends it.
client_for() {
    [[ $1 != *"hiods-sim record "* || $1 == *--run* ]] || echo " --run 'qemu-io -f raw -c \"write 31M 4k\" \"\$uri\"'"
}

trials=0
while read -r runs may_write command; do
    for disk in $(disks_in "$command"); do
        cp --sparse=always .whole.img .tried.img
        timeout 60 bash -c "${command//"$disk"/.tried.img}$(client_for "$command")" </dev/null >>.trials.log 2>&1 || true
        if ((!may_write)) && ! cmp -s .whole.img .tried.img; then
            echo "$1: this changes $disk, and the text before it does not say so: $command" >&2
            exit 1
        fi
        trials=$((trials + 1))
    done
    if ((runs)) && ! bash -e -o pipefail -c "$command" </dev/null >.log 2>&1; then
        echo "$1: this fails: $command" >&2
        tail .log >&2
        exit 1
    fi
done < <(commands "$1")
echo "$trials"
