#!/bin/sh
# Builds a Debian package of the program in a build folder, and leaves it in FOLDER. Run it from the
# source's root. DEBFULLNAME and DEBEMAIL name its maintainer.
#
#   scripts/deb.sh BUILD FOLDER
set -eu
umask 022

build=$1
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
root=$stage/debian/hiods-sim

scripts/install.sh install "$root" /usr "$build"
strip "$root/usr/bin/hiods-sim" "$root/usr/lib/libhiods-control.so.1" "$root"/usr/lib/hiods-sim/*
gzip -9n "$root/usr/share/man/man1/hiods-sim.1"

# dpkg-shlibdeps finds the packages of the libraries that it links, but only in a source tree.
mkdir "$root/DEBIAN"
echo "activate-noawait ldconfig" > "$root/DEBIAN/triggers"
printf 'Source: hiods-sim\n\nPackage: hiods-sim\nArchitecture: any\n' > "$stage/debian/control"
libraries=$(cd "$stage" && dpkg-shlibdeps -O --warnings=0 "$root/usr/bin/hiods-sim")
version=$("$build/hiods-sim" --version)

cat > "$root/DEBIAN/control" <<END
Package: hiods-sim
Version: ${version#* }
Architecture: $(dpkg --print-architecture)
Maintainer: ${DEBFULLNAME:-The hiods-sim project}${DEBEMAIL:+ <$DEBEMAIL>}
Installed-Size: $(du -ks "$root/usr" | cut -f1)
Depends: ${libraries#*=}, gnuplot-nox | gnuplot-x11 | gnuplot-qt
Recommends: nbdkit, libnbd-bin, fuse3, qemu-utils, xfsprogs
Suggests: bash-completion, nbd-client, slurm-client
Section: science
Priority: optional
Description: trace-driven simulator of primary-storage deduplication
 Given a block trace and a JSON config, it tells which scheme and settings
 meet an I/O goal and save the most space. It has HIODS, Dmdedup, iDedup,
 POD, HPDedup, DEDIS, dm-vdo and OpenZFS. The controllers that it simulates
 also come as the C library libhiods-control, and HIODS as a block device.
 .
 It links GSL and GLPK, whose GPL binds anyone who distributes this package.
END
dpkg-deb --root-owner-group --build "$root" "$2"
