# One run after another in this process, for debugging. Nothing ends a run that hangs or passes memory_limit
_target_: mzd.study.workers.clusters.Inline
