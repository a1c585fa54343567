#!/usr/bin/env bash
# data-sets.sh FOLDER
#
# Makes five sets of real data from Debian 12's packages, for comparing with real systems. It needs
# root, debootstrap and PostgreSQL 15, and takes 5 GB.
#
#   vms       the disks of three machines, cloned from one, of which two then gained packages
#   backups   four nightly tar archives of a system that changes
#   sources   a part of the Linux source tree
#   media     photographs, pictures and music
#   database  a PostgreSQL cluster that holds Debian's package index and pgbench's tables
set -euo pipefail
mkdir -p "$1"/{vms,backups,sources,media,database,work}
cd "$1/work"

unpack() {
    local into=$1
    shift
    apt-get download "$@"
    for package in ./*.deb; do dpkg-deb --extract "$package" "$into"; done
    rm ./*.deb
}

# Adds packages to a clone of the first disk, as files that its file system places.
clone_with() {
    local disk=../vms/$1.img
    shift
    cp --sparse=always ../vms/base.img "$disk"
    unpack added "$@"
    (cd added && find . -mindepth 1 -type d -printf 'mkdir "/%P"\n' -o -type f -printf 'write "added/%P" "/%P"\n') |
        debugfs -w -f - "$disk" >/dev/null 2>&1
    rm -r added
}

mirror=$(apt-get indextargets 'Codename: bookworm' | awk '$1 == "Repo-URI:" && !n++ { print $2 }')
debootstrap --variant=minbase bookworm system "$mirror"
rm -r system/var/cache/apt/archives
mkfs.ext4 -q -b 4096 -d system ../vms/base.img 600M
clone_with web nginx apache2-bin php8.2-cli php8.2-common perl-modules-5.36 libperl5.36
clone_with build gcc-12 cpp-12 libgcc-12-dev libc6-dev binutils-x86-64-linux-gnu

night=0
for package in python3.11-minimal git vim-runtime libicu72; do
    unpack system "$package"
    tar --create --file "../backups/night-$((++night)).tar" --directory system .
done

unpack linux linux-source-6.1
tar --extract --file linux/usr/src/linux-source-6.1.tar.xz --directory ../sources --strip-components 1 \
    --exclude 'drivers/gpu'  --exclude 'drivers/net' --exclude 'arch/[a-p]*'

unpack art plasma-workspace-wallpapers mate-backgrounds gnome-backgrounds wesnoth-1.16-music
find art -type f -size +100k -exec cp --backup=numbered -t ../media {} +

cluster=$(mktemp -d)
chown nobody "$cluster"
as_owner() { (cd / && setpriv --reuid nobody "/usr/lib/postgresql/15/bin/$1" "${@:2}"); }
as_owner initdb --pgdata "$cluster/data" --encoding UTF8
as_owner pg_ctl --pgdata "$cluster/data" --wait -o "-k $cluster -h '' -c max_wal_size=64MB -c fsync=off" start
apt-cache dumpavail | tr -d '\\\t\r' | awk -F ': ' '$1 == "Package" { name = $2 } NF > 1 { print name "\t" $1 "\t" $2 }' |
    as_owner psql --host "$cluster" postgres -c 'CREATE TABLE fields (package text, field text, value text)' \
        -c 'COPY fields FROM STDIN' -c 'CREATE INDEX ON fields (package)' -c 'CREATE INDEX ON fields (md5(value))'
as_owner pgbench --host "$cluster" --initialize --scale 15 postgres
as_owner pg_ctl --pgdata "$cluster/data" --wait stop
cp -r "$cluster"/data/. ../database
rm -rf "$cluster" "$PWD"
