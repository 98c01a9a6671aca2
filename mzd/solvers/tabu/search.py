"""Strings walks together: where each one goes, and what it starts from."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mzd.network.arrays import Flags, Ints
from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.solvers.solution import Progress
from mzd.solvers.tabu import memory as offers
from mzd.solvers.tabu.loading import design_of, load, new_bench
from mzd.solvers.tabu.memory import IMPROVEMENTS, ITERATION, Tactics, clock, new_memory
from mzd.solvers.tabu.moves import LARGE_ZONE, settle
from mzd.solvers.tabu.pricing import reprice
from mzd.solvers.tabu.state import COST, STRANDED, State, copy_state, new_state
from mzd.solvers.tabu.walk import Course, distress, keep_if_better, walk

if TYPE_CHECKING:
    from mzd.solvers.tabu.solver import Tabu

_LONGEST_WALK = 200
_MOST_KICKS = 5
# Where zones are large, moves are dear, and many short walks do better than a few thorough ones.
_SITES_IF_LARGE = 24
# At first, in units of a hub's worth: the weight of a broken limit, and how much worse a new base may be.
_FIRST_WEIGHT, _FIRST_SLACK = 0.5, 0.15
# The steps that an effort of 1 allows, by the number of nodes. A step takes about a nanosecond.
_WORK = {1: 2e5, 20: 4e7, 50: 1e8, 200: 2.8e9, 1000: 1.4e10}
_WORK_BETWEEN_WALKS = 50_000


class Search:
    """One run. `base` is where walks set out from, and `found` the best state of the last walk."""

    def __init__(self, settings: "Tabu", progress: Progress, share_of_time: float) -> None:
        self._settings, self._progress, self._problem = settings, progress, progress.problem
        instance, model = progress.problem.instance, progress.problem.model
        self._bench = new_bench(progress.problem, settings.nearest_hubs)
        self._memory = new_memory(instance.distances, settings.seed, _LONGEST_WALK)
        self._base, self._found = new_state(instance.n_nodes), new_state(instance.n_nodes)
        self._bits = np.random.PCG64(settings.seed).jumped()
        self._nodes = np.arange(instance.n_nodes)
        self._anchors: list[int] = []
        self._least_distress = math.inf
        self.least_broken: Design | None = None

        rate = max(model.pickup_rate, model.lane_rate, model.delivery_rate)
        hauling = rate * (instance.pair_loads * instance.pair_distances).sum() / instance.n_nodes
        self._hub_worth = float(progress.problem.hub_costs.mean() + 0.01 * hauling) or 1.0
        # With their number fixed, what hubs cost says nothing of what they save.
        self._slack = _FIRST_SLACK * max(
            self._hub_worth, 0.05 * hauling * instance.n_nodes / (model.n_hubs or math.inf)
        )
        self._tactics = Tactics(
            tenure=settings.tenure,
            dynamic_tenure=settings.dynamic_tenure,
            aspiration=settings.aspiration,
            adaptive_penalties=settings.adaptive_penalties,
            offers=self._offers(),
            base_weight=self._hub_worth,
            deadline=clock() + share_of_time * progress.remaining,
        )

    @property
    def iteration(self) -> int:
        return int(self._memory.counts[ITERATION])

    def start_from(self, design: Design, keep_modes: bool = False) -> None:
        """Make the design the base of the next walks."""
        load(self._problem, self._bench, design, keep_modes)
        self._memory.best_cost[0] = min(self._memory.best_cost[0], self._progress.cost)
        self._found.zones.totals[:] = np.inf
        self._keep()
        self._polish()
        self._copy(self._found, self._base)
        self._note_distress()

    def run(self, effort: float = math.inf, iterations: float = math.inf, own_time: bool = False) -> None:
        """Walk until so much more work or so many more iterations are done, or the time is up."""
        if own_time:
            self._tactics = self._tactics._replace(deadline=clock() + self._progress.remaining)
        first, work = self.iteration, self._bench.state.work
        sizes, steps = np.log(list(_WORK.items())).T
        first_work, budget = work[0], effort * np.exp(np.interp(np.log(len(self._nodes)), sizes, steps))
        visited = np.zeros(len(self._nodes), dtype=bool)
        self._bench.weights[STRANDED:] = self._hub_worth * (
            _FIRST_WEIGHT if self._settings.adaptive_penalties else 100
        )
        done = 0.0 if iterations > 0 else 1.0
        while done < 1 and clock() < self._tactics.deadline:
            course = self._next_course(visited, int(min(_LONGEST_WALK, first + iterations - self.iteration)))
            if self._settings.intensification:
                self._copy(self._base, self._bench.state)
            self._found.zones.totals[:] = np.inf
            walk(self._bench, self._memory, self._tactics, self._found, course)
            work[0] += _WORK_BETWEEN_WALKS
            done = max((self.iteration - first) / iterations, (work[0] - first_work) / budget)
            self._conclude(cooling=max(1 - done, 0))

    def _next_course(self, visited: Flags, length: int) -> Course:
        """First every region once without kicks, then the sites as anchors in random order."""
        if visited.all():
            self._anchors = self._anchors or np.argsort(self._bits.random_raw(len(visited))).tolist()
            anchor, kicks = (
                self._anchors.pop(),
                self._settings.diversification * (1 + self._draw(_MOST_KICKS)),
            )
        else:
            waiting = np.flatnonzero(~visited)
            anchor, kicks = waiting[self._draw(len(waiting))], 0
        zone_size = len(visited) / max(int(np.count_nonzero(self._base.zones.slot)), 1)
        region = self._memory.nearest[anchor, : int(16 + 6 * zone_size)].copy()
        visited[region[: len(region) // 2 + 1]] = True
        repriced, rezoned = int(3 + 1.5 * zone_size), int(3 + 3 * zone_size)
        patience = self._settings.patience
        if zone_size > LARGE_ZONE:
            region, patience = self._thinned(region), math.ceil(patience / 3)
        return Course(region, kicks, length, patience, repriced, rezoned)

    def _thinned(self, region: Ints) -> Ints:
        """The hubs, the sites that last looked best as hubs, and some at random."""
        promise = self._memory.changes[region, offers.SWAP_NEAREST, COST]
        promise[np.argsort(self._bits.random_raw(len(region)))[: _SITES_IF_LARGE // 3]] = -np.inf
        keep = self._base.zones.slot[region] > 0
        keep[np.argsort(promise, kind="stable")[:_SITES_IF_LARGE]] = True
        return region[keep]

    def _conclude(self, cooling: float) -> None:
        """Take the walk's best as the new base if it is better, or early on not much worse."""
        if self._memory.counts[IMPROVEMENTS]:
            self._copy(self._found, self._bench.state)
            self._polish()
        found, base = self._found.zones.totals, self._base.zones.totals
        luck = -math.log(1 - self._draw(2**30) / 2**30) if self._settings.diversification else 0
        slack = self._slack * cooling * luck
        # An invalid base may be a dead end, so now and then any other replaces it.
        restless = distress(base) > 0 and self._draw(4) == 0
        if restless or (distress(found), found[COST] - slack) <= (distress(base), base[COST]):
            self._copy(self._found, self._base)
        self._note_distress()

    def _note_distress(self) -> None:
        if self._progress.design is None and distress(self._found.zones.totals) < self._least_distress:
            self._least_distress = distress(self._found.zones.totals)
            self.least_broken = design_of(self._bench.tables, self._found)

    def _polish(self) -> None:
        """Reassign all nodes without breaking a limit, and report what has improved."""
        bench, weights = self._bench, self._bench.weights.copy()
        bench.weights[STRANDED:] = 1e5 * self._hub_worth
        if not self._progress.expired:
            reprice(bench.tables, bench.state)
            bench.state.work[0] += 5 * self._problem.instance.n_pairs
            settle(bench, self._nodes)
        bench.weights[:] = weights
        self._keep()

    def _keep(self) -> None:
        memory, progress = self._memory, self._progress
        keep_if_better(self._bench, memory, self._found)
        improvements = memory.improvements[: memory.counts[IMPROVEMENTS]].tolist()
        memory.counts[IMPROVEMENTS] = 0
        if not improvements:
            return
        design = design_of(self._bench.tables, self._found)
        # Running sums of loads can misjudge a zone that is all but empty.
        if self._problem.model.limits_imbalance and not evaluate(self._problem, design).valid:
            memory.best_cost[0] = progress.cost
            return
        for moment, cost in improvements:
            progress.improve(design, cost, ago=clock() - moment)

    def _offers(self) -> Ints:
        settings, model = self._settings, self._problem.model
        wanted = {
            offers.FLIP: settings.add_drop and model.n_hubs is None,
            offers.SWAP_NEAREST: settings.swap,
            offers.SWAP_SECOND: settings.swap and model.n_hubs is None,
            offers.SWAP_ANY: settings.swap and model.n_hubs is not None,
            offers.REASSIGN: model.limits_imbalance and settings.nearest_hubs > 1,
            offers.SWITCH_MODE: self._bench.tables.rules.free_modes,
        }
        # With every move switched off, there is still reassignment.
        return np.array([offer for offer, on in wanted.items() if on] or [offers.REASSIGN], dtype=np.int64)

    def _copy(self, source: State, target: State) -> None:
        copy_state(source, target, self._bench.tables.rules.free_modes)

    def _draw(self, count: int) -> int:
        return int(self._bits.random_raw()) % count
