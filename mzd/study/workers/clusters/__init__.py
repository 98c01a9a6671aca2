"""The kinds of cluster. Users' config files name them here, as the `_target_` of a file in conf/cluster."""

from mzd.study.workers.clusters.base import Cluster, Inline
from mzd.study.workers.clusters.others_scheduler import Given, Remote
from mzd.study.workers.clusters.own_scheduler import JobQueue, Local

__all__ = ["Cluster", "Given", "Inline", "JobQueue", "Local", "Remote"]
