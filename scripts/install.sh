#!/bin/sh
# Installs the program, the controllers' library and all that goes with them, or removes them. Run it
# from the source's root.
#
#   scripts/install.sh install DESTDIR PREFIX BUILD
#   scripts/install.sh uninstall DESTDIR PREFIX
set -eu
umask 022

action=$1 stage=$2 prefix=$3 root=$2$3
binary=$root/bin/hiods-sim
headers=$root/include
library=$root/lib/libhiods-control
plugins=$root/lib/hiods-sim
pkg_config=$root/lib/pkgconfig
man_page=$root/share/man/man1/hiods-sim.1
completion=$root/share/bash-completion/completions/hiods-sim
unit=$root/lib/systemd/system/hiods-volume@.service
data=$root/share/hiods-sim
manual=$root/share/doc/hiods-sim

# The loader finds a library in /usr/local/lib only through its cache.
update_loader_cache() {
    if [ -z "$stage" ] && [ "$prefix" = /usr/local ] && [ "$(id -u)" -eq 0 ]; then ldconfig; fi
}

if [ "$action" = uninstall ]; then
    rm -f "$binary" "$library.a" "$library.so" "$library.so.1" "$headers/hiods-control.h" \
        "$headers/hiods-plugin.h" "$pkg_config/hiods-control.pc" "$pkg_config/hiods-plugin.pc" \
        "$man_page" "$completion" "$unit"
    rm -rf "$plugins" "$data" "$manual"
    update_loader_cache
    exit
fi

build=$4
program=$build/hiods-sim
version=$("$program" --version)
mkdir -p "$pkg_config" "${man_page%/*}" "${completion%/*}" "$data" "$manual"
install -D "$program" "$binary"
[ ! -f "$build/nbdkit-hiods-plugin.so" ] ||
    install -D -m 644 -t "$plugins" "$build"/nbdkit-hiods-*.so

install -D -m 644 -t "$headers" include/hiods-control.h include/hiods-plugin.h
install -m 644 "$build/libhiods-control.a" "$build/libhiods-control.so.1" "$root/lib"
ln -sf libhiods-control.so.1 "$library.so"
escaped_prefix=$(printf %s "$prefix" | sed 's/[ "#\\]/\\&/g')
cat > "$pkg_config/hiods-plugin.pc" <<END
prefix=$escaped_prefix

Name: hiods-plugin
Description: The interface for hiods-sim's schemes and controllers
Version: ${version#* }
Cflags: -I\${prefix}/include
END
cat > "$pkg_config/hiods-control.pc" <<END
prefix=$escaped_prefix

Name: hiods-control
Description: Controllers for hybrid inline and offline deduplication
Version: ${version#* }
Cflags: -I\${prefix}/include
Libs: -L\${prefix}/lib -lhiods-control
Libs.private: -lm
END
update_loader_cache

# systemd reads a percent sign as a specifier, and a backslash or a quote as in C.
quoted_binary=$(printf %s "$prefix/bin/hiods-sim" | sed 's/%/%%/g; s/["\\]/\\&/g')
mkdir -p "${unit%/*}"
PROGRAM=$quoted_binary awk '{ if (at = index($0, "@PROGRAM@"))
    $0 = substr($0, 1, at - 1) ENVIRON["PROGRAM"] substr($0, at + length("@PROGRAM@")); print }' \
    scripts/hiods-volume.service.in > "$unit"

"$program" help --format man > "$man_page"
"$program" help --format bash > "$completion"
"$program" options --schema > "$data/config.schema.json"
cp -R --parents --no-preserve=mode configs traces "$data"
install -D -t "$data/scripts/slurm" scripts/slurm/submit.sh scripts/slurm/shard.sh \
    scripts/slurm/merge.sh
cp -R --no-preserve=mode README.md docs examples "$manual"
