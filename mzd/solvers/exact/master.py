"""The master problem, and the rounds of cuts that tighten its relaxation."""

import numpy as np

from mzd.network.arrays import Floats
from mzd.network.design import Design
from mzd.network.reach import Reach
from mzd.solvers.exact.relaxation import Relaxation
from mzd.solvers.exact.separation import Separator, X
from mzd.solvers.program import Program, cost_unit
from mzd.solvers.reduction import end_hubs
from mzd.solvers.solution import Progress
from mzd.solvers.tabu.search import Search
from mzd.solvers.tabu.start import mended
from mzd.solvers.zoning import Zoning

# A column is fixed only if the other value costs more than the best design by this factor.
_SAFE = 1 + 1e-9


class Master:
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
        bounds, share = [], X["lam"]
        import time

        while not self.finished:
            t0 = time.time()
            if not self._solve():
                return
            t1 = time.time()
            bounds.append(progress.bound)
            self.try_near(relaxation.values, search=len(bounds) % 2 == 0)
            if self.finished:
                return
            gap = min(progress.cost, 1.02 * progress.bound) - progress.bound
            if len(bounds) > 3 and bounds[-1] - bounds[-4] <= X["stall"] * gap:
                if share == 1:
                    return
                share, bounds = 1, bounds[-2:]
            t2 = time.time()
            self._fix()
            relaxation.purge(X["age"])
            point = relaxation.values
            core *= relaxation.alive
            cuts = separator.cuts(point, share * point + (1 - share) * core)
            if not len(cuts.lower) and not len((cuts := separator.cuts(point)).lower):
                return
            relaxation.add(cuts)
            core = X["mix"] * point + (1 - X["mix"]) * core
            if X["log"]:
                print(
                    f"{progress.elapsed:7.2f} gap {100 * (1 - progress.bound / progress.cost):.4f} lp {t1 - t0:.2f} tabu {t2 - t1:.2f} sep {time.time() - t2:.2f} cuts {len(cuts.lower)} rows {len(relaxation.rows.lower)} nnz {relaxation.rows.matrix.nnz} alive {relaxation.alive[self.binary].sum()} sites {len(separator._network.sites)} open {(point[self.zoning.hub_columns] > 1e-6).sum()} sh {share}",
                    flush=True,
                )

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
            self._search.start_from(mended(self.progress.problem, design), keep_modes=True)
            self._search.run(effort=X["tabu"] / 6)

    def _core_point(self) -> Floats:
        """The best design, blurred: each node also leans a little on its nearest other hubs."""
        zoning, problem = self.zoning, self.progress.problem
        n, allowed = problem.instance.n_nodes, zoning.column_of >= 0
        distances = np.where(allowed, problem.instance.distances, np.inf)
        ranks = distances.argsort(axis=1, kind="stable").argsort(axis=1)
        shares = (1 - X["inc"]) / X["near"] * (ranks < X["near"])
        if design := self.progress.design:
            zoned = np.flatnonzero(design.hub_of >= 0)
            shares[zoned, design.hub_of[zoned]] += X["inc"]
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
