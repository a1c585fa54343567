#!/bin/bash
# One task of the job array; see submit.sh. Each has its own database, because SQLite's locks
# cannot be trusted on a network file system.
set -euo pipefail

program=$1 folder=$2 shards=$3
shift 3
exec "$program" sweep --shard "$SLURM_ARRAY_TASK_ID/$shards" --jobs "${SLURM_CPUS_PER_TASK:-1}" \
    --db "$folder/$SLURM_ARRAY_TASK_ID.db" "$@"
