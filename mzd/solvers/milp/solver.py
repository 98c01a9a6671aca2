"""The `milp` solver."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from mzd.network.arrays import Floats
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.network.reach import Reach
from mzd.solvers.built_in import SINGLE_ALLOCATION_SETTINGS
from mzd.solvers.formulation import compact
from mzd.solvers.formulation.integer_program import Listener, cost_unit
from mzd.solvers.formulation.proving import ProvingSolver
from mzd.solvers.formulation.zoning import Zoning
from mzd.solvers.milp import backend, formulation, thesis
from mzd.solvers.milp.with_terms import TermsSearch
from mzd.solvers.search.solver import Search
from mzd.solvers.solution import Progress, Solution, observer_of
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
    takes_terms: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        backend.backend_name(self.backend)

    @property
    def handled_settings(self) -> Collection[str]:
        if self.formulation == "thesis":
            return SINGLE_ALLOCATION_SETTINGS
        return *SINGLE_ALLOCATION_SETTINGS, "allocation"

    def why_unsupported(self, problem: Problem) -> str | None:
        name = type(problem.model).__name__
        if problem.model.has_terms and not problem.model.defines("formulate"):
            return (
                f"milp needs a method `formulate` that states the terms of {name}. solver=search needs none."
            )
        if problem.model.has_terms and self.formulation == "thesis":
            return f"solver.formulation=thesis cannot honour the terms of {name}. Use tight."
        return super().why_unsupported(problem)

    def prepare(self) -> None:
        Search().prepare()

    def solve(self, problem: Problem) -> Solution:
        progress = Progress(problem, self.time_limit)
        try:
            has_proof, message = self._prove(progress)
        except ModelTooLargeError as error:
            return Solution(refusal="out_of_memory", message=str(error))
        stopped_by = "back_end" if message else "proof"
        if not (has_proof or message):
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

    def to_pulp(self, problem: Problem) -> Any:
        """The chosen formulation as a PuLP problem. The tight one is that of `mzd.formulate`."""
        if self.formulation == "thesis":
            return backend.to_pulp(self.build(problem).program)[0]
        self._check_size(problem, *formulation.size(problem))
        return formulation.formulate(problem).lp

    def _prove(self, progress: Progress) -> tuple[bool, str]:
        """Search, and say whether that ended with a proof. Also gives any disagreement within the model."""
        problem = progress.problem
        if not problem.model.has_terms:
            return self._search(self.build(problem), progress), ""
        self._check_size(problem, *formulation.size(problem))
        search = TermsSearch(progress, self.backend, 0.99 * self.tolerance)
        return search.run(), search.disagreement

    def build(self, problem: Problem) -> Zoning:
        module = _FORMULATIONS[self.formulation]
        self._check_size(problem, *module.size(problem))
        zoning: Zoning = module.build(problem)
        return zoning

    def _check_size(self, problem: Problem, columns: int, rows: int) -> None:
        """Raise `ModelTooLargeError` if a model of this size would not fit in memory."""
        others = "solver=search" if problem.model.has_terms else "solver=exact, or solver=tabu"
        needed, free = (columns + rows) * _BYTES_AN_ENTRY, available_memory()
        if needed > free:
            raise ModelTooLargeError(
                f"The {self.formulation} model would have about {columns:,} variables and {rows:,} rows and "
                f"need {needed / 1e9:,.1f} GB, but {free / 1e9:,.1f} GB are free. Use {others}."
            )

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
            if outcome.bound > -math.inf:
                progress.raise_bound(max(outcome.bound, 0))  # Rounding can put a bound of 0 just below it.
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
