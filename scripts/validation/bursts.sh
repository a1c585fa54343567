#!/bin/bash
# bursts.sh FOLDER
#
# Records three bursts on a real volume, and tunes the controller for each in the simulator. It then
# serves each under six settings, and says whether the simulator's best was the volume's. The bursts
# repeat stored blocks that are not in the page cache. It needs fio, nbdcopy and mke2fs.
# shellcheck source=scripts/validation/common.sh
. "$(dirname "$0")/common.sh"
fio="fio --name=load --size=192M --rw=randwrite --refill_buffers --output=/dev/null"

# record NAME DEPTH COMMAND records the command on a volume that holds the file `stored`. The goal lies
# between the simulated rates of the two modes.
record() {
    rm -rf volume
    "$program" volume create volume --size 1GiB
    "$program" volume serve volume --run "nbdcopy stored \$uri"
    "$program" volume serve volume --record "$1.trace" --warm-up --run "$3"
    rm -r volume stored
    jq -n --arg hardware "$profile" --argjson depth "$2" '{$hardware, "device.file.cold": true,
        replay: {queue_depth: $depth, drain: "timed"}, "results.sample_period": "100ms",
        "controller.period": "50ms", "background.sleep": "100ms"}' > "$1.json"
    for scheme in inline offline; do
        "$program" "$1.json" "$1.trace" --set scheme=$scheme --set background.mode=off --json
    done | jq -s --slurpfile config "$1.json" \
        '$config[0] + {"controller.target_iops": (.[0].iops * .[1].iops | sqrt | round)}' > goal.json
    mv goal.json "$1.json"
    "$program" tune "$1.json" "$1.trace" --vary controller.pid.min_delay=1us:1ms:log \
        --vary controller.period=10ms:300ms:log -o "$1-tuned.json"
}

bursts() {
    for burst in small medium image; do
        validate "$burst tuned" "$burst-tuned.json" "$burst.trace"
        for setting in controller.policy=adaptive controller.period={50ms,400ms} \
            background.mode=unthrottled controller.pid.min_delay=300us; do
            validate "$burst $setting" "$burst.json" "$burst.trace" --set "$setting"
        done
    done
}

calibrate volume-profile.json --volume --time 120s
{
    # fio's sequence of buffers is the same each time, and its order of addresses follows from the size.
    $fio --filename=stored --bs=4k
    record small 1 "$fio --ioengine=nbd --uri=\$uri --bs=4k --offset=256M --rw=write"
    $fio --filename=stored --bs=16k
    record medium 1 "$fio --ioengine=nbd --uri=\$uri --bs=16k --offset=256M --rw=write --loops=2 --size=384M"
    # A file system's image is copied onto a volume that has its blocks in another order.
    rm -f image
    mke2fs -q -t ext4 -b 4096 -d /usr/include image 512M
    python3 -c 'import random, sys
blocks = [block for block in iter(lambda: sys.stdin.buffer.read(4096), b"") if any(block)]
random.Random(1).shuffle(blocks)
sys.stdout.buffer.seek(512 << 20)
sys.stdout.buffer.writelines(blocks)' < image > stored
    record image 1 "nbdcopy --connections=1 --requests=1 --request-size=8192 image \$uri"
} > recording.log 2>&1
ROUNDS=${ROUNDS:-3} repeat bursts

# As in `tune`, a shortfall of 1% of the requests too many costs as much as all the unreclaimed space.
jq -rs "$statistics"'
    def cost($most): .unreclaimed_gib_s / $most + 100 * ([0, .shortfall_ops / .requests - 0.01] | max);
    def figures: "\(map(.shortfall_ops) | median | round) short, \(1000 * (map(.unreclaimed_gib_s) | median) | round / 1000) GiB s";
    group_by(.name | split(" ")[0])[] | ([.[].runs[].unreclaimed_gib_s] | max) as $most
    | [group_by(.name)[] | {name: .[0].name, live: map(.runs[0]), simulated: [.[0].runs[1]]}
       | .costs = (.live | map(cost($most)))]
    | min_by(.simulated[0] | cost($most)) as $chosen | min_by(.costs | median) as $best
    | (.[] | "\(.name): live \(.live | figures), cost \(.costs | map(tenths) | sort); simulated \(.simulated | figures)"),
      "The simulator chose \($chosen.name), and the volume \($best.name): "
      + if $chosen == $best then "the same" elif ($chosen.costs | min) <= ($best.costs | max)
        then "within the noise" else "a miss" end' bursts.json
