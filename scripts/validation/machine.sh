#!/bin/bash
# machine.sh FOLDER TRACE
#
# Holds the profile of the live engine to twelve workloads that calibration does not use. Two are
# recorded: the shipped trace, and TRACE. It then times three with one thread and with two.
trace=$(realpath "${2:?usage: $0 FOLDER TRACE}")
# shellcheck source=scripts/validation/common.sh
. "$(dirname "$0")/common.sh"
memory=metadata.backend=memory

engine() {
    generated native 6 16 uniform 192 192 $memory
    generated inline 1 64 uniform 256 0 $memory
    generated inline 16 16 sequential 192 0
    generated offline 2 8 hotspot 192 0 $memory
    generated offline 8 32 sequential 256 0
    generated hiods 3 32 sequential 0 512 $memory
    generated hiods 2 8 uniform 64 64
    generated dmdedup 12 64 uniform 192 0 $memory
    generated idedup 4 128 sequential 384 0 $memory
    generated hpdedup 5 8 hotspot 128 128 $memory
    validate debian empty.json "$root/traces/debian.trace.xz" --set scheme=inline --set replay.queue_depth=16
    validate "$(basename "$trace")" empty.json "$trace" --set $memory --set replay.queue_depth=8
}

threads() {
    for threads in 1 2; do
        generated inline 16 16 sequential 192 0 cpu.threads=$threads
        generated inline 8 64 uniform 256 0 $memory cpu.threads=$threads
        generated inline 24 32 hotspot 128 128 cpu.threads=$threads
    done
}

calibrate profile.json --time 90s
repeat engine
score engine
repeat threads
jq -rs "$statistics"'group_by(.name[:-1])[] | group_by(.name) as [$one, $two]
    | def gain(side): ($two | map(.iops[side]) | median) / ($one | map(.iops[side]) | median);
      "\($two[0].name): \(100 * gain("live") | round / 100) times as fast as one, spread "
      + "\($two | map(.iops.live) | spread)%; predicted \(100 * gain("simulated") | round / 100)"' threads.json
