"""Calls a solver's `prepare`, so that no run is charged for compiling or importing."""

import contextlib
import pickle
import weakref
from collections.abc import Hashable

from mzd.compiled import compile_lock
from mzd.solvers.built_in import is_built_in
from mzd.solvers.solution import Solver
from mzd.solvers.warm_up import warm_up_evaluator

# By class and state: whether `prepare` left its object as it was, so that equal objects can do without it.
_once_is_enough: dict[Hashable, bool] = {}
_prepared_objects: weakref.WeakValueDictionary[int, Solver] = weakref.WeakValueDictionary()


def prepare(solver: Solver) -> None:
    """Once a process for equal solvers, but once for each if `prepare` keeps something on its object."""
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
    """None if it cannot be compared."""
    if is_built_in(solver):
        return b""
    try:
        return pickle.dumps(object.__getstate__(solver))
    except Exception:
        return None
