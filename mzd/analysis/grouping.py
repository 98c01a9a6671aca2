"""Groups runs by the settings that vary, by solver and by instance."""

import hashlib
import json
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mzd.analysis.codes import codes_of, compact, first_positions, plain
from mzd.analysis.independence import networks_of_runs
from mzd.analysis.runs import REFUTED, STATUSES, certified_gaps, has_design, is_refuted, with_joint_gaps
from mzd.common.columns import METRIC, SIMULATED, names
from mzd.errors import InputError, suggestion
from mzd.network.arrays import Ints

INSTANCE_SEEDS = ("instance.seed", "instance.resample")
SEEDS = (*INSTANCE_SEEDS, "solver.seed", "simulation.seed")
# Runs that differ in these columns used different code, so they count as different solvers.
_SOLVER_CODE = ("solver_target", "solver_source", "solver_revision")

_LONGEST_IN_LABEL = 120
_GROUPS = ("instance", "model", "solver", "simulation")
# In prepared runs: one number for the runs that differ in nothing but their seeds and data.
_COMBINATION = "combination_of_settings"

_DETAILS = {*names("id", "detail", "measure", "driving", "origin")} - {"problem_id"}

Columns = str | Sequence[str]


def under_one_name(runs: pd.DataFrame) -> pd.DataFrame:
    """Replace the names and paths that were typed by those in the `same_as` column, and drop that column."""
    if "same_as" not in runs or runs["same_as"].isna().all():
        return runs
    codes, texts = pd.factorize(plain(runs["same_as"]).fillna("{}"))
    changes, runs = [json.loads(text) for text in texts], runs.drop(columns="same_as")
    for name in {name for change in changes for name in change} & set(runs.columns):
        changed = np.array([name in change for change in changes])[codes]
        values, runs[name] = [change.get(name) for change in changes], plain(runs[name])
        if pd.api.types.is_string_dtype(runs[name].dtype):
            values = [as_text(value) for value in values]
        runs[name] = runs[name].mask(changed, pd.Series(values, dtype=runs[name].dtype).array.take(codes))
    return runs


def axes(runs: pd.DataFrame) -> list[str]:
    """The settings that vary, other than seeds.

    A setting of an instance or solver counts only if it varies among the runs of one option, such as
    `solver=tabu`.

    Args:
        runs: A table of results, as from `mzd.load_results`.
    """
    runs = _one_run_per_combination(under_one_name(runs))
    varying = [name for name in ("instance", "simulation") if name in runs and runs[name].nunique() > 1]
    options = {name: numbered(runs, [name]).to_numpy() for name in ("instance", "solver") if name in runs}
    for column in runs.columns:
        group, dot, _ = column.partition(".")
        if dot and group in _GROUPS and column not in SEEDS:
            values, distinct = pd.factorize(runs[column], use_na_sentinel=False)
            within = options.get(group, np.zeros(1, dtype=int))
            if len(distinct) > 1 and len(pd.unique(within * len(distinct) + values)) > within.max() + 1:
                varying.append(column)
    return varying


def problem_axes(runs: pd.DataFrame) -> list[str]:
    """The `axes` other than the solver's settings."""
    return [axis for axis in axes(runs) if not axis.startswith("solver.")]


def companions(runs: pd.DataFrame, settings: list[str]) -> list[str]:
    """The other axes whose values follow from those of `settings`, as happens in a study's cases."""
    runs = _one_run_per_combination(runs) if all(map(_is_in_combination, settings)) else runs
    levels = numbered(runs, settings)
    among = axes(runs) if any(name.startswith("solver.") for name in settings) else problem_axes(runs)
    others = [axis for axis in among if axis not in settings]
    return [axis for axis in others if (runs[axis].groupby(levels).nunique(dropna=False) == 1).all()]


