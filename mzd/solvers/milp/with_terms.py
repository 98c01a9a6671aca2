"""Solves a model that has terms of its own, and checks that its two statements of them agree.

The model states its terms once for the evaluator, and once as rows. A bound comes from the rows, so it is
kept only if both statements give the same answer on every design that is seen.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mzd.errors import TERMS_DISAGREE
from mzd.network.arrays import Floats
from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.network.reach import Reach
from mzd.solvers.formulation.integer_program import IntegerProgram, Outcome, cost_unit
from mzd.solvers.milp import backend
from mzd.solvers.milp.formulation import Formulation
from mzd.solvers.search.solver import Search
from mzd.solvers.solution import Progress

# Two costs agree if they differ by less than this share. Back ends allow a row about a tenth of that.
_AGREEMENT = 1e-5
# A rule that is broken by less than this share of the loads may be a back end's rounding.
_ROUNDING = 1e-6
# The short search that finds designs to check the rows on: its effort, and its share of any time limit.
_SEARCH_EFFORT, _SEARCH_SHARE = 0.03, 0.2
_SECONDS_A_CHECK = 3.0


class TermsSearch:
    """One run of `milp` on a model with terms. After `run`, `disagreement` is empty or says what differs."""

    def __init__(self, progress: Progress, backend_name: str, gap: float) -> None:
        self._progress, self._backend, self._gap, self.disagreement = progress, backend_name, gap, ""
        self._problem, self._name = progress.problem, type(progress.problem.model).__name__
        self._formulation = Formulation(self._problem)
        self._translate()
        self._unit = cost_unit(Reach(self._problem).cost_bound(), np.abs(self._program.costs))

    def run(self) -> bool:
        """Record the best design and, if the statements agree, the bound. Returns whether it has a proof."""
        progress = self._progress
        seen = Search(effort=_SEARCH_EFFORT).search(progress, _SEARCH_SHARE)
        bound, outcome = -math.inf, Outcome("unknown")
        while not progress.expired:
            outcome = backend.solve(self._program, self._backend, self._unit, self._gap, progress.remaining)
            progress.count_nodes(outcome.nodes)
            bound = max(bound, outcome.bound)
            if outcome.values is None:
                break
            value = self._reader(outcome.values)
            progress.offer(design := self._formulation.design_of(value))
            if not self._cut_off(design, value):
                seen.insert(0, design)
                break
            outcome = Outcome("unknown")
        for design in dict.fromkeys([*seen, *filter(None, [progress.design])]):
            self.disagreement = self.disagreement or self._compare(design)
        if not self.disagreement and bound > progress.cost + _AGREEMENT * abs(progress.cost):
            self.disagreement = self._differs(
                f"a design costs {progress.cost:.10g}", f"at least {bound:.10g}"
            )
        if not self.disagreement:
            progress.raise_bound(bound)
        return outcome.verdict != "unknown" and not self.disagreement

    def _translate(self) -> None:
        self._program, names = backend.from_pulp(self._formulation.lp)
        self._column_of = {name: column for column, name in enumerate(names)}

    def _reader(self, values: Floats) -> Callable[[Any], float]:
        column_of = self._column_of
        return lambda variable: float(values[column_of[variable.name]]) if variable.name in column_of else 0.0

    def _cut_off(self, design: Design, value: Callable[[Any], float]) -> bool:
        """Add rows against a solution that has loops, or breaks a limit by rounding. Says whether it did.

        Most terms never reward a loop, and the rows against loops make a search several times as slow.
        """
        if self._formulation.has_loops(value):
            self._formulation.exclude_loops()
        elif (evaluation := evaluate(self._problem, design)).valid or self._broken_rules(evaluation):
            return False
        else:
            self._formulation.exclude(design)
        self._translate()
        return True

    def _broken_rules(self, evaluation: Any) -> dict[str, float]:
        """The model's own rules that a design breaks by more than rounding."""
        least = _ROUNDING * max(self._problem.instance.pair_loads.max(initial=0), 1)
        return {rule: amount for rule, amount in evaluation.terms.violations.items() if amount > least}

    def _compare(self, design: Design) -> str:
        """Words for how the rows and the evaluator differ about a design. Empty if they agree."""
        evaluation = evaluate(self._problem, design)
        broken = self._broken_rules(evaluation) if evaluation.routing.complete else {}
        if not (evaluation.valid or broken) or (fixed := self._formulation.values_of(design)) is None:
            return ""
        outcome = backend.solve(self._with_fixed(fixed), self._backend, self._unit, 1e-9, _SECONDS_A_CHECK)
        if broken and outcome.values is not None:
            rule, amount = next(iter(broken.items()))
            return self._differs(f"a design breaks {rule} by {amount:.10g}", "by 0, since it meets every row")
        cost = evaluation.objective or 0.0
        if not broken and outcome.verdict == "infeasible":
            return self._differs(f"a design that costs {cost:.10g} meets every rule", "it breaks a row")
        if broken or outcome.values is None:
            return ""
        stated, margin = float(self._program.costs @ outcome.values), _AGREEMENT * max(abs(cost), self._unit)
        # Without a proof, a higher cost may only mean that the back end stopped early.
        if stated < cost - margin or (stated > cost + margin and outcome.verdict == "proved"):
            return self._differs(f"a design costs {cost:.10g}", f"{stated:.10g}")
        return ""

    def _with_fixed(self, values: dict[str, int]) -> IntegerProgram:
        program, fixed = self._program, IntegerProgram()
        lower, upper = program.lower, program.upper
        for name in values.keys() & self._column_of.keys():
            lower[self._column_of[name]] = upper[self._column_of[name]] = values[name]
        fixed.add_columns(program.costs, program.binary, upper, lower)
        fixed.include(program.rows)
        return fixed

    def _differs(self, by_evaluator: str, by_rows: str) -> str:
        return (
            f"{TERMS_DISAGREE} {self._name} disagree, so nothing is proved. "
            f"By its `costs` and `violations`, {by_evaluator}; by its `formulate`, {by_rows}."
        )
