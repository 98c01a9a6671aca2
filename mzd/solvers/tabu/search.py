"""Runs one walk after another, and decides when the search has converged."""

import math
from collections.abc import Callable

import numpy as np

from mzd.network.arrays import Flags
from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.solvers.solution import Progress
from mzd.solvers.tabu.crew import Crew
from mzd.solvers.tabu.regions import differing_groups, with_hubs_of
from mzd.solvers.tabu.settings import TabuSettings
from mzd.solvers.tabu.start import mended
from mzd.solvers.tabu.state import State
from mzd.solvers.tabu.walker import LONGEST_WALK, Rank, Walker
from mzd.solvers.threads import Team
from mzd.system.clock import clock

# A kick is a random move at the start of a walk.
_MOST_KICKS = 2
# How much worse a new base may be at first, in units of a hub's worth: for each rival, and in the last stage.
# No one value suits all networks.
_RIVAL_SLACKS, _LAST_SLACK = (1.2, 0.6, 0.3), 0.15
# The shares of the steps within which the rivals must agree, and for which they search apart if they do not.
_AGREEING_SHARE, _APART_SHARE = 0.35, 0.75
# The steps that an effort of 1 allows, by the number of nodes.
_STEPS = {1: 1e6, 20: 6e7, 50: 2.5e8, 100: 1.2e9, 200: 2.4e9, 1000: 1.3e10}
# Limits on zones make many more local optima, and so does having few pairs per node.
_STEPS_IF_HARD = {1: 1e6, 20: 2e8, 50: 1.3e9, 130: 5.5e9, 1000: 2e10}
# Where direct pairs must balance the zones, the valid designs of a small network lie far apart.
_STEPS_IF_BALANCED = _STEPS_IF_HARD | {12: 3e8, 20: 1e9, 50: 2e9}
_FEW_PAIRS = 3


