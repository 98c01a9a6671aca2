# Workers as Slurm jobs. Needs pip install 'mzd[cluster]'
_target_: mzd.study.workers.clusters.JobQueue
system: slurm
workers: 10
cores: 1
memory: 4GB
walltime: "04:00:00"
queue: null
account: null
interface: null
encrypt: true
wait: 3600.0
prologue: []
directives: []
dashboard: false
