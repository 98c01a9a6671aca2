"""The `exact` solver."""

from __future__ import annotations

import importlib
import math
from collections.abc import Collection
from dataclasses import dataclass

from mzd.compiled import compile_lock, compiling_aside
from mzd.network.design import NO_HUB, Design
from mzd.network.problem import Problem
from mzd.network.reach import Reach
from mzd.solvers.built_in import SINGLE_ALLOCATION_SETTINGS
from mzd.solvers.exact.branching import Branching
from mzd.solvers.exact.master import Master
from mzd.solvers.exact.searches import FullSearch, ShortSearch
from mzd.solvers.formulation import compact, tight_balance
from mzd.solvers.formulation.proving import ProvingSolver
from mzd.solvers.formulation.reduction import narrowed_reach
from mzd.solvers.preparation import warm_up_problem
from mzd.solvers.solution import Progress, Solution
from mzd.solvers.tabu.solver import Tabu
from mzd.solvers.threads import Team, Threads, thread_metrics
from mzd.system.resources import available_memory

_TOO_LARGE = "too large"
# With no more nodes and gap than these, branching usually ends sooner than a full tabu search would.
_SMALL_NODES, _SMALL_GAP = 200, 0.01
# HiGHS solves a compact model of this size sooner than a full tabu search would end.
_QUICK_COLUMNS = 6000
# This was measured, and includes the cuts and both solvers' copies.
_BYTES_A_COLUMN = 10_000


@dataclass(frozen=True, kw_only=True)
class Exact(ProvingSolver):
    """Proves the optimum, by Benders decomposition from a tabu start and then branch and cut.

    Args:
        time_limit: Seconds after which the best design so far is returned. None: no limit.
        tolerance: Relative gap between design and bound at which the design is optimal.
        threads: Cores to solve on, or "all".
    """

    threads: Threads = 1

    @property
    def handled_settings(self) -> Collection[str]:
        return *SINGLE_ALLOCATION_SETTINGS, "allocation"

    def prepare(self) -> None:
        with compiling_aside(_load_kernels):
            Tabu().prepare()
        _load_kernels()
        importlib.import_module("scipy.optimize")
        Exact(tolerance=0).solve(warm_up_problem())

    def solve(self, problem: Problem) -> Solution:
        progress = Progress(problem, self.time_limit)
        method = self._prove(progress)
        progress.close_idle_hubs()
        stopped_by, message = "proof" if progress.closed(self.tolerance + 1e-9) else "time_limit", ""
        if method == _TOO_LARGE:
            method, stopped_by = "route bound", "memory"
            message = "The master problem would not fit in memory, so this is the tabu search's design."
        metrics = thread_metrics(self.threads) | {"nodes": progress.nodes or 0}
        return progress.solution(method=method, stopped_by=stopped_by, message=message, metrics=metrics)

    def _prove(self, progress: Progress) -> str:
        """Run the stages until the gap is closed or the time is up. Returns the name of the last stage."""
        problem = progress.problem
        search = ShortSearch(progress, self.threads)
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
        if (
            progress.design
            and tight_balance.is_tight(progress)
            and (size := compact.size(problem)[0]) <= tight_balance.MOST_COLUMNS
        ):
            if size > _QUICK_COLUMNS:
                search.again(progress.design, effort=1, share_of_time=0.3)
            progress.raise_bound(tight_balance.search(progress, problem, 0.99 * self.tolerance))
            if progress.closed(self.tolerance) or progress.expired:
                return "compact model"
        if _bytes_needed(reach) > available_memory():
            return _TOO_LARGE
        master = Master(reach, progress, self.tolerance, Team(self.threads), search)
        search_fully = FullSearch(progress, self.threads)
        _tighten_root(master, search_fully)
        if master.finished:
            return "benders"
        Branching(master, search_fully).search()
        return "branch and cut"


def _load_kernels() -> None:
    """Compile or load the master's kernels. This needs none of the tabu search's kernels."""
    with compile_lock("exact"):
        problem = warm_up_problem()
        Master(narrowed_reach(problem), Progress(problem, None), 0, Team()).tighten_root()


def _tighten_root(master: Master, search_fully: FullSearch) -> None:
    """Run rounds of cuts at the root, with tabu searches between them.

    The full search runs if the rounds take a quarter of the time, or if they leave a gap that is wide or on a
    large network.
    """
    progress, pause = master.progress, 0.75 * master.progress.remaining
    # Once the gap is small, the point is near a good design, and a better design rules out many columns.
    # But while each round halves the gap, the rounds are the quicker way to close it.
    search_at_gap, gap = 0.02, math.inf
    while (worthwhile := master.tighten_root()) and progress.remaining >= pause:
        last_gap, gap = gap, progress.cost - progress.bound
        if progress.closed(search_at_gap) and gap > last_gap / 2:
            master.search_near(master.root.values)
            search_at_gap /= 10
    is_nearly_done = progress.problem.instance.n_nodes <= _SMALL_NODES and progress.closed(_SMALL_GAP)
    if not master.finished and (worthwhile or not is_nearly_done):
        search_fully()
    while worthwhile and not master.finished:
        worthwhile = master.tighten_root()
    master.search_near(master.root.values, share=1)


def _bytes_needed(reach: Reach) -> int:
    """An estimate of the memory that the master problem takes."""
    instance, choices = reach.problem.instance, reach.may_join.sum(axis=1)
    ends = choices[instance.origins].sum() + choices[instance.destinations].sum()
    has_ends = reach.problem.model.has_route_choice and not reach.problem.pairs_route_freely
    return int(choices.sum() + has_ends * ends // 5) * _BYTES_A_COLUMN
