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
from mzd.study.workers.execution import Depot, execute
from mzd.study.workers.worker_count import Census


class Pool(Protocol):
    def add(self, runs: Iterable[Run]) -> None:
        """Also while `rows` is being read."""

    def rows(self) -> Iterator[list[Row]]:
        """The finished rows as they come, until no run is left."""


class _ThisProcess:
    def __init__(self, depot: Depot) -> None:
        self._depot, self._waiting = depot, deque[Run]()

    def add(self, runs: Iterable[Run]) -> None:
        self._waiting.extend(runs)

    def rows(self) -> Iterator[list[Row]]:
        while self._waiting:
            run = self._waiting.popleft()
            yield [execute(run, self._depot.parcels([run]))]


@contextlib.contextmanager
def open_pool(
    cluster: Cluster | Inline, folder: Path, depot: Depot, memory_limit: int | None
) -> Iterator[Pool]:
    if isinstance(cluster, Inline):
        yield _ThisProcess(depot)
    else:
        with cluster.connect(folder) as (client, supply):
            dispatch = Dispatch(Census(cluster, client, supply), client, depot, memory_limit)
            with contextlib.closing(dispatch):
                yield dispatch
