# The cores of this machine
_target_: mzd.study.workers.clusters.Local
