"""The master problem, and the rounds of cuts that tighten a relaxation of it."""

import math

import numpy as np

from mzd.network.arrays import Flags, Floats
from mzd.network.design import Design
from mzd.network.reach import Reach
from mzd.solvers.exact.balance import balance_cuts
from mzd.solvers.exact.conflicts import Conflicts
from mzd.solvers.exact.heavy_pairs import heavy_pair_cuts
from mzd.solvers.exact.relaxation import Relaxation
from mzd.solvers.exact.searches import ShortSearch
from mzd.solvers.exact.separation import Separator
from mzd.solvers.exact.shortlist import Shortlist
from mzd.solvers.formulation.direct_pairs import with_best_modes
from mzd.solvers.formulation.integer_program import IntegerProgram, cost_unit
from mzd.solvers.formulation.reduction import end_hubs
from mzd.solvers.formulation.zoning import Zoning
from mzd.solvers.solution import Progress
from mzd.solvers.threads import Team

# The root fixes columns only just above the best cost. So it keeps the best design, and its bound stays
# valid above the cutoff.
_ROOT_MARGIN = 1 + 1e-9
# Rounds have stalled when three of them close less than this share of the gap.
_STALL = 0.03
_MOST_ROUNDS = 160
# The least and most restarts in a round, and their number if pairs times nodes is the size of the relaxation.
_RESTARTS, _MOST_RESTARTS, _RESTARTS_A_ROUND = 4, 64, 1.0
# Once pairs times nodes squared exceeds this, a round of cuts takes longer than many restarts.
_SLOW_CUTS = 2e10
# With more columns than this, a relaxation first has some rounds on a shortlist of the sites.
_MANY_COLUMNS, _SHORTLIST_ROUNDS = 400_000, 5


