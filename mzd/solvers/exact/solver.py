"""The `exact` solver."""

import importlib
import math
from dataclasses import dataclass

from mzd.compiled import compile_lock, compiling_aside
from mzd.network.design import NO_HUB, Design
from mzd.network.problem import Problem
from mzd.network.reach import Reach
from mzd.solvers.exact.branching import Branching
from mzd.solvers.exact.master import Master
from mzd.solvers.formulation.proving import ProvingSolver
from mzd.solvers.formulation.reduction import narrowed_reach
from mzd.solvers.solution import Progress, Solution
from mzd.solvers.tabu.solver import Tabu
from mzd.solvers.warm_up import warm_up_problem
from mzd.system.resources import available_memory

_TOO_LARGE = "too large"
# Measured with the cuts and both solvers' copies.
_BYTES_A_COLUMN = 10_000


@dataclass(frozen=True, kw_only=True)
class Exact(ProvingSolver):
    """Proves the optimum, by Benders decomposition from a tabu start and then branch and cut.

    Args:
        time_limit: Seconds after which the best design so far is returned. None: no limit.
        tolerance: Relative gap between design and bound at which the design is optimal.
    """

    def prepare(self) -> None:
        with compiling_aside(_load_kernels):
            Tabu().prepare()
        _load_kernels()
        importlib.import_module("scipy.optimize")
        Exact(tolerance=0).solve(warm_up_problem())

    def solve(self, problem: Problem) -> Solution:
        progress = Progress(problem, self.time_limit)
        method = self._prove(progress)
        proved = progress.closed(self.tolerance + 1e-9)
        if method == _TOO_LARGE:
            message = "The master problem would not fit in memory, so this is the tabu search's design."
            return progress.solution(method="route bound", stopped_by="memory", message=message)
        return progress.solution(method=method, stopped_by="proof" if proved else "time_limit")

    def _prove(self, progress: Progress) -> str:
        """Returns the last stage that was needed."""
        problem = progress.problem
        search = Tabu(effort=0.1).search(progress, share_of_time=0.5)
        progress.reprice()
        if progress.expired:
            return "route bound"
        reach = narrowed_reach(problem)
        progress.raise_bound(reach.cost_bound())
        if not reach.may_join.any():
            # With no hub possible, the only design sends everything direct.
            progress.offer(Design([NO_HUB] * problem.instance.n_nodes, range(problem.instance.n_pairs)))
            progress.raise_bound(math.inf)
        if progress.closed(self.tolerance) or progress.expired:
            return "route bound"
        if _bytes_needed(reach) > available_memory():
            return _TOO_LARGE
        master = Master(reach, progress, search, self.tolerance)
        _tighten_root(master)
        if master.finished:
            return "benders"
        Branching(master).search()
        return "branch and cut"


def _load_kernels() -> None:
    """Those of the master, which need none of the tabu search's."""
    with compile_lock("exact"):
        problem = warm_up_problem()
        Master(narrowed_reach(problem), Progress(problem, None), None, tolerance=0).tighten_root()


def _tighten_root(master: Master) -> None:
    """Rounds of cuts. If they leave a gap, or take a quarter of the time, `tabu` has a full search."""
    progress, pause = master.progress, 0.75 * master.progress.remaining
    # Once the gap is small, the point is near a good design, and a better design rules out many columns.
    # But while each round halves the gap, the rounds are the quicker way to close it.
    search_at_gap, gap = 0.02, math.inf
    while (worthwhile := master.tighten_root()) and progress.remaining >= pause:
        last_gap, gap = gap, progress.cost - progress.bound
        if progress.closed(search_at_gap) and gap > last_gap / 2:
            master.search_near(master.root.values, effort=0.03)
            search_at_gap /= 10
    if not master.finished:
        _search_as_tabu_does(progress)
    while worthwhile and not master.finished:
        worthwhile = master.tighten_root()
    master.search_near(master.root.values, effort=0.1)


def _search_as_tabu_does(progress: Progress) -> None:
    """With a record of its own, so that it ends at the very design that `tabu` would."""
    own = Progress(progress.problem, max(progress.remaining, 1e-9))
    Tabu().search(own)
    if own.design is not None:
        progress.offer(own.design)


def _bytes_needed(reach: Reach) -> int:
    instance, choices = reach.problem.instance, reach.may_join.sum(axis=1)
    ends = choices[instance.origins].sum() + choices[instance.destinations].sum()
    has_ends = reach.problem.model.pairs_choose and not reach.problem.pairs_route_freely
    return int(choices.sum() + has_ends * ends // 5) * _BYTES_A_COLUMN
