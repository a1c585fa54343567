#!/bin/bash
# Draws the README's figure of both controllers on configs/burst.json.
#
#   scripts/burst-figure.sh HIODS_SIM PNG
set -euo pipefail

sim=$(realpath "$1") figure=$(realpath "$2") style=$(dirname "$(realpath "$0")")/gnuplot/style.gp
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

for policy in thesis adaptive; do
    "$sim" configs/burst.json --set controller.policy=$policy --log-requests requests.csv > /dev/null 2>&1
    awk -F, 'NR > 1 { second = int($7 / 1e9); if ($10 > worst[second]) worst[second] = $10 }
             END { for (at = 0; at in worst; at++) print at + 0.5 "," worst[at] / 1e6 }' requests.csv > $policy.latency
    "$sim" query --csv "SELECT t_s, dirty_blocks / 262144.0 FROM samples
                        WHERE run_id = (SELECT max(id) FROM runs)" | tail -n +2 > $policy.space
done
gnuplot -e "format = 'png'; heading = ''; tall = 4.4" "$style" - > "$figure" <<'END'
set datafile separator ','
set multiplot layout 2, 1
set lmargin 9
set xrange [0:160]
set key inside top right vertical
set object 1 rectangle from 20.5, graph 0 to 80.2, graph 1 behind fillcolor rgb shade fillstyle solid noborder
set label 1 'burst' at 22, graph 0.08
set logscale y
set yrange [0.01:10000]
set ylabel 'Worst latency (ms)'
plot 'thesis.latency' with lines linetype 2 dashtype 2 title 'thesis', \
    'adaptive.latency' with lines linetype 1 title 'adaptive'
unset logscale y
unset label 1
set yrange [0:*]
set xlabel 'Time (s)'
set ylabel 'Unreclaimed (GiB)'
plot 'thesis.space' with lines linetype 2 dashtype 2 notitle, 'adaptive.space' with lines linetype 1 notitle
unset multiplot
END
