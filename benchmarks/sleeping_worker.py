"""Preloaded into a Dask worker, this has its threads sleep through each run, without a process for it.

Hundreds of those processes would take a small machine's memory and cores, which the driver needs.
"""

import time
from unittest.mock import Mock

import mzd
from mzd.study.store.rows import row_of
from mzd.study.workers import on_worker, watch

PROBLEM = mzd.Problem(mzd.random_instance(8))
RESULT = mzd.solve(PROBLEM, mzd.Construction())


def sleep_through_one_run(self: watch.Watch) -> bool:
    time.sleep(1)
    self.report.rows, self.report.seconds = [row_of(self._batch.runs[0], RESULT, PROBLEM.instance)], 1
    return True


watch.Watch.follow = sleep_through_one_run  # type: ignore[method-assign]
on_worker.next_child = lambda: Mock(exit_code=lambda: None)
