"""Compiles and imports what a solver needs before its run's clock starts."""

import contextlib
import functools
import pickle
import weakref
from collections.abc import Hashable

from mzd.compiled import compile_lock
from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.network.instance import Instance
from mzd.network.model import Model
from mzd.network.problem import Problem
from mzd.network.reach import Reach
from mzd.solvers.built_in import is_built_in
from mzd.solvers.solution import Solver

# For each class and state, whether `prepare` left its object unchanged, so that equal objects can skip it.
# The key None records that the evaluator has been warmed up.
_once_is_enough: dict[Hashable, bool] = {}
_prepared_objects: weakref.WeakValueDictionary[int, Solver] = weakref.WeakValueDictionary()


def prepare(solver: Solver) -> None:
    """Warm up the evaluator, and call the solver's `prepare` method if it has one.

    Equal solvers share one call in each process, unless `prepare` stores something on its object. Then each
    object gets a call of its own.
    """
    if not _once_is_enough:
        with compile_lock():
            warm_up_evaluator()
        _once_is_enough[None] = True
    method = getattr(solver, "prepare", None)
    if not callable(method) or _prepared_objects.get(id(solver)) is solver:
        return
    key = type(solver), (before := _state(solver))
    if _once_is_enough.get(key):
        return
    method()
    if key not in _once_is_enough:
        _once_is_enough[key] = before is not None and _state(solver) == before
    with contextlib.suppress(TypeError):  # A class with slots may allow no weak reference.
        _prepared_objects[id(solver)] = solver


def _state(solver: Solver) -> bytes | None:
    """The solver's attributes as bytes that can be compared, or None if they cannot be pickled."""
    if is_built_in(solver):
        return b""
    try:
        return pickle.dumps(object.__getstate__(solver))
    except Exception:
        return None


def warm_up_problem(direct_penalty: float | None = None) -> Problem:
    """A problem of three nodes, which is solved only to compile or load kernels."""
    distances = [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
    loads = [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
    return Problem(
        Instance(distances, loads, 1), Model(max_local=1, max_lane=1, direct_penalty=direct_penalty)
    )


@functools.cache
def warm_up_evaluator() -> None:
    problem = warm_up_problem()
    _ = evaluate(problem, Design([0, 1, 2])).measures
    Reach(problem).cost_bound()
