# Workers as Slurm jobs. Needs pip install 'mzd[cluster]'
_target_: mzd.study.workers.clusters.JobQueue
system: slurm  # The batch system
workers: 10  # Most jobs at a time
cores: 1  # Cores of a job, each making one run at a time
memory: 4GB  # Memory of a job
walltime: "04:00:00"  # Wall time of a job. Its runs are made again in the next job, so it must exceed the longest
queue: null  # Partition or queue. null: the site's default
account: null  # Account to charge. null: your default
interface: null  # Network interface that the nodes share, such as ib0. null: loopback, so one machine only
encrypt: true  # TLS with a key made for this study, without which nobody can connect
wait: 3600.0  # Seconds without any worker after which the study stops
prologue: []  # Shell lines that a job runs first, such as module load python
directives: []  # Further options for the batch system, such as --qos=long
dashboard: false  # Serve Dask's dashboard on loopback: true, or a port. Needs pip install 'mzd[dashboard]'
