"""Reports and plans, from Python."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mzd.analysis.overview import apart_from_simulations
from mzd.errors import InputError, counted
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.plan import check_folder, set_edits_aside, write_plan_files
from mzd.report import Background, ReportedRuns, reported_runs, write_page
from mzd.settings import output_folder
from mzd.solvers import Result
from mzd.study import (
    hub_choices,
    is_study,
    load_traces,
    missing_shards,
    read_commands,
    read_forgettings,
    read_tuning,
)

_OUTCOME = ("status", "message", "objective", "bound", "seconds", "stopped_by", "method")


def write_report(runs: pd.DataFrame, folder: Path | str) -> Path:
    """Do what `mzd report` does, and return the path of the page.

    Args:
        runs: A table from `run_study`, `load_results` or `load_simulations`, or some of its rows.
        folder: Where the page, its tables and its figures go.
    """
    if not isinstance(runs, pd.DataFrame):
        raise InputError("write_report takes a table of runs, such as mzd.load_results(study).")
    studies = [path for path in map(Path, runs.attrs.get("studies", ())) if is_study(path)]
    runs, simulations = apart_from_simulations(runs)
    return write_report_of(reported_runs(runs), studies, output_folder(folder), simulations=simulations)


def write_report_of(
    reported: ReportedRuns,
    studies: Sequence[Path],
    folder: Path,
    notes: Sequence[str] = (),
    simulations: pd.DataFrame | None = None,
) -> Path:
    runs = reported.runs
    hidden = (
        (entry.words, len(entry.run_ids) - runs["run_id"].isin(entry.run_ids).sum())
        for study in studies
        for entry in read_forgettings(study)
    )
    forgotten = [f"`mzd forget {' '.join(words)}` hides {counted(n, 'run')}." for words, n in hidden if n > 0]
    background = Background(
        title=", ".join(study.resolve().name for study in studies or [folder]),
        traces=load_traces(studies) if studies else pd.DataFrame(columns=["run_id", "seconds", "objective"]),
        commands=[command for study in studies for command in read_commands(study)],
        simulations=simulations,
        hub_choices=[group for study in studies for group in hub_choices(study, runs)],
        omissions=[*missing_shards(studies), *notes, *forgotten],
        tuning=read_tuning(studies[0]) if len(studies) == 1 and not notes else None,
    )
    return write_page(folder, reported, background)


def write_plan(problem: Problem, result: Result, folder: Path | str) -> Path:
    """Write the tables, workbook and maps that `mzd solve` does, and return the folder.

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
    summary |= {name: getattr(result, name) for name in _OUTCOME} | result.measures
    summary["instance_digest"] = problem.instance.digest
    write_plan_files(path, summary, problem, evaluation)
    return path
