"""Carries out one task in this process."""

import functools
import pickle
import tempfile
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext

from mzd.errors import InputError
from mzd.instances import statement_of
from mzd.network.instance import Instance
from mzd.network.problem import Problem
from mzd.solvers import Result, recording_calls
from mzd.study.plugins.dependencies import watching
from mzd.study.store.rows import Row, facts_of, row_of
from mzd.study.tasks import Component, Task

PREPARED, SOLVING = "prepared", "solving"


def build_instance(component: Component) -> Instance:
    """Build the component's instance. Its target may return the instance, or a callable that returns it."""
    with watching(component.source, "instance"):
        built = component.build()
        instance = built() if callable(built) else built
    if not isinstance(instance, Instance):
        raise TypeError(f"{component.target} must return an mzd.Instance, not a {type(instance).__name__}.")
    return instance


def read_instance(component: Component) -> Instance:
    """Like `build_instance`, but reports a plug-in's failure as an `InputError`, for the user to fix."""
    try:
        return build_instance(component)
    except Exception as error:
        if isinstance(error, InputError) or not component.source:
            raise
        raise InputError(f"{component.target} failed: {type(error).__name__}: {error}") from error


def dates_of(instance: Instance) -> str:
    """A digest of when an instance's loads are picked up, which its own digest leaves out."""
    return instance.pickups.digest if instance.pickups else ""


_model = functools.lru_cache(maxsize=1000)(Component.build)


def execute(
    task: Task,
    pickles: Mapping[str, bytes],
    announce: Callable[[str, Row], None] = lambda *_: None,
    while_solving: Callable[[Problem], AbstractContextManager[object]] = nullcontext,
) -> Row:
    """Carry out the task and return its row. If it raises an error, the row records that.

    `pickles` holds the instances that come from files. `announce` is called when the task is prepared and
    when its work starts. `while_solving` gives a context to work in.
    """
    instance, called, model = None, set[str](), task.model
    try:
        with (
            watching(model.source, "model", model.settings),
            recording_calls(called),
            task.prepared() as perform,
        ):
            announce(PREPARED, {})
            pickled = pickles.get(task.instance.identity)
            instance = pickle.loads(pickled) if pickled else build_instance(task.instance)
            with watching(model.source, "model"):
                problem = Problem(instance, model.build() if model.source else _model(model))
            announce(SOLVING, facts_of(instance))
            with while_solving(problem):
                result = perform(problem)
        return row_of(task, result, instance, called)
    except (Exception, SystemExit) as error:
        status = "out_of_memory" if isinstance(error, MemoryError) else "error"
        return row_of(task, Result(status, traceback.format_exc()), instance, called)


class InstanceCache:
    """Instances that come from files, read once before anything runs and kept in a temporary file.

    So bad input is found early, workers need not see the files, and a later edit cannot slip into the study.
    """

    def __init__(self, tasks: Iterable[Task]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._spans: dict[str, tuple[int, int]] = {}
        self.notes: dict[str, None] = {}
        self.statements: dict[str, list[str]] = {}
        self.digests: dict[str, str] = {}
        self.dates: dict[str, str] = {}
        self.units: dict[str, str] = {}
        for component in dict.fromkeys(task.instance for task in tasks if task.instance.files):
            instance = read_instance(component)
            self.statements[component.identity] = list(statement_of(instance))
            self.notes |= dict.fromkeys(instance.notes)
            self.digests[component.identity] = instance.digest
            self.dates[component.identity] = dates_of(instance)
            self.units[component.identity] = instance.units
            self._spans[component.identity] = self._file.tell(), self._file.write(pickle.dumps(instance))

    def size(self, task: Task) -> int:
        return self._spans.get(task.instance.identity, (0, 0))[1]

    def pickles(self, tasks: Iterable[Task]) -> dict[str, bytes]:
        identities = {task.instance.identity for task in tasks} & self._spans.keys()
        return {identity: self._pickled(identity) for identity in identities}

    def instance(self, identity: str) -> Instance:
        instance: Instance = pickle.loads(self._pickled(identity))
        return instance

    def _pickled(self, identity: str) -> bytes:
        start, size = self._spans[identity]
        self._file.seek(start)
        return self._file.read(size)

    def close(self) -> None:
        self._file.close()
