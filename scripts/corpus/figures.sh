#!/bin/bash
# Prints the manual's figures on the recorded corpus. It needs jq.
#
#   scripts/corpus/figures.sh HIODS_SIM CORPUS
set -euo pipefail

sim=$(realpath "$1") corpus=$(realpath "$2")
workloads=(packages build database mail backups clones)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
echo '{}' > default.json

# Warnings about overload are expected here, so they are shown only on a failure.
quietly() {
    "$sim" "$@" 2> errors || { cat errors >&2; return 1; }
}

# figure SQL ARGUMENT... makes a run, and prints that expression over its row of `runs`.
figure() {
    quietly "${@:2}" > /dev/null
    "$sim" query --csv "SELECT $1 FROM runs ORDER BY id DESC LIMIT 1" | tail -1
}

inline_ratio() {
    figure "round(100 * json_extract(details, '$.inline_ratio'), 1)" "$@" --set scheme=hpdedup \
        --set hpdedup.threshold=4 --set metadata.backend=memory --set background.sleep=1d
}

# HPDedup with one shared cache is iDedup, and reports the inline ratio.
twin() {
    quietly trace stats "$1" --profile twin.json > /dev/null
    for cache in 256KiB 2MiB 16MiB; do
        local shared=(--set hpdedup.allocation=shared --set "metadata.cache=$cache")
        echo "twin, $cache: $(inline_ratio default.json "$1" "${shared[@]}") and" \
            "$(inline_ratio twin.json "${shared[@]}")"
    done
}

size_curve() {
    quietly size default.json "$1" --json |
        jq -r '.index_memory[] | "\(.index_memory_bytes) \(.saved_percent)"' > curve
    while read -r memory saved; do
        echo "size, index of $memory bytes: off by" \
            "$(figure "round($saved - 100 + 100.0 * physical_blocks / logical_blocks, 2)" \
                default.json "$1" --set scheme=vdo --set "vdo.index_memory=$memory") points"
    done < curve
}

# closed_loop TRACE CONFIG DEPTH SETTING...
closed_loop() {
    local settings=("replay.queue_depth=$3" replay.warmup=0 "${@:4}")
    echo "$2, ${*:4}: $(figure "round(iops), round(latency_mean_us), round(removed_write_share, 3),
        peak_physical_blocks" "$2" "$1" "${settings[@]/#/--set=}")"
}

# Each paper's schemes run on its own hardware.
orderings() {
    echo "ops/s, mean latency in us, share of writes removed, and peak blocks:"
    for scheme in inline offline; do
        closed_loop "$1" default.json 1 hardware=hiods-thesis scheme=$scheme
    done
    for setting in scheme=native metadata.backend=memory metadata.backend=cbt; do
        closed_loop "$1" configs/dmdedup/replay.json 32 $setting
    done
    for scheme in native idedup select-dedupe pod; do
        closed_loop "$1" configs/pod/raid5.json 1 scheme=$scheme
    done
    for allocation in ldss none; do
        closed_loop "$1" default.json 1 scheme=hpdedup background.sleep=1d hpdedup.allocation=$allocation
    done
}

for workload in "${workloads[@]}"; do
    echo "== $workload"
    quietly trace stats "$corpus/$workload" | grep -A 5 Savings
    quietly compare default.json "$corpus/$workload"
    twin "$corpus/$workload"
    size_curve "$corpus/$workload"
    orderings "$corpus/$workload"
done

echo "== the first five as tenants"
jq -n --arg corpus "$corpus" '{streams: [$ARGS.positional[] | {name: ., trace: "\($corpus)/\(.)"}]}' \
    --args "${workloads[@]:0:5}" > mix.json
for cache in 256KiB 2MiB 16MiB; do
    for allocation in ldss shared; do
        echo "inline ratio, $cache, $allocation:" \
            "$(inline_ratio mix.json --set hpdedup.allocation=$allocation --set metadata.cache=$cache)"
    done
done
