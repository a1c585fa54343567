#!/bin/bash
# Holds a sweep through Slurm to the same sweep run directly. `make test-slurm` runs it.
set -euo pipefail

root=$(realpath "$(dirname "$0")/../..")
export HIODS_SIM=${HIODS_SIM:-$root/build/hiods-sim}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

sweep=("$root/configs/example.json" "$root/traces/sample.fiu" --vary "scheme=inline,offline,hiods"
    --vary controller.pid.kp=1:100:3:log --repeat 2 --set "label=it's a \$test")
"$HIODS_SIM" sweep "${sweep[@]}" --db direct.db > /dev/null
merge=$("$root/scripts/slurm/submit.sh" 3 "on slurm.db" "${sweep[@]}")
for _ in $(seq 300); do
    [ -n "$(squeue --noheader --jobs="$merge" 2> /dev/null)" ] || break
    sleep 1
done

for database in direct.db "on slurm.db"; do
    "$HIODS_SIM" query --csv --db "$database" "SELECT * FROM sweep ORDER BY point" |
        cut -d, -f2- > "$database.csv"
done
diff direct.db.csv "on slurm.db.csv"
[ "$(wc -l < direct.db.csv)" -eq 19 ]
echo "Slurm and the direct sweep agree on all 18 points."
