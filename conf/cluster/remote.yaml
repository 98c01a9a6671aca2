# A Dask scheduler that is already running
_target_: mzd.study.workers.clusters.Remote
