"""Writes the plan of a result from Python."""

from pathlib import Path

from mzd.common.settings import output_folder
from mzd.errors import InputError
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.plan.folder import check_folder, set_edits_aside, write_plan_files
from mzd.solvers import Result

_OUTCOME = ("status", "message", "objective", "bound", "seconds", "stopped_by", "method")


def write_plan(problem: Problem, result: Result, folder: Path | str) -> Path:
    """Write the same tables, workbook and maps as `mzd solve`, and return the folder.

    Args:
        problem: The problem that was solved.
        result: What `mzd.solve` returned for it.
        folder: Where the files go. An earlier plan there is replaced.
    """
    if not isinstance(result, Result):
        raise InputError(f"write_plan takes the Result of mzd.solve, not a {type(result).__name__}.")
    evaluation = evaluate(problem, result.design) if result.design is not None else None
    if evaluation and evaluation.objective != result.objective:
        raise InputError("The result is for another problem: its design has another cost in this one.")
    check_folder(path := output_folder(folder), [])
    set_edits_aside(path)
    summary = {f"model.{name}": value for name, value in vars(problem.model).items()}
    summary["model"] = (
        "links" if type(problem.model).__name__ == "LinkModel" else type(problem.model).__name__
    )
    summary |= {name: getattr(result, name) for name in _OUTCOME} | result.measures
    summary["instance_digest"] = problem.instance.digest
    write_plan_files(path, summary, problem, evaluation)
    return path
