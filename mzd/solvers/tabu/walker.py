"""Sets up each walk, accepts or drops its result, and reports the designs that it finds."""

import math
from typing import NamedTuple

import numpy as np

from mzd.common.draws import Draws
from mzd.network.arrays import Flags, Ints
from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.solvers.solution import Progress
from mzd.solvers.tabu import memory as kinds, steps
from mzd.solvers.tabu.costs import infeasibility, reprice
from mzd.solvers.tabu.loading import design_of, load
from mzd.solvers.tabu.memory import new_memory
from mzd.solvers.tabu.moves import LARGE_ZONE
from mzd.solvers.tabu.settings import TabuSettings
from mzd.solvers.tabu.snapshots import restore, save
from mzd.solvers.tabu.state import State, new_state, new_workspace
from mzd.solvers.tabu.tables import Rules, Tables
from mzd.solvers.tabu.walk import Walk, keep_if_better, run_walk
from mzd.solvers.tabu.zones import settle_nodes
from mzd.system.clock import clock

LONGEST_WALK = 200
# Where zones are large, moves are slow, and many short walks do better than a few thorough ones.
_SITES_IF_LARGE = 24
# The weight of a broken limit, in units of `Walker.hub_worth`: at first if it adapts, and if it is fixed.
_FIRST_WEIGHT, _FIXED_WEIGHT = 0.5, 100
# Soft zones let a walk relay a heavy pair, and then balance it. Outside its region it could not, so there the
# zones are stiff.
_STIFFNESS, _OUTER_STIFFNESS = 1.5, 10
# No one stiffness or excess price suits every zone, so each walk varies both by a factor of up to this.
_SPREAD = 4
# Under multiple allocation, half of the walks divide the stiffness by this.
_SOFTENING = 16
_USUAL_DIRECT_PENALTY = 3


class Rank(NamedTuple):
    """The sort key of a state: one that is nearer to valid comes first, and then one that is cheaper."""

    infeasibility: float
    cost: float


