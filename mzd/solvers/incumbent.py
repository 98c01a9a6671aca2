"""Lets another thread see the best design and bound of a search that is still running."""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

from mzd.network.design import Design
from mzd.network.problem import Problem


class Incumbent(NamedTuple):
    """The best so far. `cost` is the solver's own price of `design`."""

    design: Design | None = None
    cost: float = math.inf
    bound: float = -math.inf


class Observer:
    """The best over all searches of one problem. `incumbent` is replaced whole, so reading needs no lock."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.incumbent = Incumbent()
        self._leader: object = None

    def update(self, search: object, design: Design | None, cost: float, bound: float) -> None:
        best = self.incumbent
        # The search that found the best design may also correct its price, or withdraw it.
        if cost < best.cost or search is self._leader:
            self._leader = search
        else:
            design, cost = best.design, best.cost
        self.incumbent = Incumbent(design, cost, max(bound, best.bound))


_observers: list[Observer] = []


@contextlib.contextmanager
def observing(problem: Problem) -> Iterator[Observer]:
    _observers.append(observer := Observer(problem))
    try:
        yield observer
    finally:
        _observers.remove(observer)


def observer_of(problem: Problem) -> Observer | None:
    """By identity, so that a warm-up, a relaxation or a part of the problem is never taken for it."""
    return next((observer for observer in _observers if observer.problem is problem), None)
