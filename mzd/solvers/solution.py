"""What a solver hands back, and a recorder of its progress."""

import contextlib
import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from mzd.network.design import NO_HUB, Design
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.network.routing import Routing
from mzd.system.clock import clock

TracePoint = tuple[float, float | None, float | None]


class Incumbent(NamedTuple):
    """The best design and bound so far. `cost` is the solver's own price of `design`."""

    design: Design | None = None
    cost: float = math.inf
    bound: float = -math.inf


class Observer:
    """Keeps the best design and bound over all searches of one problem, for another thread to read.

    `incumbent` is replaced whole, so reading needs no lock.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.incumbent = Incumbent()
        self._best_search: object = None

    def update(self, search: object, design: Design | None, cost: float, bound: float) -> None:
        best = self.incumbent
        # The search that found the best design may also correct its price, or withdraw it.
        if cost < best.cost or search is self._best_search:
            self._best_search = search
        else:
            design, cost = best.design, best.cost
        self.incumbent = Incumbent(design, cost, max(bound, best.bound))


_observers: list[Observer] = []


@contextlib.contextmanager
def observing(problem: Problem) -> Iterator[Observer]:
    """While the block runs, each new `Progress` of this very problem reports to the yielded observer."""
    _observers.append(observer := Observer(problem))
    try:
        yield observer
    finally:
        _observers.remove(observer)


def observer_of(problem: Problem) -> Observer | None:
    """The observer of this very problem object, if it has one.

    Problems are compared by identity, so that a warm-up, a relaxation or a part is never taken for the whole.
    """
    return next((observer for observer in _observers if observer.problem is problem), None)


@dataclass(frozen=True)
class Solution:
    """A solver's answer. It holds no cost, because the evaluator prices the design.

    Args:
        design: The best design that the solver found.
        bound: A proved lower bound on the optimum. `math.inf` claims infeasibility.
        message: Text for the run's `message` column.
        trace: (seconds, best cost, bound) at each change.
        stopped_by: "time_limit" if that cut the search short.
        method: A name for how it was solved.
        refusal: "unsupported" or "out_of_memory", if it did not try.
        metrics: Numbers of its own, which become the columns `metric.NAME`.
    """

    design: Design | None = None
    bound: float | None = None
    message: str = ""
    trace: tuple[TracePoint, ...] = ()
    stopped_by: str | None = None
    method: str | None = None
    refusal: Literal["unsupported", "out_of_memory"] | None = None
    metrics: Mapping[str, float] | None = None


class Solver(Protocol):
    def solve(self, problem: Problem) -> Solution | Design | None: ...


class Progress:
    """The clock, the best valid design and the best bound of one run.

    They are passed on to the problem's observer, if it has one, so a bound must hold for the whole problem.
    """

    def __init__(self, problem: Problem, time_limit: float | None) -> None:
        self.problem = problem
        self.design: Design | None = None
        self.cost = math.inf
        self.bound = -math.inf
        self.trace: list[TracePoint] = []
        self.nodes: int | None = None
        self._time_limit = time_limit or math.inf
        self._start = clock()
        self._observer = observer_of(problem)

    @property
    def elapsed(self) -> float:
        return clock() - self._start

    @property
    def remaining(self) -> float:
        return max(self._time_limit - self.elapsed, 0)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def private_copy(self) -> "Progress":
        """A copy with the same clock and best design, whose changes reach no other record or observer."""
        own = copy.copy(self)
        own.trace, own._observer = [], None
        return own

    def offer(self, design: Design) -> float:
        """Keep the design if it is valid and the cheapest so far. Returns its cost, infinite if invalid."""
        cost = evaluate(self.problem, design).valid_cost
        if cost < self.cost and self.problem.model.multiple_allocation and design.stops is None:
            design = Design.routed(design.hubs, *design.ends(self.problem))
        self.improve(design, cost)
        return cost

    def improve(self, design: Design, cost: float, ago: float = 0.0) -> None:
        """As `offer`, for a design that is already priced, and was found `ago` seconds ago."""
        if cost < self.cost:
            self.design, self.cost = design, cost
            self._record(ago)

    def close_idle_hubs(self) -> None:
        """Close the hubs of the best design that no load visits, where the model lets them close."""
        problem, design = self.problem, self.design
        if design is None or problem.model.n_hubs is not None:
            return
        is_idle = (Routing(problem, design).handled_loads == 0) & ~problem.instance.required[design.hubs]
        if not is_idle.any():
            return
        if problem.model.multiple_allocation:
            design = Design.routed(design.hubs[~is_idle], *design.ends(problem))
        else:
            is_closed = np.isin(design.hub_of, design.hubs[is_idle])
            design = Design(np.where(is_closed, NO_HUB, design.hub_of), design.direct_pairs)
        if self.offer(design) < math.inf:
            self.design = design  # Also if the hubs were free, so that it is no cheaper.

    def reprice(self) -> None:
        """Have the evaluator price the best design, before a proof relies on a solver's own price."""
        if self.design is not None:
            self.cost = evaluate(self.problem, self.design).valid_cost
            self.design = self.design if self.cost < math.inf else None
            self._publish()

    def raise_bound(self, bound: float) -> None:
        """Keep the bound if it is the highest so far. It is capped at the best design's cost."""
        if (bound := min(bound, self.cost)) > self.bound:
            self.bound = bound
            self._record()

    def count_nodes(self, count: int | None) -> None:
        """Add to the tree nodes that were searched. None stands for a count that is not known."""
        if count is not None:
            self.nodes = (self.nodes or 0) + count

    def closed(self, tolerance: float) -> bool:
        """Whether the design is proved optimal, or the problem infeasible."""
        return self.bound >= self.cost * (1 - tolerance)

    def solution(self, **details: Any) -> Solution:
        """The best design, the bound and the trace as a `Solution`, with `details` as its other fields."""
        bound = None if self.bound == -math.inf else self.bound
        return Solution(self.design, bound, trace=tuple(self.trace), **details)

    def _record(self, ago: float = 0.0) -> None:
        cost, bound = (float(value) if math.isfinite(value) else None for value in (self.cost, self.bound))
        self.trace.append((max(self.elapsed - ago, self.trace[-1][0] if self.trace else 0.0), cost, bound))
        self._publish()

    def _publish(self) -> None:
        if self._observer:
            self._observer.update(self, self.design, self.cost, self.bound)
