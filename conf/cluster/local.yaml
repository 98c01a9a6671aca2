# The cores of this machine
_target_: mzd.study.workers.clusters.Local
workers: null  # Runs at a time. null: one for each core
dashboard: false  # Serve Dask's dashboard on loopback: true, or a port. Needs pip install 'mzd[dashboard]'
