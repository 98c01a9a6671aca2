"""The sections on what was run, and on how the runs ended."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from mzd import analysis
from mzd.analysis.codes import plain
from mzd.analysis.doubts import refuted_claims
from mzd.analysis.grouping import SEEDS, problem_axes, sampled_settings, shown
from mzd.analysis.runs import FAILURES, is_refuted
from mzd.errors import cause_of, listing
from mzd.report.blocks import Block, Table


def fixed_settings(runs: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    """For each option, such as `solver=tabu`, the settings that do not vary."""
    swept, options = _swept(runs, axes), []
    for group in ("instance", "model", "solver"):
        names = [name for name in runs.columns if name.startswith(f"{group}.") and name not in swept]
        for option, row in (
            runs[~runs[group].duplicated()].set_index(group)[names].astype(object).sort_index().iterrows()
        ):
            values = (f"{str(name).partition('.')[2]}={shown(one)}" for name, one in row.dropna().items())
            options.append((f"{group}={option}", ", ".join(values)))
    return pd.DataFrame(options, columns=["option", "settings"])


def _swept(runs: pd.DataFrame, axes: list[str]) -> list[str]:
    """The axes, and also the solver and each seed if it varies."""
    counted = [name for name in ("solver", *SEEDS) if name in runs and runs[name].nunique() > 1]
    return [*axes, *counted]


def what_was_run(
    runs: pd.DataFrame, fixed: pd.DataFrame, commands: Sequence[Mapping[str, Any]]
) -> Iterator[Block]:
    """The section with the settings, the machines and the commands of a study."""
    yield Table(
        "axes",
        "What varies.",
        pd.DataFrame(
            [(name, _values(runs, name)) for name in _swept(runs, analysis.axes(runs))],
            columns=["setting", "values"],
        ),
    )
    yield Table("settings", "What does not vary, apart from settings that are null.", fixed)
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
    """The section on statuses, refuted claims, failures and infeasible problems. `runs` are `prepared`."""
    yield Table("statuses", "Runs by status.", analysis.status_counts(runs))
    yield Table("refuted", "Claims that a valid design refutes.", refuted_claims(runs))
    failed = runs.assign(solver=runs["label"])[runs["status"].isin(FAILURES)]
    causes = plain(failed["message"]).fillna("").map(cause_of)
    yield Table(
        "failures",
        "Failed runs. `mzd rerun` repeats one with its log.",
        failed[["run_id", "solver", "status"]].assign(cause=causes),
    )
    shares = analysis.feasible_share(
        runs, [name for name in problem_axes(runs) if name not in sampled_settings(runs)]
    )
    if (shares["feasible"] < shares["problems"]).any():
        yield Table("feasibility", "Problems with a valid design, proved infeasible, or neither.", shares)
    infeasible = runs["status"].eq("infeasible") & ~is_refuted(runs)
    reasons = runs.loc[infeasible, ["run_id", "message"]].drop_duplicates("message").head(3)
    yield Table("causes", "Why problems are infeasible: some examples.", reasons)


def _values(runs: pd.DataFrame, setting: str) -> str:
    """A setting's values in words, among the runs of the options that have the setting."""
    owners = runs[setting.partition(".")[0]]
    values = runs.loc[owners.isin(owners[runs[setting].notna()].unique()), setting]
    values = values.drop_duplicates().sort_values()
    if len(values) > 12 and pd.api.types.is_numeric_dtype(values) and values.notna().all():
        return f"{len(values):,} from {shown(values.iloc[0])} to {shown(values.iloc[-1])}"
    return listing(map(shown, values), 12)


def _command_line(words: list[str]) -> str:
    return shlex.join([words[0].removesuffix("/__main__.py").rpartition("/")[2], *words[1:]]) if words else ""


def _commit(git: Mapping[str, Any] | None) -> str:
    if not git:
        return ""
    return f"{git['commit'][:10]} (dirty)" if git["dirty"] else git["commit"][:10]
