"""The sections on what was run, and what became of it."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from mzd import analysis
from mzd.analysis.runs import FAILURES, shown
from mzd.errors import cause_of, listing
from mzd.report.blocks import Block, Table


def what_was_run(runs: pd.DataFrame, commands: Sequence[Mapping[str, Any]]) -> Iterator[Block]:
    settings = [name for name in runs.columns if name.split(".")[0] in ("instance", "model", "solver")]
    values = {
        name: runs[name].drop_duplicates().sort_values() for name in settings if runs[name].notna().any()
    }
    swept = {*analysis.axes(runs), *(name for name in values if values[name].count() > 1)}
    rows = [
        (name, listing(map(shown, values[name].dropna() if name.startswith("solver.") else values[name]), 12))
        for name in values
        if name in swept
    ]
    yield Table("axes", "What varies.", pd.DataFrame(rows, columns=["setting", "values"]))
    fixed = [f"{name}={shown(values[name].dropna().iloc[0])}" for name in values if name not in swept]
    if fixed:
        yield f"The same wherever it applies: {', '.join(fixed)}."
    machines = runs.groupby(["host", "cpu", "mzd_version", "python_version"]).agg(
        runs=("run_id", "size"), solver_seconds=("seconds", "sum")
    )
    yield Table("machines", "Where it ran.", machines.reset_index())
    log = [
        (
            one["started_at"],
            _command_line(one["command_line"]),
            one["runs"],
            one["runs_to_make"],
            _commit(one["git"]),
        )
        for one in commands
    ]
    yield Table(
        "commands",
        "The commands aimed at the study.",
        pd.DataFrame(log, columns=["started", "command", "runs", "to_make", "git"]),
    )


def outcomes(runs: pd.DataFrame) -> Iterator[Block]:
    yield Table("statuses", "Runs by status.", analysis.status_counts(runs))
    failed = runs[runs["status"].isin(FAILURES)].assign(solver=analysis.solver_labels(runs))
    causes = failed["message"].fillna("").map(cause_of)
    yield Table(
        "failures",
        "Failed runs. `mzd rerun` repeats one with its log.",
        failed[["run_id", "solver", "status"]].assign(cause=causes),
    )
    shares = analysis.feasible_share(runs)
    if (shares["feasible"] < shares["problems"]).any():
        yield Table("feasibility", "Problems with a valid design, proved infeasible, or neither.", shares)
    reasons = (
        runs.loc[runs["status"].eq("infeasible"), ["run_id", "message"]].drop_duplicates("message").head(3)
    )
    yield Table("causes", "Why problems are infeasible: some examples.", reasons)


def _command_line(words: list[str]) -> str:
    return shlex.join([words[0].removesuffix("/__main__.py").rpartition("/")[2], *words[1:]]) if words else ""


def _commit(git: Mapping[str, Any] | None) -> str:
    return git["commit"][:10] + " (dirty)" * git["dirty"] if git else ""
