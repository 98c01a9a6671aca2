"""The construction heuristic of the thesis (section IV.B.1)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from mzd.common.settings import TimeLimit
from mzd.network.arrays import Flags
from mzd.network.design import Design
from mzd.network.model import ceiling
from mzd.network.problem import Problem
from mzd.network.routing import Routing
from mzd.solvers.built_in import Baseline
from mzd.solvers.solution import Solution

NO_ROUTE = "The construction's hubs leave some loads without a route within max_local and max_lane."


@dataclass(frozen=True, kw_only=True)
class Construction(Baseline):
    """Covers the nodes with busy hubs and zones them by proximity. Ignores circuity and imbalance.

    Args:
        time_limit: Seconds after which a study ends the run. None: no limit.
    """

    time_limit: TimeLimit = None

    def solve(self, problem: Problem) -> Solution:
        design = construct(problem)
        return Solution(design, message="" if design else NO_ROUTE)


def construct(problem: Problem) -> Design | None:
    """The thesis's design, with hubs added where its loads would otherwise have no route."""
    is_hub = cover(problem)
    while True:
        design = Design.nearest(problem, np.flatnonzero(is_hub))
        routing = Routing(problem, design)
        if routing.complete:
            return design
        if routing.unzoned_pairs.size:
            return None
        pair = routing.unconnected_pairs[0]
        ends = design.hub_of[[problem.instance.origins[pair], problem.instance.destinations[pair]]]
        if not _connect_hubs(problem, is_hub, *ends):
            return None


def cover(problem: Problem) -> Flags:
    """Choose hubs, the busiest first, until every node that can have a hub in reach has one.

    As in the thesis, a new hub is an uncovered node within `max_lane` of an earlier hub, if there is such a
    node.
    """
    instance, covers = problem.instance, problem.may_join
    in_lane_range = instance.distances <= ceiling(problem.model.max_lane)
    if not instance.symmetric:
        in_lane_range &= in_lane_range.T.copy()
    is_hub = instance.required.copy()
    uncovered = covers.any(axis=1) & ~covers[:, is_hub].any(axis=1)
    hub_cover = in_lane_range[is_hub].any(axis=0)
    while uncovered.any():
        sites = uncovered & ~instance.barred
        candidates: Any = sites & hub_cover
        if not candidates.any():
            # The first hub, or the thesis's rule is stuck: start again from the busiest uncovered node.
            candidates = sites if sites.any() else covers[uncovered].any(axis=0)
        hub = np.where(candidates, instance.traffic, -1).argmax()
        is_hub[hub] = True
        uncovered &= ~covers[:, hub]
        hub_cover |= in_lane_range[hub]
    return is_hub


def _connect_hubs(problem: Problem, is_hub: Flags, start: int, end: int) -> bool:
    """Open hubs along a path of the fewest lanes from `start` to `end`. Returns whether there is a path."""
    _, previous = breadth_first_order(csr_array(problem.has_lane), start)
    if previous[end] < 0:
        return False
    while (end := previous[end]) != start:
        is_hub[end] = True
    return True
