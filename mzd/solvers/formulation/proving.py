"""The base class of `exact` and `milp`, the two solvers that prove optimality."""

from __future__ import annotations

from dataclasses import dataclass

from mzd.common.settings import Fraction, TimeLimit
from mzd.network.problem import Problem
from mzd.solvers.built_in import DEFAULT_TOLERANCE, BuiltInSolver
from mzd.solvers.formulation.explanation import explain_infeasibility


@dataclass(frozen=True, kw_only=True)
class ProvingSolver(BuiltInSolver):
    """A solver that proves its design optimal within `tolerance`, and can explain infeasibility."""

    time_limit: TimeLimit = None
    tolerance: Fraction = DEFAULT_TOLERANCE

    @property
    def proof_tolerance(self) -> float:
        return self.tolerance

    def explain_infeasibility(self, problem: Problem) -> str:
        return explain_infeasibility(problem)
