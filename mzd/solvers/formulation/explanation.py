"""Says which limit to relax, when only their combination is infeasible."""

import dataclasses
from collections.abc import Callable

import numpy as np

from mzd.network.diagnosis import DIRECT_ADVICE, at_least, obvious_infeasibility
from mzd.network.evaluation import Evaluation, evaluate
from mzd.network.problem import Problem
from mzd.solvers.tabu.solver import Tabu
from mzd.system.clock import clock


def _longest_local_leg(evaluation: Evaluation) -> float:
    distances, (nodes, hubs) = evaluation.problem.instance.distances, evaluation.memberships
    return float(np.maximum(distances[nodes, hubs], distances[hubs, nodes]).max(initial=0))


# For each limit, a function that gives the value of it that a design needs.
_LIMITS: dict[str, Callable[[Evaluation], float | None]] = {
    "max_imbalance": lambda evaluation: evaluation.measures["imbalance_max"],
    "zone_capacity": lambda evaluation: evaluation.routing.zone_loads.sum(axis=1).max(initial=0),
    "max_circuity": lambda evaluation: evaluation.measures["circuity_max"],
    "n_hubs": lambda evaluation: evaluation.measures["n_hubs"],
    "max_lane": lambda evaluation: evaluation.measures["lane_max"],
    "max_local": _longest_local_leg,
}
# All searches together must fit in the grace that a study allows after a time limit.
_SECONDS, _SECONDS_A_SEARCH = 3.0, 0.25


def explain_infeasibility(problem: Problem) -> str:
    """A message that names the model's limits, and any single changes found to make the problem feasible."""
    if problem.model.has_terms:
        return f"No design meets all the limits and the rules of {type(problem.model).__name__}."
    limits = {name: value for name in _LIMITS if (value := getattr(problem.model, name)) is not None}
    named = [f"{name}={value:g}" for name, value in limits.items()]
    if problem.instance.has_capacities:
        named.append("the nodes' own zone capacities")
    together = ", ".join(named)
    deadline = clock() + _SECONDS
    remedies = [remedy for name in limits if (remedy := _remedy(problem, name, deadline))]
    finding = (
        f"Any one of these admits a design: {'; '.join(remedies)}."
        if remedies
        else "A short search found no single limit whose removal admits one."
    )
    return f"No design meets all of {together}. {finding} {DIRECT_ADVICE}"


def _remedy(problem: Problem, limit: str, deadline: float) -> str | None:
    """A setting such as "max_lane=450" under which a design was found, or None. It need not be the least."""
    needed = _needed(problem, limit, None, deadline)
    if needed is None or limit == "n_hubs":
        return None if needed is None else f"n_hubs={needed:g}"
    given = getattr(problem.model, limit)
    for share in (0.25, 0.5):
        if (less := _needed(problem, limit, given + share * max(needed - given, 0), deadline)) is not None:
            return f"{limit}={at_least(less)}"
    return f"{limit}={at_least(needed)}"


def _needed(problem: Problem, limit: str, value: float | None, deadline: float) -> float | None:
    """Search briefly with `limit` set to `value`. Returns what the design found needs of it, or None."""
    relaxed = Problem(problem.instance, dataclasses.replace(problem.model, **{limit: value}))  # type: ignore[arg-type]
    if clock() > deadline or obvious_infeasibility(relaxed):
        return None
    if (design := Tabu(effort=0.1, time_limit=_SECONDS_A_SEARCH).solve(relaxed).design) is None:
        return None
    return _LIMITS[limit](evaluate(relaxed, design)) or 0.0
