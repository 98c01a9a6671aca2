"""What mzd's own solvers offer beyond `solve`. Nothing of this is asked of a plug-in."""

import re
from typing import ClassVar

from mzd.network.problem import Problem
from mzd.settings import Settings

DEFAULT_TOLERANCE = 1e-4

# Analyses never average the rows of two revisions. A solver whose designs, bounds or speed change gets a
# number above all of these, and so does each solver that calls it.
REVISIONS = {"Construction": 1, "ThesisTabu": 1, "Exact": 2, "Milp": 2, "Tabu": 2}
FIRST_REVISION = 1


class BuiltInSolver(Settings):
    starts_processes: ClassVar[bool] = False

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


def revision_in(code: str) -> int:
    """The latest revision among the built-in solvers that a target's name or a plug-in's source mentions."""
    imported = re.findall(r"\w+", " ".join(re.findall(r"from mzd\S* import (\([^)]*|.*)", code)))
    names = {*imported, *re.findall(r"\.([A-Z]\w+)", code)}
    if "solve" in imported or "mzd.solve(" in code:
        names.add("Exact")  # The default.
    return max((REVISIONS[name] for name in names & REVISIONS.keys()), default=FIRST_REVISION)
