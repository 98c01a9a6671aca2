"""The `tabu` solver."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection
from dataclasses import dataclass

from mzd.compiled import compile_lock
from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.solvers.built_in import SINGLE_ALLOCATION_SETTINGS, BuiltInSolver
from mzd.solvers.formulation import compact, tight_balance
from mzd.solvers.preparation import warm_up_problem
from mzd.solvers.solution import Progress, Solution
from mzd.solvers.tabu.search import Search
from mzd.solvers.tabu.settings import TabuSettings
from mzd.solvers.tabu.start import mended, named_start, offer_plain_designs
from mzd.solvers.threads import Team, thread_metrics

# With more nodes than this, a second search that starts with a hub at every site would be too slow.
_ALL_HUBS_NODES = 1500
# The exact step runs from this effort on, and seeks a relative gain of at least this tolerance.
_LEAST_EXACT_EFFORT, _EXACT_TOLERANCE = 0.5, 1e-3
# Its work at an effort of 1 is branch-and-bound nodes times columns. A small model counts as _LEAST_COLUMNS.
_EXACT_WORK, _LEAST_COLUMNS = 3e6, 2000


@dataclass(frozen=True, kw_only=True)
class Tabu(TabuSettings, BuiltInSolver):
    """Tabu search over hubs, zones and direct pairs, under every limit.

    Args:
        time_limit: Seconds after which the best design so far is returned. None: no limit.
        seed: Picks the random choices.
        iterations: Number of moves to make, and as many again if they find no valid design. None: stop on
            convergence or effort.
        effort: Multiplies the most work, which grows with the nodes, and the work before it may count as
            converged.
        start: The first design: "construction", "all_hubs" for a hub at every site, or from Python a Design.
        add_drop: Moves that open or close a hub.
        swap: Moves that exchange a hub for another site.
        nearest_hubs: How many of its nearest hubs a node may be moved to.
        tenure: Moves for which a change may not be undone.
        dynamic_tenure: Draws each tenure between half and one and a half times that.
        aspiration: Allows a tabu move that gives a new best design.
        adaptive_penalties: Lets the price of a broken limit rise and fall. False: fixed and high.
        patience: Moves without improvement after which a walk ends.
        intensification: Starts each walk from a remembered good design, not from where the last ended.
        diversification: Starts walks with random moves at seldom changed sites, and at times accepts a worse
            start.
        threads: Cores to search on, or "all". A seed and a number of threads give one design.
    """

    @property
    def handled_settings(self) -> Collection[str]:
        return *SINGLE_ALLOCATION_SETTINGS, "allocation"

    def prepare(self) -> None:
        with compile_lock():
            Tabu(iterations=3).solve(warm_up_problem(direct_penalty=2))

    def solve(self, problem: Problem) -> Solution:
        progress = Progress(problem, self.time_limit)
        search = self.search(progress)
        message = ""
        if progress.design is None and (nearest := search.least_broken) is not None:
            broken = "; ".join(map(str, evaluate(problem, nearest).violations))
            message = f"The search found no valid design. In the nearest to one, {broken}."
        stopped_by = "time_limit" if progress.expired else "iterations"
        return progress.solution(message=message, stopped_by=stopped_by, metrics=thread_metrics(self.threads))

    def search(self, progress: Progress, share_of_time: float = 1.0) -> Search:
        """Run the search, and report its designs to `progress`. Returns the finished `Search`."""
        problem, given = progress.problem, self.start if isinstance(self.start, Design) else None
        offer_plain_designs(progress, given)
        search = Search(self, progress, Team(self.threads))
        improve = functools.partial(
            search.improve,
            effort=self.effort if self.iterations is None else math.inf,
            iterations=math.inf if self.iterations is None else self.iterations,
            share_of_time=share_of_time,
        )
        if given is None:
            improve(named_start(problem, str(self.start)))
        else:
            improve(mended(problem, given), keep_modes=True)
        if progress.design is None and problem.instance.n_nodes <= _ALL_HUBS_NODES and not progress.expired:
            improve(named_start(problem, "all_hubs"))
        if self.iterations is None and self.effort >= _LEAST_EXACT_EFFORT:
            self._exact_step(progress)
        progress.close_idle_hubs()
        return search

    def _exact_step(self, progress: Progress) -> None:
        """Under a tight imbalance limit, let HiGHS search the zones of the best hubs, and then all sites."""
        if progress.design is None or progress.expired or not tight_balance.is_tight(progress):
            return
        progress.reprice()
        for problem in (tight_balance.with_sites(progress.problem, progress.design.hubs), progress.problem):
            if (columns := compact.size(problem)[0]) <= tight_balance.MOST_COLUMNS and not progress.expired:
                nodes = math.ceil(min(self.effort * _EXACT_WORK / max(columns, _LEAST_COLUMNS), 1e9))
                tight_balance.search(progress, problem, _EXACT_TOLERANCE, nodes)
