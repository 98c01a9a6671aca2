"""The MILP as a file for any solver."""

import re
from pathlib import Path

from mzd.common.output import replacing
from mzd.errors import InputError
from mzd.network.problem import Problem
from mzd.solvers import Milp, ModelTooLargeError


def export_model(problem: Problem, milp: Milp, path: Path) -> tuple[int, int]:
    """Write MPS or LP, with costs in the user's units. Returns the numbers of columns and rows."""
    if (suffix := path.suffix.lower()) not in (".mps", ".lp"):
        raise InputError(f"{path} must end in .mps or .lp.")
    if path.exists() and not _is_exported(path):
        raise InputError(f"This would overwrite {path}, which mzd did not write. Choose another name.")
    if reason := milp.why_unsupported(problem):
        raise InputError(reason)
    if problem.instance.barred.all():
        raise InputError("No place allows a hub, so there is no model to write.")
    try:
        model = milp.to_pulp(problem)
    except ModelTooLargeError as error:
        raise InputError(str(error)) from None
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        (model.writeMPS if suffix == ".mps" else model.writeLP)(draft.name)
    return model.numVariables(), model.numConstraints()


def _is_exported(path: Path) -> bool:
    """Whether a file starts with the name that mzd gives its models."""
    with path.open("rb") as file:
        return bool(re.search(rb"^(NAME +mzd|\\\* mzd \*\\)\s*$", file.read(200), re.MULTILINE))