class Walker:
    """Makes walks in a workspace of its own.

    A base is a state that walks start from. An accepted walk's best state replaces it. `hauling` is the cost
    of all loads going straight at the highest rate. `hub_worth`, the unit of weights and slack, is the mean
    hub cost plus a small share of `hauling`.
    """

    def __init__(
        self, settings: TabuSettings, progress: Progress, rules: Rules, tables: Tables, number: int = 0
    ) -> None:
        """Set up a walker. `number` gives each walker of a search its own random choices."""
        self._settings, self._progress, self._problem = settings, progress, progress.problem
        problem, instance, model = progress.problem, progress.problem.instance, progress.problem.model
        rate = max(model.pickup_rate, model.lane_rate, model.delivery_rate)
        self.hauling = float(rate * (instance.pair_loads * instance.pair_distances).sum())
        self.hub_worth = float(problem.hub_costs.mean() + 0.01 * self.hauling / instance.n_nodes) or 1.0
        self._work = new_workspace(
            rules,
            tables,
            price_unit=self.hauling / instance.pair_loads.sum() if self.hauling else 1.0,
            weight=self.hub_worth * (_FIRST_WEIGHT if settings.adaptive_penalties else _FIXED_WEIGHT),
        )
        seed = settings.seed + (number << 64)
        self.memory, self.draws = new_memory(instance.n_nodes, seed, LONGEST_WALK), Draws(seed + 1)
        self.walks = 0
        self._nodes = np.arange(instance.n_nodes, dtype=np.uint16)
        self._excess_price = 1.0 if settings.adaptive_penalties else float(_FIXED_WEIGHT)
        self._walk = self._new_walk()
        self._least_infeasibility = math.inf
        self.least_broken: Design | None = None

    @property
    def steps(self) -> float:
        return self._work.steps

    def rank(self, state: State) -> Rank:
        if state.layout.cost == math.inf:
            return Rank(math.inf, math.inf)
        return Rank(infeasibility(self._work, state.layout), state.layout.cost)

    def empty_state(self) -> State:
        return new_state(self._work.rules, self._work.tables)

    def design_in(self, state: State) -> Design:
        restore(self._work, state)
        return design_of(self._work)

    def copy(self, source: State, target: State) -> None:
        restore(self._work, source)
        save(self._work, target)

    def take_over(self, base: State, state: State, progress: Progress) -> None:
        """Make `state` a copy of another walker's base, and from now on report only what beats `progress`."""
        self.copy(base, state)
        self._progress.design, self._progress.cost = progress.design, progress.cost
        self.memory.best_cost = progress.cost

    def adopt(self, base: State, design: Design, limit: Rank) -> None:
        """Replace the base by a similar `mended` design, if its rank is within `limit`.

        If it is not at first, the nodes around the changed hubs are reassigned and it is ranked again.
        """
        work, walk = self._work, self._walk
        moved = np.flatnonzero(np.isin(self._nodes, design.hubs) != (base.layout.slot_of > 0))
        load(self._problem, work, design, keep_modes=True, prices_of=base)
        self.memory.best_cost = min(self.memory.best_cost, self._progress.cost)
        self._plan_walk(base, 0)
        walk.kicks, walk.length, walk.best.layout.cost, walk.ceiling = 0, 0, math.inf, math.inf
        if not keep_if_better(work, self.memory, walk.best) or self.rank(walk.best) > limit:
            region = np.unique(work.tables.nearest[moved, : walk.rezoned])
            settle_nodes(work, region)
            run_walk(work, self.memory, walk, region)
        if (is_adopted := self.rank(walk.best) <= limit) or self.memory.n_improvements:
            restore(work, walk.best)
            self._report()
            if is_adopted:
                reprice(work)
                save(work, base)

    def draw_site(self, sites: Flags) -> int | None:
        """Draw one of the flagged sites at random. Returns None if there is none."""
        numbers = np.flatnonzero(sites)
        return int(numbers[self.draws.below(len(numbers))]) if numbers.size else None

    def new_base(self, design: Design, keep_modes: bool = False, prices_of: State | None = None) -> State:
        """Make a base state from a design, and report it if it is the best so far."""
        base = self.empty_state()
        load(self._problem, self._work, design, keep_modes, prices_of)
        self.memory.best_cost = min(self.memory.best_cost, self._progress.cost)
        self._walk.best.layout.cost = math.inf
        keep_if_better(self._work, self.memory, self._walk.best)
        self._polish()
        self._report()
        save(self._work, base)
        return base

    def surroundings(self, base: State, anchor: int) -> Ints:
        """The sites around `anchor`, nearest first: about as many as six zones have."""
        return self._work.tables.nearest[anchor, : int(16 + 6 * self._zone_size(base))]

    def walk_from(self, base: State, anchor: int, kicks: int, slack: float, length: int) -> None:
        """Walk around `anchor`. The walk's best becomes the base unless it costs over `slack` more."""
        work, walk, before = self._work, self._walk, self.rank(base)
        restore(work, base)
        region = self._plan_walk(base, anchor)
        walk.kicks, walk.length, walk.best.layout.cost = kicks, length, math.inf
        walk.ceiling = math.inf if before.infeasibility else before.cost + slack
        run_walk(work, self.memory, walk, region)
        work.steps += steps.WALK
        self.walks += 1
        if not self._settings.intensification:
            reprice(work)
            save(work, base)
        found = self.rank(walk.best)
        if self._settings.adaptive_penalties:
            stuck = before.infeasibility and found.infeasibility
            self._excess_price = min(max(self._excess_price * (1.2 if stuck else 0.8), 1), 1e4)
        # Walks from an invalid base may never find a valid state, so at times any result replaces it.
        accepts_any = before.infeasibility > 0 and self.draws.below(4) == 0
        accepted = accepts_any or Rank(found.infeasibility, found.cost - slack) <= before
        if found.cost < math.inf and (accepted or self.memory.n_improvements):
            restore(work, walk.best)
            if found < Rank(before.infeasibility, before.cost * (1 - 1e-9)):
                self._polish()
            self._report()
            if accepted and self._settings.intensification:
                reprice(work)
                save(work, base)

    def _zone_size(self, base: State) -> float:
        return len(self._nodes) / max(int(np.count_nonzero(base.layout.slot_of)), 1)

    def _plan_walk(self, base: State, anchor: int) -> Ints:
        """Fit the walk's settings to the size of the zones. Returns its region."""
        walk, zone_size, region = self._walk, self._zone_size(base), self.surroundings(base, anchor)
        walk.repriced, walk.rezoned = int(3 + 1.5 * zone_size), int(3 + 3 * zone_size)
        factor = _SPREAD ** (2 * self.draws.fraction() - 1)
        walk.stiffness, walk.excess_price = _STIFFNESS * factor, self._excess_price * factor
        # A high direct penalty may or may not need equally high zone prices, so the scale is drawn at random.
        if (penalty_ratio := (self._problem.model.direct_penalty or 0) / _USUAL_DIRECT_PENALTY) > 1:
            walk.stiffness *= penalty_ratio ** self.draws.fraction()
        # Two heavy pairs can trade ends only if the first may unbalance its zones for a while.
        if self._work.rules.multiple_allocation and self._work.rules.prices_zones and self.draws.below(2):
            walk.stiffness /= _SOFTENING
        walk.outer_stiffness = max(walk.stiffness, _OUTER_STIFFNESS)
        if zone_size <= LARGE_ZONE:
            walk.patience = self._settings.patience
            return region.copy()
        walk.patience = math.ceil(self._settings.patience / 3)
        # To save time, keep only the hubs, the sites that last looked best as hubs, and some at random.
        swap_costs = self.memory.candidates["cost"][region, kinds.SWAP_NEAREST]
        swap_costs[self.draws.order(len(region))[: _SITES_IF_LARGE // 3]] = -np.inf
        keep = base.layout.slot_of[region] > 0
        keep[np.argsort(swap_costs, kind="stable")[:_SITES_IF_LARGE]] = True
        return region[keep]

    def _polish(self) -> None:
        """Reassign all nodes without breaking a limit. Skipped if zones have prices: the walk has done it."""
        work = self._work
        if work.rules.prices_zones or self._progress.expired:
            return
        weights = work.stranded_weight, work.circuity_weight
        work.stranded_weight = work.circuity_weight = 1e5 * self.hub_worth
        settle_nodes(work, self._nodes)
        work.stranded_weight, work.circuity_weight = weights
        if not keep_if_better(work, self.memory, self._walk.best):
            restore(work, self._walk.best)

    def _report(self) -> None:
        """Report the walk's improvements to the progress. Its best state must be in the workspace."""
        memory, progress = self.memory, self._progress
        if progress.design is None and (broken := self.rank(self._walk.best)[0]) < self._least_infeasibility:
            self._least_infeasibility, self.least_broken = broken, design_of(self._work)
        improvements = memory.improvements[: memory.n_improvements].tolist()
        memory.n_improvements = 0
        if not improvements:
            return
        design = design_of(self._work)
        # Running sums of loads can misjudge a zone that is nearly empty.
        if self._problem.limits_zones and not evaluate(self._problem, design).valid:
            memory.best_cost = progress.cost
            return
        for moment, cost in improvements:
            progress.improve(design, cost, ago=clock() - moment)

    def _new_walk(self) -> Walk:
        settings, model, rules = self._settings, self._problem.model, self._work.rules
        wanted = {
            kinds.FLIP: settings.add_drop and model.n_hubs is None,
            kinds.SWAP_NEAREST: settings.swap,
            kinds.SWAP_SECOND: settings.swap and model.n_hubs is None,
            kinds.SWAP_ANY: settings.swap and model.n_hubs is not None,
            kinds.CLOSING: settings.swap and model.n_hubs is not None,
            kinds.REASSIGN: rules.prices_zones
            and settings.nearest_hubs > 1
            and not rules.multiple_allocation,
            kinds.SWITCH_MODE: rules.smooths_prices,
        }
        return Walk(
            # With every move switched off, there is still reassignment.
            kinds=np.array([kind for kind, on in wanted.items() if on] or [kinds.REASSIGN], dtype=np.int64),
            tenure=settings.tenure,
            dynamic_tenure=settings.dynamic_tenure,
            aspiration=settings.aspiration,
            adaptive_penalties=settings.adaptive_penalties,
            base_weight=self.hub_worth,
            best=new_state(rules, self._work.tables),
        )
