"""The `steered` solver."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar

from mzd.common.settings import Count, Limit, NonNegative, TimeLimit
from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.network.model import Model
from mzd.network.problem import Problem
from mzd.solvers.built_in import SINGLE_ALLOCATION_SETTINGS, BuiltInSolver
from mzd.solvers.search.solver import Search
from mzd.solvers.solution import Solution
from mzd.solvers.tabu.settings import Start
from mzd.solvers.tabu.solver import Tabu


@dataclass(frozen=True, kw_only=True)
class Steered(BuiltInSolver):
    """Designs for other prices and tighter limits than the model's. The design is judged by the model itself.

    The search is that of `tabu`, or of `search` if the model adds terms.

    Args:
        hub_cost_scale: In place of the model's. None: the model's.
        direct_penalty: The same, if the model allows direct loads.
        max_local: The same, if it is tighter.
        max_lane: The same, if it is tighter.
        time_limit: Seconds after which the best design so far is returned. None: no limit.
        seed: Picks the random choices.
        effort: That of the search. At 0, a Design that is given as `start` is returned as it is.
        start: The first design: "construction", "all_hubs", or from Python a Design.
    """

    hub_cost_scale: NonNegative | None = None
    direct_penalty: Limit = None
    max_local: Limit = None
    max_lane: Limit = None
    time_limit: TimeLimit = None
    seed: Count = 0
    effort: NonNegative = 1.0
    start: Start = "construction"
    takes_terms: ClassVar[bool] = True

    @property
    def handled_settings(self) -> Collection[str]:
        return *SINGLE_ALLOCATION_SETTINGS, "allocation"

    def prepare(self) -> None:
        Tabu().prepare()

    def model_for(self, model: Model) -> Model:
        """The model that the search is given in place of this one."""
        changes: dict[str, float | None] = {
            name: limit
            for name in ("max_local", "max_lane")
            if (limit := getattr(self, name)) is not None and limit < _or_infinity(getattr(model, name))
        }
        if self.hub_cost_scale is not None:
            changes["hub_cost_scale"] = self.hub_cost_scale
        if self.direct_penalty is not None and model.allows_direct:
            changes["direct_penalty"] = self.direct_penalty
        return dataclasses.replace(model, **changes)  # type: ignore[arg-type]

    def solve(self, problem: Problem) -> Solution:
        if self.effort == 0:
            return Solution(self.start if isinstance(self.start, Design) else None)
        steered = Problem(problem.instance, self.model_for(problem.model))
        found = (Search if problem.model.has_terms else Tabu)(
            time_limit=self.time_limit, seed=self.seed, effort=self.effort, start=self.start
        ).solve(steered)
        design = found.design
        if design is not None and len(design.hubs) and steered.model.max_lane != problem.model.max_lane:
            # Under the model's own limit, the shortest paths would take longer lanes.
            flows = evaluate(steered, design).flows
            design = Design.with_routes(
                problem, design.hubs, map(flows.route, range(problem.instance.n_pairs))
            )
        return Solution(design, message=found.message, stopped_by=found.stopped_by)


def _or_infinity(limit: float | None) -> float:
    return math.inf if limit is None else limit
