#!/usr/bin/env bash
# A study as a job array, whose jobs never talk to each other:
#   sbatch --array=1-20 jobs/array.sbatch 20 study=thesis_gap
# The first argument is the number of shards. `mzd status` names those that are missing, to submit again:
#   sbatch --array=3,7-9 jobs/array.sbatch 20 study=thesis_gap
#SBATCH --job-name=mzd
#SBATCH --nodes=1
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
# A minute's warning lets the shard store the runs that it has just finished.
#SBATCH --signal=B:TERM@60
set -euo pipefail

shard="${SLURM_ARRAY_TASK_ID:?Submit this with --array=1-N}/${1:?Give the number of shards first}"
shift
# Activate the environment that has mzd here, unless the job inherits it.
exec mzd run shard="$shard" cluster.workers="$SLURM_CPUS_PER_TASK" "$@"
