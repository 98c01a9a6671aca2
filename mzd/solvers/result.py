"""What a solver's answer is worth, by the evaluator."""

from dataclasses import dataclass, field

from mzd.network.design import Design
from mzd.network.measures import MEASURES, Measures
from mzd.solvers.solution import TracePoint


@dataclass(frozen=True)
class Result:
    """A judged answer. docs/results.md explains the statuses and the other fields."""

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
