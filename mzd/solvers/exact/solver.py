"""The `exact` solver."""

import math
from dataclasses import dataclass

from mzd.compiled import compile_lock
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.settings import Fraction, Settings, TimeLimit
from mzd.solvers.exact.master import Master
from mzd.solvers.exact.separation import X
from mzd.solvers.exact.tree import Tree
from mzd.solvers.reduction import narrowed_reach
from mzd.solvers.rehearsal import rehearsal_problem
from mzd.solvers.solution import Progress, Solution
from mzd.solvers.tabu.solver import Tabu


@dataclass(frozen=True, kw_only=True)
class Exact(Settings):
    """Benders decomposition from a tabu start, then branch and cut. docs/exact.md explains it."""

    time_limit: TimeLimit = None
    tolerance: Fraction = 1e-4

    def prepare(self) -> None:
        Tabu().prepare()
        with compile_lock():
            Exact(tolerance=0).solve(rehearsal_problem())

    def solve(self, problem: Problem) -> Solution:
        progress = Progress(problem, self.time_limit)
        method = self._prove(progress)
        proved = progress.closed(self.tolerance + 1e-9)
        return progress.solution(method=method, stopped_by="proof" if proved else "time_limit")

    def _prove(self, progress: Progress) -> str:
        """Returns the last stage that was needed."""
        problem = progress.problem
        search = Tabu(effort=X["tabu"]).search(progress, share_of_time=0.5)
        reach = narrowed_reach(problem)
        progress.raise_bound(reach.cost_bound())
        if not reach.may_join.any():
            progress.offer(Design.nearest(problem, []))
            progress.raise_bound(math.inf)
        if progress.closed(self.tolerance) or progress.expired:
            return "route bound"
        master = Master(reach, progress, search, self.tolerance)
        master.tighten()
        master.try_near(master.relaxation.values, search=True)
        if master.finished:
            return "benders"
        Tree(master).search()
        return "branch and cut"
