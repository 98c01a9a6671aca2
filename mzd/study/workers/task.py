"""The functions that run on a Dask worker. Data crosses as bytes, which Dask need not search through."""

import pickle
import threading
from collections import defaultdict

from distributed import get_worker

from mzd.errors import InputError
from mzd.study.workers.batch import build_id
from mzd.study.workers.process import ChildProcess, next_child
from mzd.study.workers.watch import Report, Watch

_lock = threading.Lock()
_idle: dict[str, list[ChildProcess]] = defaultdict(list)
_busy: dict[str, set[ChildProcess]] = defaultdict(set)
_ended: set[str] = set()


def run_batch(study: str, encoded_key: bytes, build: str, batch: bytes) -> bytes:
    """`study` names one command's children, and the topic of its interim reports."""
    if build != build_id():
        raise InputError(other_build(get_worker().address, build_id(), build))
    worker, key = get_worker(), encoded_key.decode()

    def abandoned() -> bool:
        task = worker.state.tasks.get(key)
        return study in _ended or task is None or task.state == "cancelled"

    with _lock:
        if study in _ended:
            return pickle.dumps(Report())
        _sweep()
        idle = _idle[study].pop() if _idle[study] else None
    child = idle or next_child()
    with _lock:
        _busy[study].add(child)
    watch = Watch(
        child,
        pickle.loads(batch),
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
    with _lock:
        _ended.add(study)
        for child in _busy[study]:
            child.kill()
        for child in _idle.pop(study, []):
            child.close()


def other_build(worker: str, theirs: str, ours: str) -> str:
    return f"The worker {worker} has mzd {theirs}, but this is mzd {ours}. Install the same on every machine."


def _sweep() -> None:
    """Clear away idle children that have left or been killed."""
    for children in _idle.values():
        for child in [child for child in children if child.exit_code() is not None]:
            children.remove(child)
            child.close()