class Search:
    """A whole search, in which several base states, the rivals, are improved separately.

    If they do not soon all reach the same cost, the best takes over the regions in which another is better,
    and gets the rest of the work.
    """

    def __init__(self, settings: TabuSettings, progress: Progress, team: Team) -> None:
        self._settings, self._progress = settings, progress
        self._crew = Crew(settings, progress, team)
        self._walker = walker = self._crew.leader
        self._n_nodes = progress.problem.instance.n_nodes
        # If the number of hubs is fixed, a hub's cost says nothing of what it saves, so that is estimated.
        saving = 0.05 * walker.hauling / (progress.problem.model.n_hubs or math.inf)
        self._hub_worth = max(walker.hub_worth, saving)
        # Sites take turns as the anchor of a walk. These have not had their turn in the present cycle.
        self._is_due = np.ones(self._n_nodes, dtype=bool)
        self._last_step = self._last_iteration = self._deadline = math.inf

    @property
    def iteration(self) -> int:
        return self._crew.iterations

    @property
    def least_broken(self) -> Design | None:
        """The design nearest to valid that the leading walker saw while no valid one was known."""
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
        crew, first_step = self._crew, self._crew.steps
        budget = effort * _default_steps(self._progress.problem)
        self._last_step, self._last_iteration = first_step + budget, self.iteration + iterations
        self._deadline = clock() + share_of_time * self._progress.remaining
        crew.set_deadline(self._deadline)
        rivals = [self._swept_base(start, keep_modes)]
        last_agreeing_step = first_step + _AGREEING_SHARE * budget
        # Each rival needs its sweep of all regions, and a first stage that costs about two more.
        affordable = first_step + 3 * len(_RIVAL_SLACKS) * (crew.steps - first_step) < last_agreeing_step
        if affordable and iterations == math.inf:
            for _ in _RIVAL_SLACKS[1:]:
                rivals.append(self._swept_base(start if keep_modes else self._other_start(start), keep_modes))
            if self._compete(rivals, effort, last_agreeing_step):
                return
            steps = (first_step + _APART_SHARE * budget - crew.steps) / len(rivals)
            for rival, slack in zip(rivals, _RIVAL_SLACKS, strict=True):
                self._anneal(rival, slack, _share_made(lambda: crew.steps, steps))
        best, *others = sorted(rivals, key=self._walker.rank)
        for other in others:
            self._take_better_regions(best, other)
        self._anneal(best, _LAST_SLACK, self._share_used())

    def _take_better_regions(self, base: State, other: State) -> None:
        """Give the base the other's hubs in each region where that, and a walk, makes it better."""
        walker, problem = self._walker, self._progress.problem
        design, donor = walker.design_in(base), walker.design_in(other)
        for group in differing_groups(problem, design, donor):
            sites = np.intersect1d(group, np.setxor1d(design.hubs, donor.hubs))
            if sites.size and not self._is_over:
                trial = walker.new_base(with_hubs_of(problem, design, donor, sites), True, prices_of=base)
                centre = sites[problem.instance.distances[np.ix_(sites, sites)].sum(axis=1).argmin()]
                walker.walk_from(trial, int(centre), 0, 0, self._walk_length)
                if walker.rank(trial) < walker.rank(base):
                    walker.copy(trial, base)
                    design = walker.design_in(base)

    @property
    def _is_over(self) -> bool:
        return (
            self._crew.steps >= self._last_step
            or self.iteration >= self._last_iteration
            or clock() >= self._deadline
            or self._progress.expired
        )

    def _other_start(self, start: Design) -> Design:
        """A design with as many hubs at random sites, if that is valid. Else rivals may agree by habit."""
        problem = self._progress.problem
        sites = np.flatnonzero(~problem.instance.barred)
        hubs = np.sort(sites[self._walker.draws.order(len(sites))[: len(start.hubs)]])
        design = mended(problem, Design.nearest(problem, hubs))
        return design if evaluate(problem, design).valid else start

    def _swept_base(self, start: Design, keep_modes: bool) -> State:
        """Make a base state from `start`, and improve it by a walk without kicks in every region."""
        base, is_waiting = self._walker.new_base(start, keep_modes), np.ones(self._n_nodes, dtype=bool)

        def walk(walker: Walker, state: State, part: Flags) -> bool:
            if (anchor := walker.draw_site(is_waiting & part)) is None:
                return False
            region = walker.surroundings(state, anchor)
            covered = region[: len(region) // 2 + 1]
            is_waiting[covered[part[covered]]] = False
            walker.walk_from(state, anchor, 0, 0, self._walk_length)
            return True

        while is_waiting.any() and not self._is_over:
            self._crew.advance(base, walk, is_waiting, slack=0)
        return base

    def _compete(self, rivals: list[State], effort: float, last_step: float) -> bool:
        """Anneal each rival in stages of doubling length. Returns whether all have reached the best cost."""
        crew, records = self._crew, [self._walker.rank(rival) for rival in rivals]
        walks = first = max(6, self._n_nodes // 8)
        while not self._is_over:
            before = crew.steps
            records = [
                min(record, self._anneal(rival, slack, _share_made(lambda: crew.walks, walks)))
                for record, rival, slack in zip(records, rivals, _RIVAL_SLACKS, strict=True)
            ]
            if walks >= effort * first and max(records) <= (0, self._progress.cost * (1 + 1e-9)):
                return True
            if crew.steps + 2 * (crew.steps - before) > last_step:
                break
            walks *= 2
        return False

    def _share_used(self) -> Callable[[], float]:
        """Return a function that tells how much has been used of the work that is left at this call."""
        step, iteration = self._crew.steps, self.iteration
        steps, iterations = max(self._last_step - step, 1), max(self._last_iteration - iteration, 1)
        return lambda: max((self._crew.steps - step) / steps, (self.iteration - iteration) / iterations)

    def _anneal(self, base: State, first_slack: float, share_done: Callable[[], float]) -> Rank:
        """Walk around the sites in random order, accepting less and less of a loss. Returns the best rank."""
        record, everywhere = self._walker.rank(base), np.ones(self._n_nodes, dtype=bool)

        def walk(walker: Walker, state: State, part: Flags) -> bool:
            if not (self._is_due & part).any():
                self._is_due[part] = True
            if (anchor := walker.draw_site(self._is_due & part)) is None:
                return False
            self._is_due[anchor], kicks, slack_factor = False, 0, 0.0
            if self._settings.diversification:
                kicks, slack_factor = (
                    1 + walker.draws.below(_MOST_KICKS),
                    -math.log(1 - walker.draws.fraction()),
                )
            walker.walk_from(state, anchor, kicks, slack * slack_factor, self._walk_length)
            return True

        while not self._is_over and (done := share_done()) < 1:
            slack = first_slack * self._hub_worth * (1 - done)
            self._crew.advance(base, walk, everywhere, slack)
            record = min(record, self._walker.rank(base))
        return record

    @property
    def _walk_length(self) -> int:
        return int(min(LONGEST_WALK, self._last_iteration - self.iteration))


def _share_made(counter: Callable[[], float], count: float) -> Callable[[], float]:
    """Return a function that tells what share of a further `count` the counter has made."""
    first = counter()
    return lambda: (counter() - first) / count if count > 0 else 1.0


def _default_steps(problem: Problem) -> float:
    instance = problem.instance
    table = _STEPS
    if problem.model.limits_imbalance and problem.model.allows_direct:
        table = _STEPS_IF_BALANCED
    elif problem.couples_pairs or instance.n_pairs < _FEW_PAIRS * instance.n_nodes:
        table = _STEPS_IF_HARD
    sizes, steps = np.log(sorted(table.items())).T
    return float(np.exp(np.interp(np.log(instance.n_nodes), sizes, steps)))
