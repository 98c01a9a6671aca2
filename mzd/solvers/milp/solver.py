"""The `milp` solver."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar, Literal

from mzd.network.arrays import Floats
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.network.reach import Reach
from mzd.solvers.built_in import SINGLE_ALLOCATION_SETTINGS
from mzd.solvers.formulation import compact
from mzd.solvers.formulation.integer_program import Listener, cost_unit
from mzd.solvers.formulation.proving import ProvingSolver
from mzd.solvers.formulation.zoning import Zoning
from mzd.solvers.milp import backend, thesis
from mzd.solvers.solution import Progress, Solution, observer_of
from mzd.solvers.tabu.solver import Tabu
from mzd.solvers.tabu.start import offer_plain_designs
from mzd.system.resources import available_memory

_FORMULATIONS = {"tight": compact, "thesis": thesis}
# What PuLP 3.3 and HiGHS together take for each column or row, on the way into the search.
_BYTES_AN_ENTRY = 2_000


class ModelTooLargeError(MemoryError):
    """Raised instead of building a model that would not fit."""


@dataclass(frozen=True, kw_only=True)
class Milp(ProvingSolver):
    """Hands a compact model to any back end of PuLP.

    Args:
        time_limit: Seconds after which the best design so far is returned. None: no limit.
        tolerance: Relative gap between design and bound at which the design is optimal.
        formulation: tight, or thesis for the model as printed.
        backend: highs, cbc, scip, or PuLP's name for another installed solver.
    """

    formulation: Literal["tight", "thesis"] = "tight"
    backend: str = "highs"
    starts_processes: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        backend.backend_name(self.backend)

    @property
    def handled_settings(self) -> Collection[str]:
        if self.formulation == "thesis":
            return SINGLE_ALLOCATION_SETTINGS
        return *SINGLE_ALLOCATION_SETTINGS, "allocation"

    def prepare(self) -> None:
        Tabu().prepare()

    def solve(self, problem: Problem) -> Solution:
        progress = Progress(problem, self.time_limit)
        try:
            zoning = self.build(problem)
        except ModelTooLargeError as error:
            return Solution(refusal="out_of_memory", message=str(error))
        stopped_by, message = "proof", ""
        if not self._search(zoning, progress):
            offer_plain_designs(progress)
            # A back end's own clock may stop it a little early.
            if progress.remaining < 0.1 * progress.elapsed:
                stopped_by = "time_limit"
            else:
                stopped_by = "back_end"
                message = f"The back end {self.backend} ended without a proof that mzd can rely on."
        metrics = {} if progress.nodes is None else {"nodes": progress.nodes}
        return progress.solution(
            method=self.formulation, stopped_by=stopped_by, message=message, metrics=metrics
        )

    def build(self, problem: Problem) -> Zoning:
        """Build the chosen formulation, or raise `ModelTooLargeError` if it would not fit in memory."""
        formulation = _FORMULATIONS[self.formulation]
        columns, rows = formulation.size(problem)
        needed, free = (columns + rows) * _BYTES_AN_ENTRY, available_memory()
        if needed > free:
            raise ModelTooLargeError(
                f"The {self.formulation} model would have about {columns:,} variables and {rows:,} rows and "
                f"need {needed / 1e9:,.1f} GB, but {free / 1e9:,.1f} GB are free. "
                "Use solver=exact, or solver=tabu."
            )
        zoning: Zoning = formulation.build(problem)
        return zoning

    def _search(self, zoning: Zoning, progress: Progress) -> bool:
        """Solve with the back end, and record its design and bound. Returns whether it ended with a proof."""
        problem, program = progress.problem, zoning.program
        if not program.n_columns:
            progress.offer(Design.nearest(problem, []))
            progress.raise_bound(math.inf)
            return True
        unit = cost_unit(Reach(problem).cost_bound(), program.costs)
        gap, listener = 0.99 * self.tolerance, _listener(zoning) if observer_of(problem) else None
        while True:
            outcome = backend.solve(program, self.backend, unit, gap, progress.remaining, listener)
            if outcome.values is not None:
                progress.offer(zoning.design(outcome.values))
            progress.raise_bound(outcome.bound)
            progress.count_nodes(outcome.nodes)
            if outcome.verdict != "proved" or outcome.values is None or progress.design is not None:
                return outcome.verdict != "unknown"
            # Back ends allow a row more slack than the evaluator allows a limit.
            program.include(zoning.exclusion(outcome.values))


def _listener(zoning: Zoning) -> Listener:
    """A listener that passes the back end's interim designs and bounds to the problem's observer.

    It has a `Progress` of its own, so that being observed does not change the answer.
    """
    interim = Progress(zoning.problem, None)
    offer_plain_designs(interim)

    def listen(values: Floats | None, bound: float) -> None:
        if values is not None:
            interim.offer(zoning.design(values))
        if math.isfinite(bound):
            interim.raise_bound(bound)

    return listen
