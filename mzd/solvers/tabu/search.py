"""Strings walks together: where each one goes, and what it starts from."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.solvers.solution import Progress
from mzd.solvers.tabu import memory as offers
from mzd.solvers.tabu.loading import design_of, load, new_bench
from mzd.solvers.tabu.memory import IMPROVEMENTS, ITERATION, Tactics, clock, new_memory
from mzd.solvers.tabu.moves import settle
from mzd.solvers.tabu.pricing import is_valid, reprice
from mzd.solvers.tabu.state import COST, STRANDED, State, copy_state, new_state
from mzd.solvers.tabu.walk import keep_if_better, walk

if TYPE_CHECKING:
    from mzd.solvers.tabu.solver import Tabu

import os, json

T = dict(
    len=200, r0=3, r1=1.5, z0=16, z1=6, kick=4, temp=0.3, restart=40, w=0.3, cyc=1, zmax=60, rmax=12
) | json.loads(os.environ.get("T", "{}"))
_LONGEST_WALK = 200


class Search:
    """One run. `base` is where walks set out from, and `found` the best state of the last walk."""

    def __init__(self, settings: "Tabu", progress: Progress, share_of_time: float) -> None:
        self.settings, self.progress, self.problem = settings, progress, progress.problem
        instance = self.problem.instance
        self.bench = new_bench(self.problem, settings.nearest_hubs)
        self.memory = new_memory(instance.distances, settings.seed, _LONGEST_WALK)
        self.base, self.found = new_state(instance.n_nodes), new_state(instance.n_nodes)
        self.base.zones.totals[:] = np.inf
        self.least_broken: tuple[float, Design | None] = (math.inf, None)
        self._bits = np.random.PCG64(settings.seed).jumped()
        self._nodes = np.arange(instance.n_nodes)
        self._anchors: list[int] = []
        transport = (instance.pair_loads * instance.pair_distances).sum() * _dearest_rate(self.problem)
        self._scale = float(self.problem.hub_costs.mean() + 0.01 * transport / instance.n_nodes) or 1.0
        self.tactics = Tactics(
            settings.tenure,
            settings.dynamic_tenure,
            settings.aspiration,
            settings.adaptive_penalties,
            self._offers(),
            base_weight=self._scale,
            deadline=clock() + share_of_time * progress.remaining,
        )

    @property
    def iteration(self) -> int:
        return int(self.memory.counts[ITERATION])

    def start_from(self, design: Design, keep_modes: bool = False) -> None:
        """Make the design the base of the next walks."""
        load(self.problem, self.bench, design, keep_modes)
        self.found.zones.totals[:] = np.inf
        self._keep()
        self._polish()
        self._copy(self.found, self.base)

    def run(self, effort: float = math.inf, iterations: float = math.inf) -> None:
        """Walk until so much more work or so many more iterations are done, or the time is up."""
        first, work = self.iteration, self.bench.state.work
        first_work, budget = work[0], effort * _default_work(self.problem)
        done = 0.0 if budget and iterations else 1.0
        settled = np.zeros(len(self._nodes), dtype=bool)
        self.bench.weights[STRANDED:] = self._scale * (T["w"] if self.settings.adaptive_penalties else 100)
        while done < 1 and clock() < self.tactics.deadline:
            anchor = self._next_anchor(settled)
            n_hubs = np.count_nonzero(self.base.zones.slot)
            zone_size = len(self._nodes) / max(n_hubs, 1)
            region = self.memory.nearest[anchor, : int(min(T["z0"] + T["z1"] * zone_size, T["zmax"]))]
            kicks = 1 + self._draw(T["kick"]) if self.settings.diversification and settled[anchor] else 0
            if self.settings.intensification:
                self._copy(self.base, self.bench.state)
            self.found.zones.totals[:] = np.inf
            length = int(min(_LONGEST_WALK, first + iterations - self.iteration))
            shape = (
                kicks,
                length,
                self.settings.patience,
                int(min(T["r0"] + T["r1"] * zone_size, T["rmax"])),
            )
            walk(self.bench, self.memory, self.tactics, self.found, region, shape)
            settled[region[: len(region) // 2 + 1]] = True
            work[0] += 50_000
            done = max((self.iteration - first) / iterations, (work[0] - first_work) / budget)
            self._conclude(cooling=max(1 - done, 0) * T["cyc"] % 1)

    def _conclude(self, cooling: float) -> None:
        """Take the walk's best as the new base if it is better, or early on not much worse."""
        found, base = self.found.zones.totals, self.base.zones.totals
        if self.memory.counts[IMPROVEMENTS]:
            self._copy(self.found, self.bench.state)
            self._polish()
        slack = (
            -T["temp"] * self._scale * cooling * math.log(1 - self._draw(2**30) / 2**30)
            if self.settings.diversification
            else 0
        )
        distress, base_distress = _distress(self.found), _distress(self.base)
        if (distress, found[COST] - slack) <= (base_distress, base[COST]) or (
            base_distress and self._draw(4) == 0
        ):
            self._copy(self.found, self.base)
        if self.progress.design is None and distress < self.least_broken[0]:
            self.least_broken = distress, design_of(self.bench.tables, self.found)

    def _polish(self) -> None:
        """Reassign all nodes without breaking a limit, and report what has improved."""
        weights = self.bench.weights.copy()
        self.bench.weights[STRANDED:] = 1e5 * self._scale
        if not self.progress.expired:
            reprice(self.bench.tables, self.bench.state)
            settle(self.bench, self._nodes)
        self.bench.weights[:] = weights
        self._keep()

    def _keep(self) -> None:
        keep_if_better(self.bench, self.memory, self.found)
        memory, progress = self.memory, self.progress
        improvements = memory.improvements[: memory.counts[IMPROVEMENTS]].tolist()
        memory.counts[IMPROVEMENTS] = 0
        if not improvements:
            return
        design = design_of(self.bench.tables, self.found)
        # Running sums of loads can misjudge a zone that is all but empty.
        if self.problem.model.limits_imbalance and not evaluate(self.problem, design).valid:
            memory.best_cost[0] = progress.cost
            return
        for moment, cost in improvements:
            progress.improve(design, cost, ago=clock() - moment)

    def _next_anchor(self, settled: np.ndarray) -> int:
        """First every region once, then the sites in random order."""
        if not settled.all():
            waiting = np.flatnonzero(~settled)
            return int(waiting[self._draw(len(waiting))])
        if not self._anchors:
            self._anchors = np.argsort(self._bits.random_raw(len(settled))).tolist()
        return self._anchors.pop()

    def _offers(self) -> np.ndarray:
        settings, model, rules = self.settings, self.problem.model, self.bench.tables.rules
        wanted = {
            offers.FLIP: settings.add_drop and model.n_hubs is None,
            offers.SWAP_NEAREST: settings.swap,
            offers.SWAP_SECOND: settings.swap,
            offers.SWAP_ANY: settings.swap and model.n_hubs is not None,
            offers.REASSIGN: model.limits_imbalance and settings.nearest_hubs > 1,
            offers.SWITCH_MODE: rules.free_modes,
        }
        return np.array([offer for offer, on in wanted.items() if on], dtype=np.int64)

    def _copy(self, source: State, target: State) -> None:
        copy_state(source, target, self.bench.tables.rules.free_modes)

    def _draw(self, count: int) -> int:
        return int(self._bits.random_raw()) % count


def _default_work(problem: Problem) -> float:
    """About a nanosecond a step: 0.1 s at 50 nodes, 4 s at 200, and 45 s from 1,000 on."""
    n = problem.instance.n_nodes
    return float(
        np.exp(np.interp(np.log(n), np.log([1, 20, 50, 200, 1000]), np.log([1e5, 5e7, 1.3e8, 4e9, 4.5e10])))
    )


def _dearest_rate(problem: Problem) -> float:
    model = problem.model
    return max(model.pickup_rate, model.lane_rate, model.delivery_rate)


def _distress(state: State) -> float:
    _, *broken = state.zones.totals.tolist()
    return 0.0 if is_valid.py_func(*broken) else sum(broken)
