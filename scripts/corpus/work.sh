#!/bin/bash
# Does one workload's work in a mounted file system. record.sh runs it, after filling DOWNLOADS.
#
#   scripts/corpus/work.sh NAME FOLDER DOWNLOADS
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive LC_ALL=C

name=$1 downloads=$3
cd "$2"

# dpkg_install SET installs one of the downloaded sets of packages in the system here.
dpkg_install() {
    cp -r "$downloads/$1" debs
    chroot . sh -c 'dpkg --unpack --force-depends debs/*.deb && dpkg --configure --pending'
    rm -r debs
}

copy_system() {
    mkdir -p "$1"
    cp -a "$downloads/system/." "$1"
    sync -f .
}

packages() {
    copy_system .
    dpkg_install tools
    sleep 3
    dpkg_install upgrades
}

# One of several systems that were cloned from the same image.
clone() {
    sleep $((RANDOM % 4))
    dpkg_install upgrades
    dpkg_install tools
}

build() {
    dpkg-deb --fsys-tarfile "$downloads"/binutils-source_*.deb |
        tar -xO --wildcards '*/binutils-*.tar.xz' | tar -xJ
    mv binutils-* origin
    git -C origin init -q
    git -C origin add -f .
    git -C origin -c user.name=corpus -c user.email=corpus@localhost commit -qm Import
    git clone -q --no-hardlinks origin checkout
    sync -f .
    mkdir objects
    cd objects
    ../checkout/configure --disable-nls --disable-gprofng CFLAGS='-O0 -g'
    make -j"$(nproc)" all-binutils MAKEINFO=true
}

# The server listens on a Unix socket only.
database() {
    local tools=(/usr/lib/postgresql/*/bin)
    chown postgres .
    # shellcheck disable=SC2016
    runuser -u postgres -- env PATH="${tools[-1]}:$PATH" PGHOST="$PWD" sh -ec '
        initdb -D data
        pg_ctl -D data -w -o "-c listen_addresses= -k $PGHOST -c max_wal_size=256MB" start
        trap "pg_ctl -D data -w stop" EXIT
        pgbench -i -s 30
        pgbench -c 8 -T 30'
}

# The messages' text is that of Debian's documentation, and their attachments are its packages. One in
# four goes to a list. Readers file some of their mail, and delete some.
mail() {
    local texts attachments user recipients message
    mapfile -t texts < <(find "$downloads/system/usr/share" -name '*.gz' -size -40k | sort)
    mapfile -t attachments < <(find "$downloads/tools" -size -600k -type f | sort)
    mkdir -p user{0..39}/{new,cur,tmp}
    RANDOM=1
    for number in $(seq 2500); do
        message=$(
            printf 'From: list@localhost\nSubject: Message %d\n\n' "$number"
            zcat "${texts[number % ${#texts[@]}]}" | tr -d '\0'
            [ $((number % 12)) -ne 0 ] || base64 "${attachments[number / 12 % ${#attachments[@]}]}"
        )
        recipients=$((RANDOM % 4 == 0 ? 2 + RANDOM % 10 : 1))
        for ((; recipients > 0; recipients--)); do
            user=user$((RANDOM % 40))
            procmail -m DEFAULT="$PWD/$user/" /dev/null <<< "$message" &
        done
        wait
        if [ $((number % 25)) -eq 0 ]; then
            find "$user/cur" -type f -size -8k -delete
            find "$user/new" -type f -exec cat {} + -exec mv -t "$user/cur" {} + > /dev/null
        fi
    done
}

# Each night has a copy of a system's files and a tar of them. The system changes between nights, and
# three nights are kept.
backups() {
    local live night=0
    live=$(mktemp -d "$downloads/live.XXXXXX")
    cp -a "$downloads/system/." "$live"
    for change in '' upgrades '' tools ''; do
        [ -z "$change" ] || (cd "$live" && dpkg_install "$change")
        night=$((night + 1))
        cp -a "$live" "night$night"
        tar -cf "night$night.tar" -C "$live" .
        rm -rf "night$((night - 3))"{,.tar}
        sync -f .
        sleep 5
    done
    rm -r "$live"
}

# A system is copied in and upgraded, and then its /usr is backed up. The trace is small enough to ship.
small() {
    copy_system .
    sleep 5
    dpkg_install upgrades
    sleep 5
    cp -a usr backup
    sync -f .
    sleep 5
    touch finished
}

"$name"
