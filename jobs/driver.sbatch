#!/usr/bin/env bash
# A small, long job that submits worker jobs as the study needs them:
#   sbatch jobs/driver.sbatch study=my_study.yaml cluster.interface=ib0
# `ip link` on a compute node lists the interfaces. The site must let jobs submit jobs.
#SBATCH --job-name=mzd-driver
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=72:00:00
# A minute's warning lets the driver cancel its workers and write results.parquet.
#SBATCH --signal=B:TERM@60
set -euo pipefail

# Compile once here, so that the workers find the result if they share the installation.
mzd compile
exec mzd run cluster=slurm cluster.workers=20 cluster.cores=8 cluster.memory=16GB "$@"
