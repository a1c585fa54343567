#!/bin/bash
# Runs a sweep as a Slurm job array, and merges the shards when all have ended.
#
#   scripts/slurm/submit.sh SHARDS DB CONFIG [TRACE...] --vary ...
#
# Everything after DB goes to `hiods-sim sweep`. Prints the id of the merge job. The shards' own
# databases and logs are kept in DB.shards, so submitting again runs only what is missing.
#
# HIODS_SIM names the program, and CPUS the cores for each shard (default 1). sbatch reads the
# partition, account and time limit from SBATCH_PARTITION, SBATCH_ACCOUNT and SBATCH_TIMELIMIT.
set -euo pipefail

if [ $# -lt 3 ] || ! [[ $1 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 SHARDS DB CONFIG [TRACE...] --vary ..." >&2
    exit 2
fi
shards=$1 database=$2
shift 2

here=$(dirname "$(realpath "$0")")
program=${HIODS_SIM:-$(command -v hiods-sim || realpath -m "$here/../../build/hiods-sim")}
"$program" --version > /dev/null
folder=$database.shards
mkdir -p "$folder"
logs=${folder//%/%%}

array=$(sbatch --parsable --job-name=hiods-sweep --array="1-$shards" --cpus-per-task="${CPUS:-1}" \
    --output="$logs/%a.log" "$here/shard.sh" "$program" "$folder" "$shards" "$@")
# After any ending: a shard with a failed point still has runs worth merging.
sbatch --parsable --job-name=hiods-merge --dependency="afterany:${array%%;*}" \
    --output="$logs/merge.log" "$here/merge.sh" "$program" "$folder" "$database"
