"""What a setting does to a measure, with all else equal."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mzd.analysis.grouping import (
    INSTANCE_SEEDS,
    axes,
    companions,
    focused,
    numbered,
    problem_axes,
    sampled_settings,
)
from mzd.analysis.intervals import interval, within_range
from mzd.analysis.pairing import Paired, measured, pair
from mzd.analysis.samples import Response, responses
from mzd.errors import InputError

_COVERAGE = ("problems", "left_out", "why")


def _levels(
    runs: pd.DataFrame, settings: list[str], measure: str
) -> Iterator[tuple[str, list[dict[str, Any]], Paired]]:
    """Yield each solver that ran at several values of the settings, those values, and the paired measure.

    Yields nothing if one of the settings is sampled.
    """
    runs = focused(runs, *settings, measure, ignore=settings)
    for label, own in runs.groupby("label") if not set(settings) & set(sampled_settings(runs)) else ():
        if numbered(own, settings).any():
            blocks, levels = blocks_and_levels(own, settings)
            paired = pair(own, measured(own, measure), blocks, levels, nested=True)
            yield (
                label,
                own.loc[levels.drop_duplicates().sort_values().index, settings].to_dict("records"),
                paired,
            )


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


def _fitted(runs: pd.DataFrame, settings: list[str], measure: str) -> list[Response]:
    """The fitted responses that cover the settings, or none if the settings are not sampled."""
    if not (sampled := set(settings) & set(sampled_settings(runs))):
        return []
    if sampled != set(settings):
        raise InputError(
            f"Of {' and '.join(settings)} only one is sampled. Take its effect at each value of the other."
        )
    return [one for one in responses(runs, measure) if sampled <= set(one.surface.settings)]


def effect(runs: pd.DataFrame, setting: str, measure: str = "objective") -> pd.DataFrame:
    """The mean at each value of a setting, and its paired `change` from the first with a 95% interval.

    For a sampled setting, these are points of a fitted curve.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        setting: A column such as `model.max_lane`.
        measure: Any numeric column.
    """
    rows = [
        {"solver": response.solver, **point, **response.coverage}
        for response in _fitted(runs, [setting], measure)
        for point in response.curve(setting).to_dict("records")
    ]
    for label, levels, paired in _levels(runs, [setting], measure):
        means, coverages, first = paired.by_instance(), paired.coverages(), paired.main.values.dropna(axis=1)
        changes = paired.values.sub(first.iloc[:, :1].sum(axis=1), axis=0).groupby(paired.units).mean()
        for number, level in enumerate(levels):
            figures = {"mean": means[number].mean(), "change": changes[number].mean()}
            figures |= interval(changes[number])
            figures["ci_rough"] &= number not in first.columns[:1]
            rows.append({"solver": label, **level, **figures, **coverages[number]})
    columns = ["solver", setting, "mean", "change", "ci_low", "ci_high", *_COVERAGE, "ci_rough"]
    return within_range(pd.DataFrame(rows, columns=columns), measure)


def two_way(runs: pd.DataFrame, rows: str, columns: str, measure: str = "objective") -> pd.DataFrame:
    """The mean for each pair of values of two settings, one row each. `DataFrame.pivot` makes it a grid.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        rows: One setting.
        columns: The other.
        measure: Any numeric column.
    """
    cells = [
        {"solver": solver, **point, **coverage}
        for solver, surface, coverage, _ in _fitted(runs, [rows, columns], measure)
        for point in surface.means(rows, columns).to_dict("records")
    ]
    for label, levels, paired in _levels(runs, [rows, columns], measure):
        means, coverages = paired.by_instance().mean(), paired.coverages()
        cells += [
            {"solver": label, **level, "mean": means[at], **coverages[at]} for at, level in enumerate(levels)
        ]
    return pd.DataFrame(cells, columns=["solver", rows, columns, "mean", *_COVERAGE])


def importance(runs: pd.DataFrame, measure: str = "objective") -> pd.DataFrame:
    """Rank the settings that vary by how much they change the measure.

    `spread` is the range of a setting's paired means, as a fraction of the mean of those. For a sampled
    setting it is the range of the fitted curve, and `share` is its share of the measure's variance.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        measure: Any numeric column.
    """
    rows = [row for response in responses(runs, measure) for row in _sampled_importance(response)]
    for setting in axes(runs):
        for label, _, paired in _levels(runs, [setting], measure):
            if len(means := paired.main.by_instance().mean().dropna()) > 1:
                spread = np.ptp(means) / means.abs().mean() if means.any() else 0.0
                coverage = paired.cohorts[0].coverage.values()
                rows.append((label, setting, spread, means.min(), means.max(), *coverage, np.nan))
    table = pd.DataFrame(
        rows, columns=["solver", "setting", "spread", "lowest", "highest", *_COVERAGE, "share"]
    )
    return table.sort_values(["solver", "spread"], ascending=[True, False], ignore_index=True)


def _sampled_importance(response: Response) -> Iterator[tuple[Any, ...]]:
    solver, surface, coverage, _ = response
    for setting in surface.settings:
        means = surface.means(setting)["mean"]
        spread = np.ptp(means) / surface.size if surface.size else 0.0
        yield solver, setting, spread, means.min(), means.max(), *coverage.values(), surface.share((setting,))
