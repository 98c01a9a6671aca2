"""Which runs belong together: what varies, who solved, and which instance."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mzd.analysis.independence import networks_of_runs
from mzd.analysis.runs import REFUTED, STATUSES, has_design, is_refuted
from mzd.errors import InputError, suggestion

INSTANCE_SEEDS = ("instance.seed", "instance.resample")
SEEDS = (*INSTANCE_SEEDS, "solver.seed", "simulation.seed")
# Other code is another solver, whatever it is called.
_SOLVER_CODE = ("solver_target", "solver_source", "solver_revision")

Columns = str | Sequence[str]


def under_one_name(runs: pd.DataFrame) -> pd.DataFrame:
    """With the names and paths of `same_as` in place of those that were typed."""
    if "same_as" not in runs or runs["same_as"].isna().all():
        return runs
    codes, texts = pd.factorize(runs["same_as"].fillna("{}"))
    changes, runs = [json.loads(text) for text in texts], runs.drop(columns="same_as")
    for name in {name for change in changes for name in change} & set(runs.columns):
        changed = np.array([name in change for change in changes])[codes]
        values = [change.get(name) for change in changes]
        if pd.api.types.is_string_dtype(runs[name].dtype):
            values = [as_text(value) for value in values]
        runs[name] = runs[name].mask(changed, pd.Series(values, dtype=runs[name].dtype).array.take(codes))
    return runs


def axes(runs: pd.DataFrame) -> list[str]:
    """The settings that vary, other than seeds. One varies only among the runs of an option that has it.

    Args:
        runs: A table of results, as from `mzd.load_results`.
    """
    runs = under_one_name(runs)
    varying = [name for name in ("instance", "simulation") if name in runs and runs[name].nunique() > 1]
    for column in runs.columns:
        group, dot, _ = column.partition(".")
        if dot and group in ("instance", "model", "solver", "simulation") and column not in SEEDS:
            within = runs[group] if group in ("instance", "solver") else np.zeros(len(runs))
            if (runs[column].groupby(within).nunique(dropna=False) > 1).any():
                varying.append(column)
    return varying


def problem_axes(runs: pd.DataFrame) -> list[str]:
    return [axis for axis in axes(runs) if not axis.startswith("solver.")]


def companions(runs: pd.DataFrame, settings: list[str]) -> list[str]:
    """The other axes that `settings` determine, as within a study's cases."""
    levels = numbered(runs, settings)
    among = axes(runs) if any(name.startswith("solver.") for name in settings) else problem_axes(runs)
    others = [axis for axis in among if axis not in settings]
    return [axis for axis in others if (runs[axis].groupby(levels).nunique(dropna=False) == 1).all()]


def sampled_settings(runs: pd.DataFrame) -> dict[str, str]:
    """The settings that a sample drew, each with its scale: `linear`, `log` or `choice`."""
    texts = runs["sampled"].dropna().unique() if "sampled" in runs else ()
    return {name: scale for text in texts for name, scale in json.loads(text).items() if name in runs}


def solver_labels(runs: pd.DataFrame, ignore: Iterable[str] = ()) -> pd.Series:
    """For each run, its solver's name and the settings in which it differs from others of that name.

    Where more than two settings differ, as in an ablation, a value that most variants share goes unsaid.
    The points of a sample are one solver.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        ignore: Settings that should not tell solvers apart.
    """
    runs = under_one_name(runs)
    for name in (name for name in sampled_settings(runs) if name.startswith("solver.")):
        is_drawn = runs["sampled"].str.contains(json.dumps(name), regex=False, na=False)
        is_drawn &= runs[name].notna().groupby(runs["solver"]).transform("any")
        runs = runs.assign(
            **{name: runs[name].astype(object).where(~is_drawn).map(shown).mask(is_drawn, "drawn")}
        )
    settings = [name for name in runs.columns if name.startswith("solver.") and name not in (*SEEDS, *ignore)]
    settings += [name for name in _SOLVER_CODE if name in runs]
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
    """For each solver, the number of runs, and of each status that occurs. Refuted runs count apart.

    Args:
        runs: A table of results, as from `mzd.load_results`.
    """
    runs = prepared(runs)
    counts = pd.crosstab(runs["label"], runs["outcome"])
    counts = counts[[status for status in (*STATUSES, REFUTED) if status in counts]]
    counts.insert(0, "runs", counts.sum(axis=1))
    return counts.rename_axis(index="solver", columns=None).reset_index()


def prepared(runs: pd.DataFrame, *needed: str, ignore: Iterable[str] = ()) -> pd.DataFrame:
    """With a solver `label`, numbers for each `unit` (instance) and `network`, `valid` and the `outcome`."""
    for name in needed:
        if name not in runs:
            raise InputError(f"The results have no column {name!r}.{suggestion(name, runs.columns)}")
    runs = _apart_by_data(under_one_name(runs.reset_index(drop=True)))
    units = numbered(runs, ["instance_id"] if "instance_id" in runs else instance_settings(runs))
    return runs.assign(
        label=solver_labels(runs, ignore),
        unit=units,
        network=networks_of_runs(runs, units),
        valid=has_design(runs),
        outcome=runs["status"].mask(is_refuted(runs), REFUTED),
    )


def _apart_by_data(runs: pd.DataFrame) -> pd.DataFrame:
    """Tables that were loaded one by one, and then joined, can give one id to different data."""
    if not {"instance_id", "instance_digest"} <= set(runs.columns):
        return runs
    digests = runs["instance_digest"]
    suffixes = digests.where(digests.groupby(runs["instance_id"]).transform("nunique") > 1)
    if suffixes.isna().all():
        return runs
    return runs.assign(**{name: runs[name] + suffixes.fillna("") for name in ("instance_id", "problem_id")})


def instance_settings(runs: pd.DataFrame) -> list[str]:
    return [name for name in runs.columns if name.split(".")[0] == "instance"]


def numbered(runs: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """The same number for the runs that agree in all of `columns`, in the order of their values."""
    return runs.groupby(list(columns), dropna=False).ngroup() if columns else pd.Series(0, runs.index)


def groups(runs: pd.DataFrame, by: Columns) -> Iterable[tuple[dict[str, Any], pd.DataFrame]]:
    names = as_list(by)
    for _, group in runs.groupby(numbered(runs, names)):
        yield {name: group[name].iloc[0] for name in names}, group


def as_list(columns: Columns) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns)


def as_text(value: Any) -> str | None:
    """A setting's value in a column of text."""
    return value if value is None or isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def shown(value: Any) -> str:
    """A setting's value as one would type it."""
    if pd.isna(value):
        return "null"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
