"""Makes a study's runs, in this process or on the workers of a Dask cluster."""

import contextlib
import itertools
import pickle
import queue
import uuid
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any, Protocol

from distributed import Client, Future, KilledWorker

from mzd.solvers import Result
from mzd.study.store.rows import Row, row_of
from mzd.study.tasks import Task
from mzd.study.workers import on_worker
from mzd.study.workers.batch import BATCH_SECONDS, Batch, build_id
from mzd.study.workers.clusters import Cluster, Inline
from mzd.study.workers.execution import InstanceCache, execute
from mzd.study.workers.watch import Report
from mzd.study.workers.worker_count import PATIENCE, WorkerCount

# How often a run may be lost with its process before it is taken to be the cause.
_MOST_LOSSES = 3
_MOST_RUNS, _MOST_BYTES = 500, 20_000_000
# Limits the total size of the batches that wait for a free thread. One batch may go over the limit.
_MOST_QUEUED_BYTES = 200_000_000


class Dispatch:
    """The pool that sends runs to Dask workers in batches, and sends lost runs again."""

    def __init__(
        self, workers: WorkerCount, client: Client, instances: InstanceCache, memory_limit: int | None
    ) -> None:
        self._workers, self._client, self._instances, self._memory_limit = (
            workers,
            client,
            instances,
            memory_limit,
        )
        # `_unfinished` has the tasks that were sent and have no row yet. `_fresh` have never been sent.
        self._fresh, self._waiting, self._unfinished = deque[Task](), deque[Task](), set[str]()
        self._in_flight: dict[str, tuple[Future, dict[str, Task]]] = {}
        self._events: queue.SimpleQueue[tuple[str, bytes | None]] = queue.SimpleQueue()
        self._losses: Counter[str] = Counter()
        self._name, self._numbers = f"mzd-{uuid.uuid4().hex}", itertools.count()
        self._n_rows, self._batch_size, self._batch_bytes = 0, 1.0, 0

    def add(self, runs: Iterable[Task]) -> None:
        self._fresh.extend(runs)

    def close(self) -> None:
        """Remove the study's tasks and child processes from the cluster, which may go on running."""
        client, futures = self._client, [future for future, _ in self._in_flight.values()]
        with contextlib.suppress(Exception):  # The scheduler may be out of reach.
            for future in futures:
                future.release()
            client.run(on_worker.end_study, self._name, on_error="ignore", callback_timeout=PATIENCE)
        with contextlib.suppress(Exception):
            client.unsubscribe_topic(self._name)

    def rows(self) -> Iterator[list[Row]]:
        """Yield lists of rows as runs finish, with each run's row only once.

        It yields several times a second, with an empty list if no run has finished.
        """
        self._client.subscribe_topic(self._name, lambda event: self._events.put(tuple(event[1])))
        try:
            while n_left := len(self._fresh) + len(self._unfinished):
                self._workers.update(n_left, self._n_rows)
                self._submit()
                try:
                    key, interim = self._events.get(timeout=0.2)
                except queue.Empty:
                    yield []
                else:
                    yield self._receive(key, interim) if key in self._in_flight else []
        except (OSError, CancelledError) as error:
            raise ConnectionError(f"The connection to the Dask scheduler was lost: {error}") from None

    def _submit(self) -> None:
        while self._has_room() and (runs := self._next_runs()):
            key = f"{self._name}-{next(self._numbers)}"
            batch = pickle.dumps(Batch(runs, self._instances.pickles(runs), self._memory_limit))
            # A task's key among its own arguments would be read as a dependency, so it travels as bytes.
            future = self._client.submit(
                on_worker.run_batch, self._name, key.encode(), build_id(), batch, key=key
            )
            future.add_done_callback(lambda done: self._events.put((done.key, None)))
            self._in_flight[key] = future, {run.run_id: run for run in runs}
            self._batch_bytes = len(batch)

    def _has_room(self) -> bool:
        queued = len(self._in_flight) - self._workers.slots
        is_within_byte_limit = queued * self._batch_bytes < _MOST_QUEUED_BYTES
        return is_within_byte_limit and len(self._in_flight) < self._workers.batches_wanted

    def _next_runs(self) -> list[Task]:
        runs: list[Task] = []
        n_left = len(self._waiting) + len(self._fresh)
        count, size = max(min(self._batch_size, n_left / self._workers.batches_wanted), 1), 0
        while (self._waiting or self._fresh) and len(runs) < count and size < _MOST_BYTES:
            if not self._waiting:
                self._waiting.append(self._fresh.popleft())
                self._unfinished.add(self._waiting[0].run_id)
            if (run := self._waiting.popleft()).run_id in self._unfinished:
                runs.append(run)
                size += self._instances.size(run)
        return runs

    def _receive(self, key: str, interim: bytes | None) -> list[Row]:
        """Handle a batch's interim report, or its end if `interim` is None. Returns the new rows."""
        future, runs = self._in_flight[key]
        if interim is not None:
            report: Report = pickle.loads(interim)
            self._waiting.extendleft(
                runs.pop(run_id) for run_id in reversed(report.returned) if run_id in runs
            )
            return self._accept_new_rows(report.rows)
        del self._in_flight[key]
        report = self._final_report(future, runs)
        if report.suspect is not None:
            self._losses[report.suspect["run_id"]] += 1
            if self._losses[report.suspect["run_id"]] >= _MOST_LOSSES:
                report.suspect["message"] += (
                    f" That happened {_MOST_LOSSES} times; the system may be short of memory."
                )
                report.rows.append(report.suspect)
        rows = self._accept_new_rows(report.rows)
        self._waiting.extendleft(run for run in reversed(runs.values()) if run.run_id in self._unfinished)
        if report.rows:
            fitting = 0.8 * BATCH_SECONDS * len(report.rows) / max(report.seconds, 1e-3)
            self._batch_size = min(fitting, 4 * self._batch_size + 1, _MOST_RUNS)
        return rows

    def _final_report(self, future: Future, runs: dict[str, Task]) -> Any:
        try:
            return pickle.loads(future.result(timeout=12 * PATIENCE))
        except (ImportError, TimeoutError):
            # The worker lacks mzd, or has just lost its connection. `WorkerCount` reports both.
            return Report()
        except KilledWorker:
            # Dask has tried the batch on several workers. If it has one run left, that may be the cause.
            left = [run for run in runs.values() if run.run_id in self._unfinished]
            self._batch_size = 1
            lost = Result("crashed", "The run's worker was lost. The run may be longer than the wall time.")
            return Report(suspect=row_of(left[0], lost) if len(left) == 1 else None)

    def _accept_new_rows(self, rows: list[Row]) -> list[Row]:
        rows = [row for row in rows if row["run_id"] in self._unfinished]
        self._n_rows += len(rows)
        self._unfinished.difference_update(row["run_id"] for row in rows)
        return rows


class Pool(Protocol):
    """Takes runs, makes them, and gives back their rows."""

    def add(self, runs: Iterable[Task]) -> None:
        """Queue these runs. This may also be called while `rows` is being read."""

    def rows(self) -> Iterator[list[Row]]:
        """Yield lists of rows as runs finish, until no run is left."""


class _ThisProcess:
    def __init__(self, instances: InstanceCache) -> None:
        self._instances, self._waiting = instances, deque[Task]()

    def add(self, runs: Iterable[Task]) -> None:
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
