#!/bin/bash
# volume.sh FOLDER TRACE
#
# Holds the volume's twin to a real volume, on twelve workloads that calibration does not use. Two are
# recorded: the shipped trace, and TRACE.
trace=$(realpath "${2:?usage: $0 FOLDER TRACE}")
# shellcheck source=scripts/validation/common.sh
. "$(dirname "$0")/common.sh"
cold=device.file.cold=true

volume() {
    generated inline 6 16 uniform 256 256
    generated inline 1 64 uniform 768 0
    generated inline 16 8 sequential 384 0
    generated offline 2 8 hotspot 256 0
    generated offline 8 32 sequential 512 0
    generated hiods 3 32 sequential 0 1024
    generated hiods 12 4 hotspot 96 96 controller.policy=adaptive
    generated hiods 2 16 uniform 128 0 workload.phases.0.flush_every=64
    generated inline 4 8 uniform 0 96 $cold
    generated inline 5 12 uniform 288 0 metadata.cache=1MiB
    validate debian empty.json "$root/traces/debian.trace.xz" --set scheme=inline --set replay.queue_depth=16
    validate "$(basename "$trace")" empty.json "$trace" --set replay.queue_depth=8
}

calibrate volume-profile.json --volume --time 120s
repeat volume
score volume
