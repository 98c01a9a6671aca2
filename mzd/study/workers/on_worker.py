"""The functions that run on a Dask worker. Data is sent as bytes, so that Dask does not search through it."""

import contextlib
import pickle
import threading
import weakref
from collections import defaultdict
from collections.abc import Iterator

from distributed import Worker, get_worker

from mzd.errors import InputError
from mzd.study.workers.batch import Batch, build_id
from mzd.study.workers.process import ChildProcess, next_child
from mzd.study.workers.watch import Report, Watch
from mzd.system.resources import usable_cores

_lock = threading.Lock()
_idle: dict[str, list[ChildProcess]] = defaultdict(list)
_busy: dict[str, set[ChildProcess]] = defaultdict(set)
_ended: set[str] = set()


class _Cores:
    """Lets batches take turns, so that their runs' threads never outnumber a worker's cores."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._free, self._queue = threading.Semaphore(count), threading.Lock()

    @contextlib.contextmanager
    def taken(self, count: int) -> Iterator[None]:
        with self._queue:  # Without this lock, two batches could each hold half of what they need.
            for _ in range(count):
                self._free.acquire()
        try:
            yield
        finally:
            self._free.release(count)


_cores: weakref.WeakKeyDictionary[Worker, _Cores] = weakref.WeakKeyDictionary()


def run_batch(study: str, encoded_key: bytes, build: str, pickled: bytes) -> bytes:
    """Make a batch's runs in a child process, and return the pickled `Report`.

    `study` identifies the driver's command. It is the key to that command's child processes, and the Dask
    topic for its interim reports.
    """
    worker = get_worker()
    if build != build_id():
        raise InputError(other_build(worker.address, build_id(), build))
    # A local worker's thread count is the number of runs at once, which may be below the number of cores.
    is_local = worker.address.startswith("inproc:")
    with _lock:
        cores = _cores.setdefault(
            worker, _Cores(max(worker.state.nthreads, usable_cores() if is_local else 1))
        )
    batch: Batch = pickle.loads(pickled)
    with cores.taken(count := batch.cores_wanted(cores.count)):
        return _run(study, encoded_key.decode(), batch._replace(cores=count), worker)


def _run(study: str, key: str, batch: Batch, worker: Worker) -> bytes:
    def abandoned() -> bool:
        task = worker.state.tasks.get(key)
        return study in _ended or task is None or task.state == "cancelled"

    with _lock:
        if study in _ended:
            return pickle.dumps(Report())
        _close_dead_children()
        idle = _idle[study].pop() if _idle[study] else None
    child = idle or next_child()
    with _lock:
        _busy[study].add(child)
    watch = Watch(
        child,
        batch,
        lambda report: worker.log_event(study, [key, pickle.dumps(report)]),
        abandoned,
    )
    reusable = False
    try:
        reusable = watch.follow()
    finally:
        with _lock:
            _busy[study].discard(child)
            if reusable and study not in _ended:
                _idle[study].append(child)
            else:
                child.close()
    return pickle.dumps(watch.report)


def end_study(study: str) -> None:
    """Stop the study's child processes on this worker, and refuse its further batches."""
    with _lock:
        _ended.add(study)
        for child in _busy[study]:
            child.kill()
        for child in _idle.pop(study, []):
            child.close()


def other_build(worker: str, theirs: str, ours: str) -> str:
    """The error message for a worker whose mzd differs from the driver's."""
    return f"The worker {worker} has mzd {theirs}, but this is mzd {ours}. Install the same on every machine."


def _close_dead_children() -> None:
    """Clean up after the idle children that have exited or been killed."""
    for children in _idle.values():
        for child in [child for child in children if child.exit_code() is not None]:
            children.remove(child)
            child.close()
