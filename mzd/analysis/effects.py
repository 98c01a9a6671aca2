"""What a setting does to a measure, with all else equal."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mzd.analysis.codes import first_positions
from mzd.analysis.grouping import (
    INSTANCE_SEEDS,
    axes,
    companions,
    focused,
    numbered,
    prepared,
    problem_axes,
    sampled_settings,
    split,
)
from mzd.analysis.intervals import within_range
from mzd.analysis.pairing import Coverage, Pairing, measured
from mzd.analysis.samples import Response, responses, unfitted
from mzd.errors import InputError

_PROBLEMS_COVERED = ("problems", "left_out", "why")


class _Levels(NamedTuple):
    """One solver's runs, set out to compare the `values` of some settings at which it ran."""

    solver: str
    values: list[dict[str, Any]]
    runs: pd.DataFrame
    blocks: pd.Series
    numbers: pd.Series

    def paired(self, measure: str) -> Pairing:
        return Pairing(self.runs, measured(self.runs, measure), self.blocks, self.numbers, nested=True)


def _levels(runs: pd.DataFrame, settings: list[str], *measures: str) -> Iterator[_Levels]:
    """Yield the levels of each solver, or nothing if one of the settings is sampled.

    A solver is passed over if the settings are solvers' own and do not vary among its runs.
    """
    runs = focused(runs, *settings, *measures, ignore=settings)
    concerns_all = not all(name.startswith("solver.") for name in settings)
    for label, own in split(runs, runs["label"]) if not set(settings) & set(sampled_settings(runs)) else ():
        if concerns_all or numbered(own, settings).any():
            blocks, numbers = blocks_and_levels(own, settings)
            values = own[settings].take(first_positions(numbers.to_numpy())).to_dict("records")
            yield _Levels(label, values, own, blocks, numbers)


def blocks_and_levels(
    runs: pd.DataFrame, settings: list[str], also_equal: Sequence[str] = ()
) -> tuple[pd.Series, pd.Series]:
    """Give each run a block number and a level number, for a paired comparison of `settings`.

    Runs in one block have the same problem apart from `settings` and the axes that change with them, and
    agree in `also_equal`. Runs at one level have the same values of `settings`.
    """
    moving = {*settings, *companions(runs, settings)}
    equal = [name for name in problem_axes(runs) if name not in moving]
    columns = [name for name in equal if not name.startswith("instance")] + list(also_equal)
    keys = runs[columns].assign(unit=_matched_instances(runs, moving, equal))
    return numbered(keys, ["unit", *columns]), numbered(runs, settings)


def _matched_instances(runs: pd.DataFrame, moving: set[str], equal: list[str]) -> pd.Series:
    """Number the runs' instances, giving one number to those that differ only in the `moving` settings."""
    if not (changing := [name for name in moving if name.startswith("instance")]):
        return runs["unit"]
    kept = [name for name in (*equal, *INSTANCE_SEEDS) if name.startswith("instance") and name not in moving]
    same_paths = not any(pd.api.types.is_string_dtype(runs[name].dtype) for name in changing)
    if same_paths and "instance_files" in runs and runs["instance_files"].notna().all():
        kept.append("instance_files")  # This keeps the versions of an edited file apart.
    families = numbered(runs, [name for name in kept if name in runs])
    # Families with the same data get one number. That happens if a generator ignores its seed.
    pairs = np.unique(families.to_numpy() << 32 | runs["unit"].to_numpy())
    units = np.split(pairs & 0xFFFFFFFF, np.flatnonzero(np.diff(pairs >> 32)) + 1)
    first: dict[bytes, int] = {}
    numbers = np.array([first.setdefault(one.tobytes(), len(first)) for one in units])
    return pd.Series(numbers[families], runs.index)


def _fitted(
    runs: pd.DataFrame, settings: list[str], measure: str
) -> tuple[list[Response], list[dict[str, Any]]]:
    """The fitted responses that cover sampled settings, and a row for each solver that has none."""
    if not (sampled := set(settings) & set(sampled_settings(runs))):
        return [], []
    if sampled != set(settings):
        raise InputError(
            f"Of {' and '.join(settings)} only one is sampled. Take its effect at each value of the other."
        )
    fitted = [one for one in responses(runs, measure) if sampled <= set(one.surface.settings)]
    return fitted, _unfitted_rows(runs, measure, fitted, settings)


def _unfitted_rows(
    runs: pd.DataFrame, measure: str, fitted: list[Response], settings: list[str]
) -> list[dict[str, Any]]:
    left_out = unfitted(runs, measure, fitted, settings)
    return [{"solver": solver, **coverage._asdict()} for solver, coverage in left_out.items()]


def effect(runs: pd.DataFrame, setting: str, measure: str = "objective") -> pd.DataFrame:
    """The mean at each value of a setting, and its paired `change` from the first with a 95% interval.

    For a sampled setting, these are points of a fitted curve.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        setting: A column such as `model.max_lane`.
        measure: Any numeric column.
    """
    return effects_on(runs, setting, [measure])[measure]


