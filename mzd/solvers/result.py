"""The result of a run: a solver's answer after the evaluator has priced and checked it."""

from dataclasses import dataclass, field

from mzd.network.design import Design
from mzd.network.measures import MEASURES, Measures
from mzd.solvers.solution import TracePoint


@dataclass(frozen=True)
class Result:
    """A solver's answer, as the evaluator judged it.

    Args:
        status: Such as "optimal", "feasible" or "infeasible".
        message: The cause of a status, or the solver's own words.
        objective: The evaluator's cost of the design.
        bound: A proved lower bound on the optimum.
        design: The solver's design.
        measures: The design's measures, by name.
        trace: (seconds, best cost, bound) at each change.
        stopped_by: Such as "proof" or "time_limit".
        method: The stage or formulation that ran.
        seconds: The elapsed time of solving.
        cpu_seconds: The processor time of solving.
        peak_memory: The bytes that solving added.
        metrics: The solver's own numbers.
    """

    status: str
    message: str = ""
    objective: float | None = None
    bound: float | None = None
    design: Design | None = None
    measures: Measures = field(default_factory=lambda: dict.fromkeys(MEASURES), repr=False)
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)
    stopped_by: str | None = None
    method: str | None = None
    seconds: float | None = None
    cpu_seconds: float | None = None
    peak_memory: int | None = None
    metrics: dict[str, float | None] = field(default_factory=dict, repr=False)