def sampled_settings(runs: pd.DataFrame) -> dict[str, str]:
    """The settings that a sample drew, each with its scale: `linear`, `log` or `choice`."""
    texts = sorted(runs["sampled"].dropna().unique()) if "sampled" in runs else ()
    return {name: scale for text in texts for name, scale in json.loads(text).items() if name in runs}


def added_columns(runs: pd.DataFrame) -> list[str]:
    """The costs and measures that the runs' models add."""
    texts = sorted(runs["added_columns"].dropna().unique()) if "added_columns" in runs else ()
    return list(dict.fromkeys(name for text in texts for name in json.loads(text) if name in runs))


def solver_labels(runs: pd.DataFrame, ignore: Iterable[str] = ()) -> pd.Series:
    """For each run, its solver's name and the settings in which it differs from others of that name.

    Where more than two settings differ, as in an ablation, a value that most variants share is left out. All
    points of a sample count as one solver.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        ignore: Settings that should not tell solvers apart.
    """
    if _COMBINATION in runs:
        return _for_each_combination(runs, lambda distinct: solver_labels(distinct, ignore))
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
                f"{name}={_shortened(texts[number])}"
                for name, texts in values.items()
                if texts[number] != usual.get(name)
            ]
            labels[number] = " ".join([str(solver), *words])
    return numbers.map(labels).astype("str")


def _shortened(text: str) -> str:
    """A value for a label. A long one, such as a design to start from, is cut and ends in its digest."""
    if len(text) <= _LONGEST_IN_LABEL:
        return text
    return f"{text[:20]}...{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def status_counts(runs: pd.DataFrame) -> pd.DataFrame:
    """For each solver, count its runs in all and by status. Refuted runs have a column of their own.

    Args:
        runs: A table of results, as from `mzd.load_results`.
    """
    runs = prepared(runs)
    counts = pd.crosstab(runs["label"], runs["outcome"])
    counts = counts[[status for status in (*STATUSES, REFUTED) if status in counts]]
    counts.insert(0, "runs", counts.sum(axis=1))
    return counts.rename_axis(index="solver", columns=None).reset_index()


def prepared(runs: pd.DataFrame, *needed: str, ignore: Iterable[str] = ()) -> pd.DataFrame:
    """Add the columns that analyses share. Raise `InputError` if a `needed` column is missing.

    The columns are a solver `label`, `valid`, the `outcome`, and numbers for each `unit` (instance) and
    `network`. `problem_id` becomes a number too. Runs that are already prepared only get new labels. The
    settings in `ignore` do not appear in labels.

    The runs are put in the order of their ids. So whatever takes the first of several equals takes the same
    one, however the rows came and whatever the solvers are called.
    """
    runs = _in_order_of_ids(runs).reset_index(drop=True)
    if _COMBINATION not in runs:
        runs = _with_distinct_ids(under_one_name(runs))
        units = numbered(runs, ["instance_id"] if "instance_id" in runs else instance_settings(runs))
        runs = with_joint_gaps(runs.assign(problem_id=numbered(runs, ["problem_id"])))
        refuted = is_refuted(runs)
        outcome = plain(runs["status"]).mask(refuted, REFUTED)
        runs = runs.assign(
            unit=units,
            network=networks_of_runs(runs, units),
            valid=has_design(runs),
            outcome=compact(outcome) if runs["status"].dtype == "category" else outcome,
            certified_gap=certified_gaps(runs).mask(refuted),
            **{_COMBINATION: numbered(runs, list(filter(_is_in_combination, runs.columns)))},
        )
    for name in needed:
        if name not in runs:
            raise InputError(f"The results have no column {name!r}.{suggestion(name, runs.columns)}")
    return runs.assign(label=solver_labels(runs, ignore))


def _in_order_of_ids(runs: pd.DataFrame) -> pd.DataFrame:
    ids = [name for name in ("run_id", "simulation_id") if name in runs]
    if not ids or (_COMBINATION in runs and runs.index.is_monotonic_increasing):
        return runs
    return runs if ids == ["run_id"] and runs["run_id"].is_monotonic_increasing else runs.sort_values(ids)