def effects_on(runs: pd.DataFrame, setting: str, measures: Sequence[str]) -> dict[str, pd.DataFrame]:
    """The `effect` of a setting on each of the measures. The runs are set out only once."""
    rows: dict[str, list[dict[str, Any]]] = {}
    for measure in measures:
        fitted, lacking = _fitted(runs, [setting], measure)
        rows[measure] = [
            {"solver": response.solver, **point, **response.coverage._asdict()}
            for response in fitted
            for point in response.curve(setting).to_dict("records")
        ]
        rows[measure] += [row | {"ci_rough": False} for row in lacking]
    for levels in _levels(runs, [setting], *measures):
        for measure in measures:
            rows[measure] += _changes(levels, levels.paired(measure))
    columns = ["solver", setting, "mean", "change", "ci_low", "ci_high", *_PROBLEMS_COVERED]
    columns += ["ci_rough", "runs_left_out"]
    return {name: within_range(pd.DataFrame(own, columns=columns), name) for name, own in rows.items()}


def _changes(levels: _Levels, pairing: Pairing) -> Iterator[dict[str, Any]]:
    """Yield a row of `effect` for each level."""
    first = pairing.main.iloc[:, :1]
    changes = pairing.paired.sub(first.sum(axis=1), axis=0)
    for number, level in enumerate(levels.values):
        figures = pairing.interval(changes[number])
        figures |= {"mean": pairing.mean(pairing.paired[number]), "change": pairing.mean(changes[number])}
        figures["ci_rough"] &= number not in first
        yield {"solver": levels.solver, **level, **figures, **pairing.coverage(number)._asdict()}


def two_way(runs: pd.DataFrame, rows: str, columns: str, measure: str = "objective") -> pd.DataFrame:
    """The mean for each pair of values of two settings, one row each. `DataFrame.pivot` makes it a grid.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        rows: One setting.
        columns: The other.
        measure: Any numeric column.
    """
    fitted, lacking = _fitted(runs, [rows, columns], measure)
    cells = [
        {"solver": solver, **point, **coverage._asdict()}
        for solver, surface, coverage, _ in fitted
        for point in surface.means(rows, columns).to_dict("records")
    ]
    cells += lacking
    for levels in _levels(runs, [rows, columns], measure):
        pairing = levels.paired(measure)
        for number, level in enumerate(levels.values):
            mean = pairing.mean(pairing.paired[number])
            cells.append(
                {"solver": levels.solver, **level, "mean": mean, **pairing.coverage(number)._asdict()}
            )
    return pd.DataFrame(cells, columns=["solver", rows, columns, "mean", *Coverage._fields])


def importance(runs: pd.DataFrame, measure: str = "objective") -> pd.DataFrame:
    """Rank the settings that vary by how much they change the measure.

    `spread` is the range of a setting's paired means, as a fraction of the mean of those. For a sampled
    setting it is the range of the fitted curve, and `share` is its share of the measure's variance. The
    problems of a value that cannot be compared with the others count in `left_out`.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        measure: Any numeric column.
    """
    runs = prepared(runs, measure)
    fitted = list(responses(runs, measure))
    rows = [row for response in fitted for row in _sampled_importance(response)]
    for setting in sampled_settings(runs):
        rows += [row | {"setting": setting} for row in _unfitted_rows(runs, measure, fitted, [setting])]
    for setting in axes(runs):
        for levels in _levels(runs, [setting], measure):
            if len(levels.values) > 1:
                pairing = levels.paired(measure)
                means = pd.Series([pairing.mean(values) for _, values in pairing.main.items()], dtype=float)
                ranged = _range_of(means, means.abs().mean()) | pairing.main_coverage("value")._asdict()
                rows.append({"solver": levels.solver, "setting": setting, **ranged})
    columns = ["solver", "setting", "spread", "lowest", "highest", *_PROBLEMS_COVERED]
    table = pd.DataFrame(rows, columns=[*columns, "share", "runs_left_out"])
    return table.sort_values(["solver", "spread"], ascending=[True, False], ignore_index=True)


def _sampled_importance(response: Response) -> Iterator[dict[str, Any]]:
    solver, surface, coverage, _ = response
    for setting in surface.settings:
        ranged = _range_of(surface.means(setting)["mean"], surface.size) | coverage._asdict()
        yield {"solver": solver, "setting": setting, "share": surface.share((setting,)), **ranged}


def _range_of(means: pd.Series, size: float) -> dict[str, Any]:
    """The lowest and highest of some means, and their distance over `size` if there are two or more."""
    spread = np.nan if means.count() < 2 else np.ptp(means) / size if size else 0.0
    return {"spread": spread, "lowest": means.min(), "highest": means.max()}
