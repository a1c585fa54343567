#!/bin/bash
# Draws the manual's simulated figures into docs/images.
#
#   scripts/manual-figures.sh HIODS_SIM
set -euo pipefail

sim=$(realpath "$1") root=$(dirname "$(realpath "$0")")/..
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# draw NAME ARGUMENT... saves one figure, and empties the database.
draw() {
    cp "$("$sim" plot "${@:2}" --format png)" "$root/docs/images/$1.png"
    rm -r results
}

"$sim" configs/burst.json --set "label=thesis, as published"
"$sim" configs/controllers/burst-tuned.json
"$sim" configs/burst.json --set label=adaptive --set controller.policy=adaptive
draw burst 1 2 3 --figure controller

"$sim" sweep configs/hiods/gains.json --vary controller.pid.kp=0.05:50:4:log \
    --vary controller.pid.ki=0.15:150:4:log --vary controller.pid.kd=0,0.25,2.5 \
    --repeat 3 --jitter 1ms --draw fitted --metric shortfall_ops --metric unreclaimed_gib_s
draw gains --study 1 --figure lines --metric shortfall_ops
