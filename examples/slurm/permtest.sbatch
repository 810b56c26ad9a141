#!/usr/bin/env bash
#SBATCH --job-name=permtest
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=1:00:00
#SBATCH --requeue
#
# One shard of a permutation test for each task of an array that counts from 1; see submit.sh.
# A task that is pre-empted and requeued resumes from its checkpoint.
# Usage: SHARDS=N sbatch --array=1-N permtest.sbatch DECODED FOLDER [PERMTEST OPTION...]
set -euo pipefail
decoded=$1 folder=$2
shift 2

# The array's size is not used, so that a failed task can be submitted again alone.
tmscli permtest "$decoded" "$@" --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:?}" \
  -o "$folder/shard-$SLURM_ARRAY_TASK_ID.parquet"
