#!/bin/bash
# Fails if source files call each other in a circle, and names them. The arguments are folders of
# object files, built without link-time optimisation. A call through a table of operations does not
# count, since that is how a registry reaches its plug-ins.
set -euo pipefail

find "$@" -name '*.o' -exec nm -A {} + | awk '
    { sub(/:[0-9a-f]*$/, "", $1) }
    $2 == "T" { defined_in[$3] = $1 }
    $2 == "U" { used[$1, $3] }
    END {
        for (use in used) {
            split(use, part, SUBSEP)
            if (part[2] in defined_in) print part[1], defined_in[part[2]]
        }
    }' | tsort > /dev/null
