"""Strings walks together, and decides when the search has converged."""

import math
from collections.abc import Callable

import numpy as np

from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.solvers.solution import Progress
from mzd.solvers.tabu.settings import TabuSettings
from mzd.solvers.tabu.state import State
from mzd.solvers.tabu.walker import LONGEST_WALK, Rank, Walker
from mzd.system.clock import clock

_MOST_KICKS = 5
# The rivals, and the share of the steps in which they must agree.
_RIVALS, _RIVALS_SHARE = 3, 0.35
# How much worse a new base may be at first, in units of a hub's worth.
_FIRST_SLACK = 0.15
# The steps that an effort of 1 allows, by the number of nodes.
_STEPS = {1: 1e6, 20: 6e7, 50: 2.5e8, 100: 1.2e9, 200: 2.4e9, 1000: 1.3e10}
# Limits on zones make many more local optima, and so does having few pairs a node.
_STEPS_IF_HARD = {1: 1e6, 20: 2e8, 50: 1.3e9, 130: 5.5e9, 1000: 2e10}
_FEW_PAIRS = 3


class Search:
    """Rivals set out from one design. If they do not soon agree, the best gets the rest of the work."""

    def __init__(self, settings: TabuSettings, progress: Progress) -> None:
        self._settings, self._progress = settings, progress
        self._walker = walker = Walker(settings, progress)
        self._n_nodes = progress.problem.instance.n_nodes
        # With their number fixed, what hubs cost says nothing of what they save.
        saving = 0.05 * walker.hauling / (progress.problem.model.n_hubs or math.inf)
        self._slack = _FIRST_SLACK * max(walker.hub_worth, saving)
        self._anchors: list[int] = []
        self._last_step = self._last_iteration = math.inf

    @property
    def iteration(self) -> int:
        return self._walker.memory.iteration

    @property
    def least_broken(self) -> Design | None:
        return self._walker.least_broken

    def improve(
        self,
        start: Design,
        *,
        keep_modes: bool = False,
        effort: float = math.inf,
        iterations: float = math.inf,
        share_of_time: float = 1.0,
    ) -> None:
        """Search from a `mended` design, until the rivals agree or a limit is reached."""
        walker, first_step = self._walker, self._walker.steps
        budget = effort * _default_steps(self._progress.problem)
        self._last_step, self._last_iteration = first_step + budget, self.iteration + iterations
        walker.memory.deadline = clock() + share_of_time * self._progress.remaining
        rivals = [self._swept(start, keep_modes)]
        last_rival_step = first_step + _RIVALS_SHARE * budget
        # A first stage costs about two sweeps.
        affordable = first_step + 3 * _RIVALS * (walker.steps - first_step) < last_rival_step
        if affordable and iterations == math.inf:
            rivals += [self._swept(start, keep_modes) for _ in range(_RIVALS - 1)]
            if self._compete(rivals, effort, last_rival_step):
                return
        self._anneal(min(rivals, key=walker.rank), self._share_used())

    @property
    def _is_over(self) -> bool:
        return (
            self._walker.steps >= self._last_step
            or self.iteration >= self._last_iteration
            or clock() >= self._walker.memory.deadline
            or self._progress.expired
        )

    def _swept(self, start: Design, keep_modes: bool) -> State:
        """A new base, after a walk without kicks in every region."""
        base, waiting = self._walker.new_base(start, keep_modes), np.ones(self._n_nodes, dtype=bool)
        while waiting.any() and not self._is_over:
            sites = np.flatnonzero(waiting)
            anchor = int(sites[self._walker.draws.below(len(sites))])
            region = self._walker.surroundings(base, anchor)
            waiting[region[: len(region) // 2 + 1]] = False
            self._walk(base, anchor, kicks=0, slack=0)
        return base

    def _compete(self, rivals: list[State], effort: float, last_step: float) -> bool:
        """Anneal each rival in stages of doubling length. Returns whether all have reached the best cost."""
        walker, records = self._walker, [self._walker.rank(rival) for rival in rivals]
        walks = first = max(6, self._n_nodes // 8)
        while not self._is_over:
            before = walker.steps
            for position, rival in enumerate(rivals):
                records[position] = min(records[position], self._anneal(rival, _share_of_calls(walks)))
            if walks >= effort * first and max(records) <= (0, self._progress.cost * (1 + 1e-9)):
                return True
            if walker.steps + 2 * (walker.steps - before) > last_step:
                break
            walks *= 2
        return False

    def _share_used(self) -> Callable[[], float]:
        """A measure of how much has gone of the steps and iterations that are now left."""
        step, iteration = self._walker.steps, self.iteration
        steps, iterations = max(self._last_step - step, 1), max(self._last_iteration - iteration, 1)
        return lambda: max((self._walker.steps - step) / steps, (self.iteration - iteration) / iterations)

    def _anneal(self, base: State, share_done: Callable[[], float]) -> Rank:
        """Walk around the sites in random order, accepting less and less of a loss. Returns the best rank."""
        draws, record = self._walker.draws, self._walker.rank(base)
        while not self._is_over and (done := share_done()) < 1:
            self._anchors = self._anchors or draws.order(self._n_nodes).tolist()
            kicks, luck = 0, 0.0
            if self._settings.diversification:
                kicks, luck = 1 + draws.below(_MOST_KICKS), -math.log(1 - draws.fraction())
            self._walk(base, self._anchors.pop(), kicks, self._slack * (1 - done) * luck)
            record = min(record, self._walker.rank(base))
        return record

    def _walk(self, base: State, anchor: int, kicks: int, slack: float) -> None:
        length = int(min(LONGEST_WALK, self._last_iteration - self.iteration))
        self._walker.walk_from(base, anchor, kicks, slack, length)


def _share_of_calls(count: int) -> Callable[[], float]:
    return iter(np.linspace(0, 1, count + 1).tolist()).__next__


def _default_steps(problem: Problem) -> float:
    instance = problem.instance
    is_hard = problem.couples_pairs or instance.n_pairs < _FEW_PAIRS * instance.n_nodes
    sizes, steps = np.log(list((_STEPS_IF_HARD if is_hard else _STEPS).items())).T
    return float(np.exp(np.interp(np.log(instance.n_nodes), sizes, steps)))
