#!/bin/bash
# The job that follows the array; see submit.sh.
set -euo pipefail

program=$1 folder=$2 database=$3
exec "$program" merge --db "$database" -- "$folder"/*.db
