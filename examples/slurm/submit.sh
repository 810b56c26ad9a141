#!/usr/bin/env bash
# Submit a permutation test as a job array, and a job that merges its shards once all have succeeded.
# Usage: submit.sh SHARDS DECODED OUTPUT [PERMTEST OPTION...], with tmscli on the PATH.
set -euo pipefail
export SHARDS=${1:?the number of shards}
decoded=${2:?the output of decode} output=${3:?the table to write}
shift 3

folder=$output.shards
mkdir -p "$folder"
logs=${folder//%/%%} # Slurm fills in what follows a lone %
array=$(sbatch --parsable --array="1-$SHARDS" --output="$logs/%a.log" \
  "$(dirname "$0")/permtest.sbatch" "$decoded" "$folder" "$@")

# For --wrap, whose /bin/sh may not know the way in which bash's printf %q writes accents.
quote() { for word; do printf "'%s' " "$(printf %s "$word" | sed "s/'/'\\\\''/g")"; done; }

shards=()
for shard in $(seq "$SHARDS"); do shards+=("$folder/shard-$shard.parquet"); done
sbatch --job-name=merge --mem=2G --dependency="afterok:${array%%;*}" --output="$logs/merge.log" \
  --wrap="tmscli permtest --merge $(quote "${shards[@]}" -o "$output")"