class Master:
    """The master problem: its columns, its root relaxation, and the steps that tighten any relaxation.

    `search` has found the best design so far, if any, and is used again near the relaxations' points.
    """

    def __init__(
        self,
        reach: Reach,
        progress: Progress,
        tolerance: float,
        team: Team,
        search: ShortSearch | None = None,
    ) -> None:
        self.progress, self.tolerance, self._search, self._team = progress, tolerance, search, team
        problem, program = progress.problem, IntegerProgram()
        hubs_only = problem.pairs_route_freely
        ends = None if hubs_only else end_hubs(problem, reach)
        self.zoning = Zoning(program, problem, reach.may_join, ends, hubs_only)
        self.separator = Separator(self.zoning, reach, progress, team)
        self._conflicts = Conflicts(self.zoning, reach)
        self.binary, self.cost_scales = program.binary, self._cost_scales()
        self._highest_cost = float(np.sum(np.maximum(program.costs, 0) * program.upper))
        self._core = self._core_point(reach.may_join)
        unit = cost_unit(progress.cost if progress.design else progress.bound, program.costs)
        self.root = Relaxation(program, unit, self.cost_scales, start=self._core)
        is_large = program.n_columns > _MANY_COLUMNS
        self._shortlist = Shortlist(self.zoning, progress.design) if is_large and progress.design else None
        # If cuts are slow, the first round adds none, and each round solves for longer.
        effort = problem.instance.n_pairs * problem.instance.n_nodes**2
        self._cuts_are_slow = effort > _SLOW_CUTS and not (hubs_only or self._shortlist)
        self._root_bounds: list[float] = []
        self._zones_tried: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this value needs no more search."""
        return self.progress.cost * (1 - 0.99 * self.tolerance)

    @property
    def finished(self) -> bool:
        """Whether the gap is closed or the time is up."""
        return self.progress.closed(self.tolerance) or self.progress.expired

    def tighten_root(self) -> bool:
        """Add one round of cuts to the root and solve it. Returns whether more rounds are worthwhile.

        Flows are found between the relaxation's point and a running average (the core), for deeper cuts.
        """
        root, bounds = self.root, self._root_bounds
        if bounds:
            self._cut_root(bounds[-1])
        elif self._shortlist:
            self._start_on(self._shortlist)
        elif not self._cuts_are_slow:
            root.add(self.separator.cuts(self._core, slack=-np.inf, rough=True))
        bound = self.solve(root, self.restarts(root), self.progress.cost * _ROOT_MARGIN)
        self.progress.raise_bound(bound)
        self.offer_nearest(root.values)
        bounds.append(max([bound, *bounds]))
        gap = min(self.cutoff - bounds[-1], 0.05 * abs(bounds[-1]))
        stalled = len(bounds) > 5 and bounds[-1] - bounds[-4] <= _STALL * gap
        settled = root.objective - bound <= 0.3 * gap or bounds[-1] == bounds[max(len(bounds) - 8, 0)]
        # With no design, the bound may rise for ever, and SCIP shows sooner that no design exists.
        spent = len(bounds) >= (_MOST_ROUNDS if self.progress.design else _MOST_ROUNDS // 8)
        return not (self.finished or spent or (stalled and settled))

    def _cut_root(self, bound: float) -> None:
        self._core = (self._core * self.root.alive + self.root.values) / 2
        self.cut(self.root, bound, self._core)

    def _start_on(self, shortlist: Shortlist) -> None:
        """Make the root's first rounds with only the shortlisted sites. They give cuts, but no bound."""
        root, progress = self.root, self.progress
        for number in range(_SHORTLIST_ROUNDS):
            if number and not progress.expired:
                self._cut_root(progress.bound)
            if not progress.expired:
                root.solve(2 * _RESTARTS, lambda: progress.expired, self._team, shortlist.columns(root))

    def restarts(self, relaxation: Relaxation) -> int:
        """The number of restarts between two rounds of cuts, chosen to take about half as long as a round."""
        instance = self.progress.problem.instance
        matching = _RESTARTS_A_ROUND * instance.n_pairs * instance.n_nodes / max(relaxation.size, 1)
        return int(np.clip(matching, 2 * _RESTARTS if self._cuts_are_slow else _RESTARTS, _MOST_RESTARTS))

    def solve(self, relaxation: Relaxation, restarts: int, ceiling: float) -> float:
        """Solve the relaxation further and return its bound, which is infinite if it is infeasible.

        A column is fixed if its other value would raise the bound above `ceiling`.
        """
        relaxation.solve(restarts, lambda: self.progress.expired, self._team)
        prices = relaxation.prices()
        if prices.bound > 2 * self._highest_cost + relaxation.unit:
            return math.inf
        if (room := ceiling - prices.bound) > 0:
            to_zero = (prices.of_one > room) & relaxation.alive & ~relaxation.is_length
            relaxation.fix(to_zero, self.binary & (prices.of_zero > room))
        return prices.bound

    def cut(self, relaxation: Relaxation, bound: float, flows_at: Floats | None = None) -> None:
        """Drop idle cuts, and add some that the relaxation's point violates enough to affect the gap."""
        slack = min(max(0.1 * (1 - bound / self.progress.cost), 1e-7), 1e-3)
        relaxation.purge(patience=int(relaxation is self.root))
        self.separator.restrict(relaxation.alive)
        relaxation.add(self.separator.cuts(relaxation.values, flows_at, slack=slack, rough=True))
        model = self.progress.problem.model
        if model.max_circuity is not None:
            relaxation.add(self._conflicts.cuts(relaxation.values))
        if model.limits_imbalance and model.has_route_choice:
            relaxation.add(heavy_pair_cuts(self.zoning, relaxation.values))
        elif model.limits_imbalance:
            relaxation.add(balance_cuts(self.zoning, relaxation.values, relaxation.prices().of_one))

    def offer_nearest(self, point: Floats) -> None:
        """Offer the design that the point rounds to. With nearly whole zones, try other direct pairs."""
        design = self.zoning.design(point)
        self.progress.offer(design)
        if np.abs(point[self.zoning.zone_columns] - 0.5).min(initial=1) > 0.45:
            self._choose_modes(design)

    def search_near(self, point: Floats, share: float = 0.3) -> None:
        """Search again from a rounded point, with this share of the first search's effort."""
        if self._search and not self.finished:
            self._search.again(self.zoning.design(point), share * self._search.effort)
            if self.progress.design is not None:
                self._choose_modes(self.progress.design)

    def _choose_modes(self, design: Design) -> None:
        """Seek better direct pairs for the design's zones, if pairs are coupled and the zones are new."""
        progress, model = self.progress, self.progress.problem.model
        if model.multiple_allocation or not (model.allows_direct and progress.problem.couples_pairs):
            return
        if (zones := design.hub_of.tobytes()) not in self._zones_tried and not self.finished:
            self._zones_tried.add(zones)
            if better := with_best_modes(progress.problem, design.hub_of, progress.cost, progress.remaining):
                progress.offer(better)

    def _cost_scales(self) -> Floats:
        """Roughly how much cost depends on each column.

        For a zone, an end or a direct pair, it is the cost of moving its loads a tenth of a mean haul. A hub
        adds its own cost. For a length column, it is the column's cost.
        """
        zoning, problem = self.zoning, self.progress.problem
        instance, model, cost_scales = problem.instance, problem.model, zoning.program.costs.copy()
        haul = instance.pair_loads @ instance.pair_distances / max(instance.pair_loads.sum(), 1e-300)
        rate = 0.1 * haul * (model.pickup_rate + model.lane_rate + model.delivery_rate) / 3
        own_costs = (zoning.nodes == zoning.hubs) * problem.hub_costs[zoning.hubs]
        cost_scales[zoning.zone_columns] = rate * instance.traffic[zoning.nodes] + own_costs
        cost_scales[zoning.direct_columns] = rate * instance.pair_loads[: len(zoning.direct_columns)]
        if model.has_route_choice:
            for ends in (zoning.first, zoning.last):
                cost_scales[ends.columns] = rate * instance.pair_loads[ends.blocks]
        return cost_scales

    def _core_point(self, allowed: Flags) -> Floats:
        """A fractional point near the best design: each node also has small shares in its 3 nearest sites."""
        zoning, problem = self.zoning, self.progress.problem
        n = problem.instance.n_nodes
        distances = np.where(allowed, problem.instance.distances, np.inf)
        ranks = distances.argsort(axis=1, kind="stable").argsort(axis=1)
        shares = 0.2 / 3 * (ranks < 3)
        if design := self.progress.design:
            hub_of = design.with_zones(problem).hub_of
            shares[hub_of >= 0, hub_of[hub_of >= 0]] += 0.8
        shares *= allowed
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        shares[np.arange(n), np.arange(n)] = shares.max(axis=0)
        point = np.zeros(len(self.binary))
        point[zoning.zone_columns] = shares[zoning.nodes, zoning.hubs]
        if problem.model.has_route_choice:
            instance = problem.instance
            for ends, nodes in ((zoning.first, instance.origins), (zoning.last, instance.destinations)):
                pairs = ends.blocks
                weights = shares[nodes[pairs], ends.hubs]
                point[ends.columns] = weights / np.maximum(np.bincount(pairs, weights)[pairs], 1e-300)
        return point
