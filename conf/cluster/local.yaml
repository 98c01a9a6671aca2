# The cores of this machine
_target_: mzd.study.workers.clusters.Local
workers: null  # Runs at a time. null: one for each core
