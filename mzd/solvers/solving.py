"""Runs any solver and judges its answer."""

import dataclasses
import math
import numbers
from collections.abc import Mapping

import numpy as np

from mzd.errors import listing
from mzd.network.design import Design
from mzd.network.diagnosis import obvious_infeasibility
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.solvers.built_in import BuiltInSolver, is_built_in
from mzd.solvers.meter import Meter
from mzd.solvers.preparation import prepare
from mzd.solvers.result import Result
from mzd.solvers.solution import Solution, Solver

# How far a solver's arithmetic may put its bound above the evaluator's cost.
_BOUND_NOISE = 1e-6


class _PlugInTraits(BuiltInSolver):
    """The default traits, used for a plug-in. Its own attributes of these names may mean something else."""

    def why_unsupported(self, problem: Problem) -> None:
        """Always None: a plug-in is given every model, and the evaluator judges its design."""


_PLUG_IN = _PlugInTraits()


def solve(problem: Problem, solver: Solver | None = None) -> Result:
    """Solve, and have the evaluator price and check the solver's design.

    Args:
        problem: The network and its model.
        solver: Any object with a method `solve(problem)`. None: `Exact()`.
    """
    if solver is None:
        from mzd.solvers.exact.solver import Exact  # Other solvers need not wait for its imports.

        solver = Exact()
    prepare(solver)
    traits = solver if isinstance(solver, BuiltInSolver) else _PLUG_IN
    if _answer_without_solving(problem, traits) is None:
        with Meter(descendants=traits.starts_processes or not is_built_in(solver)) as meter:
            answer = _as_solution(solver.solve(problem))
    else:
        # Measuring takes as long as a tiny run, so the check is repeated and measured only if it answers.
        with Meter() as meter:
            answer = _as_solution(_answer_without_solving(problem, traits))
    if answer.design is None and answer.bound == math.inf and not answer.message:
        answer = dataclasses.replace(answer, message=traits.explain_infeasibility(problem))
    result = judge(problem, answer, traits.proof_tolerance)
    valid_cost = result.objective if result.status in ("optimal", "feasible") else None
    metrics, complaint = _plain_metrics(answer.metrics)
    return dataclasses.replace(
        result,
        message=f"{result.message or ''} {complaint}".lstrip() if complaint else result.message,
        metrics=metrics,
        trace=(*answer.trace, (meter.seconds, valid_cost, result.bound)),
        stopped_by=answer.stopped_by,
        method=answer.method,
        seconds=meter.seconds,
        cpu_seconds=meter.cpu_seconds,
        peak_memory=meter.peak_memory,
    )


def _plain_metrics(given: object) -> tuple[dict[str, float | None], str]:
    """The metrics that are numbers, and a message about any that are left out.

    A bad metric raises no error, so that the run keeps its design.
    """
    if not isinstance(given, Mapping):
        return {}, "" if given is None else "The metrics are left out, since they are not a mapping."
    metrics = {
        str(name): None if value is None or math.isnan(value) else float(value)
        for name, value in given.items()
        if isinstance(value, numbers.Real | np.bool_ | None)
    }
    others = [str(name) for name in given if str(name) not in metrics]
    return metrics, f"Metrics that are not numbers are left out: {listing(others)}." if others else ""


def _answer_without_solving(problem: Problem, solver: BuiltInSolver) -> Solution | None:
    """The answer if a setting is unsupported or the problem is plainly infeasible, and otherwise None."""
    if reason := solver.why_unsupported(problem):
        return Solution(refusal="unsupported", message=reason)
    if cause := obvious_infeasibility(problem):
        return Solution(bound=math.inf, message=cause, method="quick check", stopped_by="proof")
    return None


def _as_solution(answer: object) -> Solution:
    if answer is None or isinstance(answer, Design):
        return Solution(answer)
    if not isinstance(answer, Solution):
        raise TypeError(f"solve() must return a Design, a Solution or None, not a {type(answer).__name__}.")
    return answer


def judge(problem: Problem, answer: Solution, tolerance: float) -> Result:
    """Have the evaluator price and check an answer, and decide its status. Time and memory are left unset."""
    bound = float(answer.bound) if answer.bound is not None and math.isfinite(answer.bound) else None
    if answer.refusal:
        return Result(answer.refusal, answer.message)
    if answer.design is None:
        return Result(
            "infeasible" if answer.bound == math.inf else "no_solution", answer.message, bound=bound
        )

    evaluation = evaluate(problem, answer.design)
    cost = evaluation.valid_cost
    status, message = "feasible", answer.message
    if not evaluation.valid:
        status, message = "violated", "; ".join(map(str, evaluation.violations))
    elif answer.bound is not None and answer.bound > cost + abs(cost) * _BOUND_NOISE + 1e-300:
        status, bound = "error", None
        message = f"The solver's bound {answer.bound:.10g} is above the cost {cost:.10g} of its own design."
    elif bound is not None:
        bound = min(bound, cost)
        if bound >= cost - abs(cost) * (tolerance + 1e-9) and answer.stopped_by != "time_limit":
            status = "optimal"
    return Result(status, message, evaluation.objective, bound, evaluation.design, evaluation.measures)
