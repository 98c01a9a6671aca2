"""What mzd's own solvers offer beyond `solve`. Nothing of this is asked of a plug-in."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Collection, Iterator
from typing import Any, ClassVar

from mzd.common.settings import Settings
from mzd.network.problem import Problem

DEFAULT_TOLERANCE = 1e-4

# Analyses never average the rows of two revisions. A solver whose designs, bounds or speed change gets a
# number above all of these, and so does each solver that calls it.
REVISIONS = {"Construction": 1, "ThesisTabu": 1, "Exact": 5, "Milp": 5, "Tabu": 5, "Search": 5, "Steered": 5}
FIRST_REVISION = 1

# Groups of model settings, from which each solver declares those it handles. A new setting is in none of
# them, so every solver answers `unsupported` to it until it has been added.
MEASURE_SETTINGS = ("speed", "shift_hours", "rest_hours", "relay_hours")  # No design depends on these.
BASIC_SETTINGS = (
    "max_local",
    "max_lane",
    "pickup_rate",
    "lane_rate",
    "delivery_rate",
    "hub_cost_scale",
    *MEASURE_SETTINGS,
)
CIRCUITY_SETTINGS = ("max_circuity", "circuity_weight")
ZONE_LOAD_SETTINGS = ("max_imbalance", "imbalance_weight", "zone_capacity")
SINGLE_ALLOCATION_SETTINGS = (
    *BASIC_SETTINGS,
    *CIRCUITY_SETTINGS,
    *ZONE_LOAD_SETTINGS,
    "n_hubs",
    "direct_penalty",
)

_recorders: list[set[str]] = []


class BuiltInSolver(Settings):
    """The base of mzd's own solvers. Each declares the model settings that it handles."""

    starts_processes: ClassVar[bool] = False
    # Whether it runs on a model that adds costs or rules.
    takes_terms: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("mzd.") and "solve" in vars(cls):
            cls.solve = _recorded(vars(cls)["solve"], cls.__name__)  # type: ignore[attr-defined]

    @property
    def proof_tolerance(self) -> float:
        """The gap between design and bound up to which the design counts as optimal."""
        return DEFAULT_TOLERANCE

    @property
    def handled_settings(self) -> Collection[str]:
        """The settings of a model that the solver honours, or may leave to the evaluator."""
        return ()

    def unsupported_setting(self, problem: Problem) -> str | None:
        """The first setting that the model uses and the solver does not declare."""
        return next(
            (name for name in problem.model.settings_in_use() if name not in self.handled_settings), None
        )

    def why_unsupported(self, problem: Problem) -> str | None:
        """A sentence on what the solver cannot honour in this model, if anything."""
        if problem.model.has_terms and not self.takes_terms:
            name = type(problem.model).__name__
            return f"This solver cannot honour the terms of {name}. Use solver=milp or solver=search."
        setting = self.unsupported_setting(problem)
        return setting and f"This solver cannot honour model.{setting}."

    def explain_infeasibility(self, problem: Problem) -> str:
        """A message for a problem that the solver has proved infeasible. Empty by default."""
        return ""


class Baseline(BuiltInSolver):
    """The base of the thesis's heuristics, which are kept for comparison."""

    takes_terms: ClassVar[bool] = True

    @property
    def handled_settings(self) -> Collection[str]:
        # They ignore the limits on routes and zones, so their designs may be `violated`.
        return *BASIC_SETTINGS, *CIRCUITY_SETTINGS, *ZONE_LOAD_SETTINGS


def is_built_in(solver: object) -> bool:
    """Whether the solver is one of mzd's own. A plug-in's subclass of one does not count."""
    return isinstance(solver, BuiltInSolver) and type(solver).__module__.startswith("mzd.")


@contextlib.contextmanager
def recording_calls(names: set[str]) -> Iterator[None]:
    """While the block runs, add to `names` the class name of each built-in solver called in this process."""
    _recorders.append(names)
    try:
        yield
    finally:
        _recorders.pop()


def _recorded(solve: Callable[..., Any], name: str) -> Callable[..., Any]:
    """Wrap a `solve` method so that `recording_calls` sees its calls."""

    @functools.wraps(solve)
    def recorded(*arguments: Any, **keywords: Any) -> Any:
        for names in _recorders:
            names.add(name)
        return solve(*arguments, **keywords)

    return recorded
