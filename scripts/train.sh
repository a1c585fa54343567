#!/bin/sh
# Runs an instrumented build on typical work, so that the compiler can lay out the release for it.
#
#   scripts/train.sh BUILD
set -eu

build=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# Warnings about synthetic input are expected here, so the output is shown only on a failure.
run() {
    "$build/hiods-sim" "$@" > log 2>&1 || { cat log >&2; exit 1; }
}

"$build/bench-trace" 1000000 > text
echo '{"metadata": {"backend": "leveldb"}}' > config.json
run trace convert text -o binary
for trace in text binary text binary; do
    run config.json $trace
done
for scheme in native offline dmdedup idedup pod hpdedup dedis vdo zfs; do
    run config.json binary --set scheme=$scheme
done
run config.json binary --set controller.policy=adaptive --set metadata.backend=memory
run size config.json binary --figure figures
run configs/hiods/small-mountain.json
