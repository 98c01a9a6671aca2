"""Makes runs on whatever kind of cluster a study names."""

import contextlib
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Protocol

from mzd.study.grid.run import Run
from mzd.study.store.rows import Row
from mzd.study.workers.clusters import Cluster, Inline
from mzd.study.workers.dispatch import Dispatch
from mzd.study.workers.execution import InstanceCache, execute
from mzd.study.workers.worker_count import WorkerCount


class Pool(Protocol):
    def add(self, runs: Iterable[Run]) -> None:
        """Also while `rows` is being read."""

    def rows(self) -> Iterator[list[Row]]:
        """The finished rows as they come, until no run is left."""


class _ThisProcess:
    def __init__(self, instances: InstanceCache) -> None:
        self._instances, self._waiting = instances, deque[Run]()

    def add(self, runs: Iterable[Run]) -> None:
        self._waiting.extend(runs)

    def rows(self) -> Iterator[list[Row]]:
        while self._waiting:
            run = self._waiting.popleft()
            yield [execute(run, self._instances.pickles([run]))]


@contextlib.contextmanager
def open_pool(
    cluster: Cluster | Inline, folder: Path, instances: InstanceCache, memory_limit: int | None
) -> Iterator[Pool]:
    if isinstance(cluster, Inline):
        yield _ThisProcess(instances)
    else:
        with cluster.connect(folder) as (client, provider):
            dispatch = Dispatch(WorkerCount(cluster, client, provider), client, instances, memory_limit)
            with contextlib.closing(dispatch):
                yield dispatch
