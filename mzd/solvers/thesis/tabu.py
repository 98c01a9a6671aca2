"""The tabu search of the thesis (section IV.B.2), kept as a baseline."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from mzd.common.settings import Count, PositiveCount, TimeLimit
from mzd.network.design import NO_HUB, Design
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.solvers.built_in import Baseline
from mzd.solvers.solution import Progress, Solution
from mzd.solvers.thesis.construction import NO_ROUTE, construct


class _Exchange(NamedTuple):
    cost: float
    sites: frozenset[int]
    design: Design


@dataclass(frozen=True, kw_only=True)
class ThesisTabu(Baseline):
    """Exchanges a hub for a non-hub, with nearest-hub zones. Ignores circuity and imbalance.

    Args:
        time_limit: Seconds after which the best design so far is returned. None: no limit.
        seed: Picks the random choices.
        iterations: Number of moves.
        candidates: Feasible exchanges priced for each move. None: as many as there are nodes.
        tenure: Length of the tabu list.
    """

    time_limit: TimeLimit = None
    seed: Count = 0
    iterations: Count = 50
    candidates: PositiveCount | None = None
    tenure: Count = 7

    def solve(self, problem: Problem) -> Solution:
        progress = Progress(problem, self.time_limit)
        start = construct(problem)
        cost = evaluate(problem, start).objective if start else None
        if start is None or cost is None:
            return Solution(message=NO_ROUTE)
        best = current = _Exchange(cost, frozenset(), start)
        progress.offer(start)
        bits = np.random.PCG64(self.seed)
        tabu: deque[frozenset[int]] = deque(maxlen=self.tenure)
        stopped_by = "iterations"
        for _ in range(self.iterations):
            exchanges = _feasible_exchanges(problem, current.design, bits, progress)
            ranked = sorted(
                islice(exchanges, self.candidates or problem.instance.n_nodes), key=lambda e: e.cost
            )
            # As in the thesis, aspiration compares with the current cost, not the best.
            admissible = [move for move in ranked if move.sites not in tabu or move.cost < current.cost]
            if admissible:
                current = admissible[0]
                tabu.append(current.sites)
            if current.cost < best.cost:
                best = current
                progress.offer(best.design)
            if progress.expired:
                stopped_by = "time_limit"
                break
        return Solution(best.design, trace=tuple(progress.trace), stopped_by=stopped_by)


def _feasible_exchanges(
    problem: Problem, design: Design, bits: np.random.PCG64, progress: Progress
) -> Iterator[_Exchange]:
    """In random order, the exchanges that leave every node covered and every load a route."""
    instance, hubs = problem.instance, design.hubs
    leaving = hubs[~instance.required[hubs]]
    entering = np.setdiff1d(np.flatnonzero(~instance.barred), hubs)
    coverers = problem.may_join[design.hub_of != NO_HUB]
    for index in np.argsort(bits.random_raw(len(leaving) * len(entering))):
        if progress.expired:
            return
        old, new = leaving[index // len(entering)], entering[index % len(entering)]
        sites = np.where(hubs == old, new, hubs)
        if coverers[:, sites].any(axis=1).all():
            neighbour = Design.nearest(problem, sites)
            if (cost := evaluate(problem, neighbour).objective) is not None:
                yield _Exchange(cost, frozenset((old, new)), neighbour)
