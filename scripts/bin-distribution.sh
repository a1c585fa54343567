#!/bin/sh
# Summarises a DEDISbench distribution file in a few lines of the same format.
#
#   scripts/bin-distribution.sh FILE > summary.dist
#
# Lines are pooled into bins that each span a factor of 1.5 in copies per block. A bin keeps its
# blocks' mean number of copies, and as many blocks as make up its share of all copies.
set -eu

awk '
    NF == 2 && $2 > 0 {
        bin = int(log($1 + 1) / log(1.5))
        blocks[bin] += $2
        copies[bin] += ($1 + 1) * $2
    }
    END {
        for (bin in blocks) {
            each = int(copies[bin] / blocks[bin] + 0.5)
            printf "%.0f %.0f\n", each - 1, copies[bin] / each
        }
    }' "$1" | sort -n
