"""Carries out one run in this process."""

import abc
import functools
import json
import pickle
import tempfile
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext

from mzd.errors import InputError
from mzd.network.instance import Instance
from mzd.network.problem import Problem
from mzd.solvers import Result, prepare, recording_calls, solve
from mzd.study.grid.run import Component, Run
from mzd.study.plugins.dependencies import watching
from mzd.study.store.rows import Row, facts_of, row_of

PREPARED, SOLVING = "prepared", "solving"


class Task(abc.ABC):
    """Takes the place of a run's solver, to do other work on its problem."""

    @abc.abstractmethod
    def perform(self, problem: Problem) -> Result: ...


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


_model = functools.lru_cache(maxsize=1000)(Component.build)


def execute(
    run: Run,
    pickles: Mapping[str, bytes],
    announce: Callable[[str, Row], None] = lambda *_: None,
    while_solving: Callable[[Problem], AbstractContextManager[object]] = nullcontext,
) -> Row:
    """Make the run and return its row. If the run raises an error, the row records that.

    `pickles` holds the instances that come from files. `announce` is called when the solver is prepared and
    when solving starts. `while_solving` gives a context to solve in.
    """
    instance, called = None, set[str]()
    try:
        with watching(run.solver.source, "solver", run.solver.settings), recording_calls(called):
            solver = run.solver.build()
            prepare(solver)
            announce(PREPARED, {})
            pickled = pickles.get(run.instance.identity)
            instance = pickle.loads(pickled) if pickled else build_instance(run.instance)
            problem = Problem(instance, _model(run.model))
            announce(SOLVING, facts_of(instance))
            with while_solving(problem):
                result = solver.perform(problem) if isinstance(solver, Task) else solve(problem, solver)
        return row_of(run, result, instance, called)
    except (Exception, SystemExit) as error:
        status = "out_of_memory" if isinstance(error, MemoryError) else "error"
        return row_of(run, Result(status, traceback.format_exc()), instance, called)


def time_limit(run: Run) -> float | None:
    limit: float | None = json.loads(run.solver.settings).get("time_limit")
    return limit


class InstanceCache:
    """Instances that come from files, read once before anything runs and kept in a temporary file.

    So bad input is found early, workers need not see the files, and a later edit cannot slip into the study.
    """

    def __init__(self, runs: Iterable[Run]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._spans: dict[str, tuple[int, int]] = {}
        self.notes: dict[str, None] = {}
        self.digests: dict[str, str] = {}
        self.units: dict[str, str] = {}
        for component in dict.fromkeys(run.instance for run in runs if run.instance.files):
            instance = read_instance(component)
            self.notes |= dict.fromkeys(instance.notes)
            self.digests[component.identity] = instance.digest
            self.units[component.identity] = instance.units
            self._spans[component.identity] = self._file.tell(), self._file.write(pickle.dumps(instance))

    def size(self, run: Run) -> int:
        return self._spans.get(run.instance.identity, (0, 0))[1]

    def pickles(self, runs: Iterable[Run]) -> dict[str, bytes]:
        identities = {run.instance.identity for run in runs} & self._spans.keys()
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
