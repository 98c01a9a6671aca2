"""What all analyses need to know of a table of runs: gaps, axes, and who solved what."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mzd.errors import InputError, suggestion

VALID = ("optimal", "feasible")
FAILURES = ("timeout", "out_of_memory", "crashed", "error")
STATUSES = (*VALID, "infeasible", "no_solution", "violated", "unsupported", *FAILURES)
SEEDS = ("instance.seed", "solver.seed")
# Costs this close are the same design's, up to rounding.
TIE = 1e-6

_FRACTION = re.compile(
    r"gap( to .*)?|.*share|spread|difference|at_best|with_design|(circuity|imbalance|boundary_imbalance)_\w+"
)

Columns = str | Sequence[str]


def with_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """Add each valid design's gap to the best of its problem, and whether that best is proved optimal."""
    current = ~runs["superseded"] if "superseded" in runs else True
    cost, problems = (
        runs["objective"].where(runs["status"].isin(VALID) & current).astype(float),
        runs["problem_id"],
    )
    best = cost.groupby(problems).transform("min")
    gap = (cost / best - 1).mask(cost == best, 0.0).replace(np.inf, np.nan)
    # A bound that some valid design undercuts proves nothing.
    proves = (runs["status"] == "optimal") & cost.notna() & ~(runs["bound"].astype(float) > best * (1 + TIE))
    return runs.assign(gap=gap, gap_is_exact=proves.groupby(problems).transform("any") & gap.notna())


def axes(runs: pd.DataFrame) -> list[str]:
    """The settings that vary, other than seeds. One varies only among the runs of an option that has it."""
    varying = ["instance"] if runs["instance"].nunique() > 1 else []
    for column in runs.columns:
        group, dot, _ = column.partition(".")
        if dot and column not in SEEDS:
            within = runs[group] if group != "model" else np.zeros(len(runs))
            if (runs[column].groupby(within).nunique(dropna=False) > 1).any():
                varying.append(column)
    return varying


def problem_axes(runs: pd.DataFrame) -> list[str]:
    return [axis for axis in axes(runs) if not axis.startswith("solver.")]


def solver_labels(runs: pd.DataFrame, ignore: Iterable[str] = ()) -> pd.Series:
    """For each run, its solver's name and the settings in which it differs from others of that name.

    Where more than two settings differ, as in an ablation, a value that most variants share goes unsaid.
    """
    settings = [name for name in runs.columns if name.startswith("solver.") and name not in (*SEEDS, *ignore)]
    settings += [name for name in ("solver_source",) if name in runs]  # An edited plug-in is another solver.
    numbers = numbered(runs, ["solver", *settings])
    variants = runs[["solver", *settings]].set_axis(numbers)
    labels = {}
    for solver, own in variants[~variants.index.duplicated()].groupby("solver"):
        values = {name[len("solver.") :]: own[name].astype(object).map(shown) for name in settings}
        values = {name: texts for name, texts in values.items() if texts.nunique() > 1}
        usual = {
            name: texts.mode()[0]
            for name, texts in values.items()
            if len(values) > 2 and texts.value_counts().max() > len(own) / 2
        }
        for number in own.index:
            words = [
                f"{name}={texts[number]}"
                for name, texts in values.items()
                if texts[number] != usual.get(name)
            ]
            labels[number] = " ".join([str(solver), *words])
    return numbers.map(labels).astype("str")


def status_counts(runs: pd.DataFrame) -> pd.DataFrame:
    """For each solver, the number of runs, and of each status that occurs."""
    counts = pd.crosstab(solver_labels(runs), runs["status"])
    counts = counts[[status for status in STATUSES if status in counts]]
    counts.insert(0, "runs", counts.sum(axis=1))
    return counts.rename_axis(index="solver", columns=None).reset_index()


def prepared(runs: pd.DataFrame, *needed: str, ignore: Iterable[str] = ()) -> pd.DataFrame:
    """With a solver `label`, a `unit` that numbers the instances, and `valid`."""
    for name in needed:
        if name not in runs:
            raise InputError(f"The results have no column {name!r}.{suggestion(name, runs.columns)}")
    instance = [name for name in runs.columns if name.split(".")[0] in ("instance", "instance_id")]
    runs = runs.reset_index(drop=True)
    return runs.assign(
        label=solver_labels(runs, ignore), unit=numbered(runs, instance), valid=runs["status"].isin(VALID)
    )


def numbered(runs: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """The same number for the runs that agree in all of `columns`, in the order of their values."""
    return runs.groupby(list(columns), dropna=False).ngroup() if columns else pd.Series(0, runs.index)


def groups(runs: pd.DataFrame, by: Columns) -> Iterable[tuple[dict[str, Any], pd.DataFrame]]:
    names = as_list(by)
    for _, group in runs.groupby(numbered(runs, names)):
        yield {name: group[name].iloc[0] for name in names}, group


def as_list(columns: Columns) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns)


def is_fraction(name: str) -> bool:
    return bool(_FRACTION.fullmatch(name))


def shown(value: Any) -> str:
    """A setting's value as one would type it."""
    if pd.isna(value):
        return "null"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
