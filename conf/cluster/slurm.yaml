# Workers as Slurm jobs. Needs pip install 'mzd[cluster]'
_target_: mzd.study.workers.clusters.JobQueue
system: slurm