def focused(runs: pd.DataFrame, *needed: str, ignore: Iterable[str] = ()) -> pd.DataFrame:
    """The `prepared` runs without the columns of ids, origins and measures, except the `needed` ones.

    Choosing rows copies every column, so a narrow table is much quicker to work on.
    """
    runs = prepared(runs, *needed, ignore=ignore)
    unused = [name for name in runs.columns if name in _DETAILS or str(name).startswith((METRIC, SIMULATED))]
    return runs.drop(columns=[name for name in unused if name not in needed])


def _is_in_combination(column: Hashable) -> bool:
    is_setting = str(column).partition(".")[0] in _GROUPS and column not in SEEDS
    return is_setting or column in (*_SOLVER_CODE, "sampled")


def _one_run_per_combination(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep one prepared run for each combination of settings, indexed by that combination's number.

    A table that is not prepared is returned whole.
    """
    if _COMBINATION not in runs:
        return runs
    distinct = runs.take(np.sort(first_positions(codes_of(runs[_COMBINATION])[0]))).set_index(_COMBINATION)
    return distinct.assign(
        **{str(name): plain(values) for name, values in distinct.select_dtypes("category").items()}
    )


def _for_each_combination(runs: pd.DataFrame, value: Callable[[pd.DataFrame], pd.Series]) -> pd.Series:
    """Compute `value` once for each combination of settings, and repeat it for each prepared run.

    The value must depend on the settings alone. This is quick, since millions of runs have few combinations.
    """
    values = value(_one_run_per_combination(runs))
    positions = np.empty(values.index.to_numpy().max(initial=0) + 1, dtype=int)
    positions[values.index] = np.arange(len(values))
    values = compact(values) if runs["status"].dtype == "category" else values
    return pd.Series(values.array.take(positions[runs[_COMBINATION]]), runs.index)


def _with_distinct_ids(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the data's digest to the instance and problem ids where one id stands for different data.

    That can happen in tables that were loaded one by one and then joined.
    """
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
    """Give each run a group number, shared by the runs that agree in all of `columns`.

    The numbers follow the order of the values.
    """
    if not columns:
        return pd.Series(0, runs.index)
    if _COMBINATION in runs and all(map(_is_in_combination, columns)):
        return _for_each_combination(runs, lambda distinct: numbered(distinct, columns))
    numbers: Ints = np.zeros(len(runs), dtype=np.int64)
    for position, name in enumerate(columns):
        codes, distinct = codes_of(runs[name])
        numbers = codes_of(pd.Series(numbers * len(distinct) + codes))[0] if position else codes
    return pd.Series(numbers, runs.index)


def groups(runs: pd.DataFrame, by: Columns) -> Iterable[tuple[dict[str, Any], pd.DataFrame]]:
    """Yield the values of `by`, and the runs that have them, for each group in sorted order."""
    by = as_list(by)
    for _, group in split(runs, numbered(runs, by)):
        yield {name: group[name].iloc[0] for name in by}, group


def split(runs: pd.DataFrame, keys: pd.Series) -> Iterator[tuple[Any, pd.DataFrame]]:
    """Yield each key in order, and the runs that have it. Only one group is copied at a time."""
    codes, distinct = codes_of(keys)
    ends, order = (
        np.cumsum(np.bincount(codes)),
        np.argsort(codes.astype(np.min_scalar_type(len(distinct))), kind="stable"),
    )
    for key, positions in zip(distinct, np.split(order, ends), strict=False):
        yield key, runs.take(positions) if len(distinct) > 1 else runs


def as_list(columns: Columns) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns)


def as_text(value: Any) -> str | None:
    """A setting's value for a column of text: None and strings as they are, and anything else as JSON."""
    return value if value is None or isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def shown(value: Any) -> str:
    """A setting's value as one would type it."""
    if pd.isna(value):
        return "null"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
