#!/usr/bin/env bash
# A whole study on one node:  sbatch jobs/one_node.sbatch study=thesis_gap
# If the wall time ends it, submit it again: only the missing runs are made.
#SBATCH --job-name=mzd
#SBATCH --nodes=1
#SBATCH --cpus-per-task=32
#SBATCH --mem-per-cpu=2G
#SBATCH --time=24:00:00
# A minute's warning lets the study write results.parquet before it is killed.
#SBATCH --signal=B:TERM@60
set -euo pipefail

# Activate the environment that has mzd here, unless the job inherits it.
exec mzd run cluster.workers="$SLURM_CPUS_PER_TASK" "$@"
