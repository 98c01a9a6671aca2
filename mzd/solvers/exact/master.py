"""The master problem, and the rounds of cuts that tighten its relaxation."""

import numpy as np

from mzd.network.arrays import Floats
from mzd.network.design import Design
from mzd.network.reach import Reach
from mzd.solvers.exact.relaxation import Relaxation
from mzd.solvers.exact.separation import Separator
from mzd.solvers.program import Program, cost_unit
from mzd.solvers.reduction import end_hubs
from mzd.solvers.solution import Progress
from mzd.solvers.tabu.search import Search
from mzd.solvers.tabu.start import mended
from mzd.solvers.zoning import Zoning

# A column is fixed only if the other value costs more than the best design by this factor.
_SAFE = 1 + 1e-9
# Rounds have stalled when three of them close less than this share of the gap.
_STALL = 0.05


class Master:
    """`search` has found the best design so far, if any, and is used again near the points of the LP."""

    def __init__(self, reach: Reach, progress: Progress, search: Search, tolerance: float) -> None:
        self.progress, self.tolerance, self._search = progress, tolerance, search
        problem, program = progress.problem, Program()
        self.zoning = Zoning(program, problem, reach.may_join, end_hubs(problem, reach))
        self.separator = Separator(self.zoning, reach, progress)
        typical = progress.cost if progress.design else progress.bound
        self.relaxation = Relaxation(program, cost_unit(typical, program.costs))
        self.binary = program.binary
        self._rounded: set[Design] = set()

    @property
    def finished(self) -> bool:
        return self.progress.closed(self.tolerance) or self.progress.expired

    def tighten(self) -> None:
        """Cut until the bound stalls. Flows are found between the LP's point and a core, for deeper cuts."""
        progress, relaxation, separator = self.progress, self.relaxation, self.separator
        core = self._core_point()
        relaxation.add(separator.cuts(core, slack=-np.inf))
        bounds: list[float] = []
        stabilised = True
        while not self.finished and self._solve():
            point = relaxation.values
            bounds.append(progress.bound)
            self.try_near(point, search=len(bounds) % 2 == 0)
            gap = min(progress.cost, 1.02 * progress.bound) - progress.bound
            stalled = len(bounds) > 3 and bounds[-1] - bounds[-4] <= _STALL * gap
            if self.finished or (stalled and not stabilised):
                return
            if stalled:
                stabilised, bounds = False, bounds[-2:]
            self._fix()
            relaxation.purge(patience=2)
            core = (core * relaxation.alive + point) / 2
            cuts = separator.cuts(point, core if stabilised else point)
            if stabilised and not len(cuts.lower):
                cuts = separator.cuts(point)
            if not len(cuts.lower):
                return
            relaxation.add(cuts)

    def _solve(self) -> bool:
        while True:
            solved = self.relaxation.solve(self.progress.remaining)
            self.progress.raise_bound(self.relaxation.prices().bound)
            if not solved or self.finished or not self.relaxation.imply(self.relaxation.values):
                return solved

    def _fix(self) -> None:
        """Remove what no design as cheap as the best one can use."""
        relaxation = self.relaxation
        prices = relaxation.prices()
        room = self.progress.cost * _SAFE - prices.bound
        to_zero = (prices.of_one > room) & relaxation.alive
        to_zero[self.separator.columns] = False
        relaxation.fix(to_zero, self.binary & (prices.of_zero > room))
        if to_zero.any():
            self.separator.restrict(relaxation.alive)

    def try_near(self, point: Floats, search: bool) -> None:
        """Try the design nearest to the LP's point, and now and then let the tabu search improve it."""
        design = self.zoning.design(point)
        self.progress.offer(design)
        if search and design not in self._rounded and not self.finished:
            self._rounded.add(design)
            self._search.improve(mended(self.progress.problem, design), keep_modes=True, effort=0.05)
            self.progress.reprice()

    def _core_point(self) -> Floats:
        """The best design, blurred: each node also leans a little on its nearest other hubs."""
        zoning, problem = self.zoning, self.progress.problem
        n, allowed = problem.instance.n_nodes, zoning.column_of >= 0
        distances = np.where(allowed, problem.instance.distances, np.inf)
        ranks = distances.argsort(axis=1, kind="stable").argsort(axis=1)
        shares = 0.2 / 3 * (ranks < 3)
        if design := self.progress.design:
            zoned = np.flatnonzero(design.hub_of >= 0)
            shares[zoned, design.hub_of[zoned]] += 0.8
        shares *= allowed
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        shares[np.arange(n), np.arange(n)] = shares.max(axis=0)
        point = np.zeros(len(self.binary))
        point[zoning.zone_columns] = shares[zoning.nodes, zoning.hubs]
        if problem.model.allows_direct:
            instance = problem.instance
            for ends, nodes in ((zoning.first, instance.origins), (zoning.last, instance.destinations)):
                pairs = np.repeat(np.arange(instance.n_pairs), np.diff(ends.starts))
                weights = shares[nodes[pairs], ends.hubs]
                point[ends.columns] = weights / np.maximum(np.bincount(pairs, weights)[pairs], 1e-300)
        return point
