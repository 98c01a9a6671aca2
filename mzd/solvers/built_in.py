"""What mzd's own solvers offer beyond `solve`. Nothing of this is asked of a plug-in."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

from mzd.network.problem import Problem
from mzd.settings import Settings

DEFAULT_TOLERANCE = 1e-4

# Analyses never average the rows of two revisions. A solver whose designs, bounds or speed change gets a
# number above all of these, and so does each solver that calls it.
REVISIONS = {"Construction": 1, "ThesisTabu": 1, "Exact": 2, "Milp": 2, "Tabu": 2}
FIRST_REVISION = 1
_recorders: list[set[str]] = []


class BuiltInSolver(Settings):
    starts_processes: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("mzd.") and "solve" in vars(cls):
            cls.solve = _recorded(vars(cls)["solve"], cls.__name__)  # type: ignore[attr-defined]

    @property
    def proof_tolerance(self) -> float:
        """The gap between design and bound up to which the design counts as optimal."""
        return DEFAULT_TOLERANCE

    def unsupported_setting(self, problem: Problem) -> str | None:
        """A setting of the model that the solver cannot honour."""
        return None

    def explain_infeasibility(self, problem: Problem) -> str:
        return ""


class Baseline(BuiltInSolver):
    """A method of the thesis."""

    def unsupported_setting(self, problem: Problem) -> str | None:
        in_use = (name for name in ("n_hubs", "direct_penalty") if getattr(problem.model, name) is not None)
        return "allocation" if problem.model.multiple_allocation else next(in_use, None)


def is_built_in(solver: object) -> bool:
    """A plug-in's subclass is not."""
    return isinstance(solver, BuiltInSolver) and type(solver).__module__.startswith("mzd.")


@contextlib.contextmanager
def recording_calls(names: set[str]) -> Iterator[None]:
    """Add to `names` each built-in solver that solves something in this process meanwhile."""
    _recorders.append(names)
    try:
        yield
    finally:
        _recorders.pop()


def _recorded(solve: Callable[..., Any], name: str) -> Callable[..., Any]:
    @functools.wraps(solve)
    def recorded(*arguments: Any, **keywords: Any) -> Any:
        for names in _recorders:
            names.add(name)
        return solve(*arguments, **keywords)

    return recorded
