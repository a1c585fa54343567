#!/bin/sh
# Installs the program and all that goes with it, or removes them. Run it from the source's root.
#
#   scripts/install.sh install FOLDER PROGRAM
#   scripts/install.sh uninstall FOLDER
set -eu
umask 022

action=$1 root=$2
binary=$root/bin/hiods-sim
man_page=$root/share/man/man1/hiods-sim.1
completion=$root/share/bash-completion/completions/hiods-sim
data=$root/share/hiods-sim
manual=$root/share/doc/hiods-sim

if [ "$action" = uninstall ]; then
    rm -f "$binary" "$man_page" "$completion"
    rm -rf "$data" "$manual"
    exit
fi

program=$3
mkdir -p "${man_page%/*}" "${completion%/*}" "$data" "$manual"
install -D "$program" "$binary"
"$program" help --format man > "$man_page"
"$program" help --format bash > "$completion"
"$program" options --schema > "$data/config.schema.json"
cp -R --parents --no-preserve=mode configs traces "$data"
install -D -t "$data/scripts/slurm" scripts/slurm/submit.sh scripts/slurm/shard.sh \
    scripts/slurm/merge.sh
cp -R --no-preserve=mode README.md docs examples "$manual"
