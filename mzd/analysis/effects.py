"""What a setting does to a measure, with all else equal."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mzd.analysis.pairing import Paired, interval, measured, pair
from mzd.analysis.runs import axes, numbered, prepared, problem_axes

_COVERAGE = ("problems", "left_out", "why")


def companions(runs: pd.DataFrame, settings: list[str]) -> list[str]:
    """The other axes that `settings` determine, as within a study's cases."""
    levels = numbered(runs, settings)
    others = [axis for axis in problem_axes(runs) if axis not in settings]
    return [axis for axis in others if (runs[axis].groupby(levels).nunique(dropna=False) == 1).all()]


def _levels(
    runs: pd.DataFrame, settings: list[str], measure: str
) -> Iterator[tuple[str, list[dict[str, Any]], Paired]]:
    """For each solver that met several levels of the settings: those levels, and the measure at each."""
    runs = prepared(runs, *settings, measure, ignore=settings)
    for label, own in runs.groupby("label"):
        levels = numbered(own, settings)
        if levels.max() > 0:
            moving = {*settings, *companions(own, settings)}
            # The id tells an input file from its edited self.
            keys = [
                "instance.seed",
                *["instance_id"] * all(not name.startswith("instance") for name in moving),
            ]
            equal = [name for name in (*problem_axes(own), *keys) if name in own and name not in moving]
            units = numbered(own, [name for name in equal if name.startswith("instance")])
            paired = pair(own.assign(unit=units), measured(own, measure), numbered(own, equal), levels)
            yield (
                label,
                own.loc[levels.drop_duplicates().sort_values().index, settings].to_dict("records"),
                paired,
            )


def effect(runs: pd.DataFrame, setting: str, measure: str = "objective") -> pd.DataFrame:
    """The mean at each value of a setting, and its paired `change` from the first with a 95% interval."""
    rows = []
    for label, levels, paired in _levels(runs, [setting], measure):
        means = paired.by_instance()
        first = means.dropna(axis=1).iloc[:, :1].sum(axis=1)
        for number, level in enumerate(levels):
            changes = means[number] - first
            figures = {"mean": means[number].mean(), "change": changes.mean(), **interval(changes)}
            rows.append({"solver": label, **level, **figures, **paired.coverage})
    return pd.DataFrame(rows, columns=["solver", setting, "mean", "change", "ci_low", "ci_high", *_COVERAGE])


def two_way(runs: pd.DataFrame, rows: str, columns: str, measure: str = "objective") -> pd.DataFrame:
    """The mean for each pair of values of two settings, a row a cell; `DataFrame.pivot` makes it square."""
    cells = [
        {"solver": label, **level, "mean": paired.by_instance()[number].mean(), **paired.coverage}
        for label, levels, paired in _levels(runs, [rows, columns], measure)
        for number, level in enumerate(levels)
    ]
    return pd.DataFrame(cells, columns=["solver", rows, columns, "mean", *_COVERAGE])


def importance(runs: pd.DataFrame, measure: str = "objective") -> pd.DataFrame:
    """The axes by `spread`: the range of their paired means, as a fraction of the mean of those."""
    rows = []
    for setting in axes(runs):
        for label, _, paired in _levels(runs, [setting], measure):
            if len(means := paired.by_instance().mean().dropna()) > 1:
                spread = np.ptp(means) / means.abs().mean() if means.any() else 0.0
                rows.append((label, setting, spread, means.min(), means.max(), *paired.coverage.values()))
    table = pd.DataFrame(rows, columns=["solver", "setting", "spread", "lowest", "highest", *_COVERAGE])
    return table.sort_values(["solver", "spread"], ascending=[True, False], ignore_index=True)
