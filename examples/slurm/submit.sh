#!/usr/bin/env bash
# Submit a permutation test as a job array, and a job that merges its shards once all have succeeded.
# Usage: submit.sh SHARDS DECODED OUTPUT [PERMTEST OPTION...], with tmscli on the PATH.
set -euo pipefail
export SHARDS=${1:?the number of shards}
decoded=${2:?the output of decode} output=${3:?the table to write}
shift 3

folder=$output.shards
mkdir -p "$folder"
array=$(sbatch --parsable --array="1-$SHARDS" --output="$folder/%a.log" \
  "$(dirname "$0")/permtest.sbatch" "$decoded" "$folder" "$@")

shards=()
for shard in $(seq "$SHARDS"); do shards+=("$folder/shard-$shard.parquet"); done
sbatch --job-name=merge --mem=2G --dependency="afterok:${array%%;*}" --output="$folder/merge.log" \
  --wrap="tmscli permtest --merge $(printf '%q ' "${shards[@]}" -o "$output")"
