"""Simulated annealing, in which each design is priced by the model's own methods."""

import math

import numpy as np

from mzd.common.draws import Draws
from mzd.network.design import Design
from mzd.network.terms import Flows, Terms
from mzd.solvers.search.moves import next_design
from mzd.solvers.search.routing import Style
from mzd.solvers.search.state import SOFT_LIMITS, StateFlows, design_of, new_state, restore, snapshot
from mzd.solvers.solution import Progress

# The moves between two looks at the clock, and two changes of the temperature and of the rules' prices.
STEP = 100
# The temperature falls by this factor over one cooling.
_COOLING = 1 / 12
# A rule's price rises by this factor after a step in which it was always broken, and else falls.
_PRICE_CHANGE = 1.15
# An infinite amount must still give a finite penalty.
_LARGEST_AMOUNT = 1e12
# Having the evaluator confirm a new best design takes as long as many moves, so it waits for so many steps.
_STEPS_TO_CONFIRM = 20

Broken = dict[str, float]


class Annealing:
    """A walk among designs, which offers the valid ones that it finds to `progress`.

    A broken rule costs its amount times a price, which rises for as long as the rule stays broken.
    """

    def __init__(self, progress: Progress, start: Design, seed: int) -> None:
        self._progress, self._problem, self._draws = progress, progress.problem, Draws(seed)
        self._state, self._style = new_state(self._problem, start, seed), Style()
        self._source, self._prices = StateFlows(self._problem, self._state), dict[str, float]()
        lanes = self._problem.instance.distances[self._problem.has_lane]
        self._typical_lane = float(lanes.mean()) if lanes.size else 0.0
        self._start = self._best = snapshot(self._state)
        self._best_cost, self._is_confirmed, self._keeps_last = math.inf, True, True
        self.evaluations, self.is_stuck = 0, False
        self._usual = self._cost = 0.0
        self._broken: Broken = {}
        self.go_to_start()
        # A pair's share of the cost is the scale of the temperature and of the first prices.
        self.scale = max(abs(self._usual), abs(self._cost), 1e-9) / max(self._problem.instance.n_pairs, 1)

    @property
    def design(self) -> Design:
        """The best valid design, or else the one that the walk is at."""
        return design_of(*self._best)

    def go_to_start(self) -> None:
        self._go_to(self._start)

    def go_to_best(self) -> None:
        if self._best_cost < math.inf:
            self._go_to(self._best)

    def step(self, heat: float, cooled: float) -> None:
        """Try `STEP` moves. `heat` is the first temperature over `scale`, and `cooled` goes from 0 to 1."""
        allowances = -heat * self.scale * _COOLING**cooled * np.log1p(-self._draws.uniform(STEP))
        always_broken, value = set(self._broken), self._cost + self._penalty(self._broken)
        for allowance in allowances.tolist():
            usual = next_design(self._state, self._style, self._typical_lane, self._keeps_last)
            if math.isnan(usual):
                self.is_stuck = self._keeps_last = True
                break
            cost, broken = self._judge(usual)
            penalised = cost + self._penalty(broken) if broken else cost
            self._keeps_last = penalised <= value + allowance
            if self._keeps_last:
                self._cost, self._broken, value = cost, broken, penalised
                always_broken &= broken.keys()
        for rule in self._prices:
            self._prices[rule] *= _PRICE_CHANGE if rule in always_broken else _PRICE_CHANGE**-0.5
        if self.evaluations // STEP % _STEPS_TO_CONFIRM == 0:
            self.confirm()

    def confirm(self) -> None:
        """Offer the best design, if it is new, for the evaluator to price."""
        if not self._is_confirmed:
            self._is_confirmed = True
            self._progress.offer(self.design)

    def _go_to(self, design: tuple[np.ndarray, ...]) -> None:
        self._usual, self._keeps_last = restore(self._state, *design), True
        self._cost, self._broken = self._judge(self._usual)

    def _judge(self, usual_cost: float) -> tuple[float, Broken]:
        """The cost of the state's design and the rules that it breaks. Keeps the best valid design."""
        self.evaluations += 1
        terms = Terms(Flows.of(self._problem, self._source))
        cost, broken = usual_cost + sum(terms.costs.values()), terms.violations
        for limit, amount in zip(SOFT_LIMITS, self._state.excess.tolist(), strict=True):
            if amount:
                broken[f"model.{limit}"] = amount
        if not broken and cost < self._best_cost:
            self._best, self._best_cost, self._is_confirmed = snapshot(self._state), cost, False
        return cost, broken

    def _penalty(self, broken: Broken) -> float:
        total = 0.0
        for rule, amount in broken.items():
            amount = min(amount, _LARGEST_AMOUNT)
            price = self._prices.setdefault(rule, self.scale / amount)
            total += price * amount
        return total
