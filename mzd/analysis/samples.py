"""Fits the effects of sampled settings on a measure.

No two points of a sample share a value, so runs cannot be paired as in a grid.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mzd.analysis.grouping import (
    INSTANCE_SEEDS,
    companions,
    numbered,
    prepared,
    problem_axes,
    sampled_settings,
)
from mzd.analysis.independence import networks_of_blocks
from mzd.analysis.intervals import within_range
from mzd.analysis.pairing import Coverage, measured, rank_of_reason, reasons_for_no_value
from mzd.analysis.surface import Surface


class Response(NamedTuple):
    """The surface fitted to one solver's measure over a sample, with the counts of results that it covers."""

    solver: str
    surface: Surface
    coverage: Coverage
    measure: str

    def curve(self, setting: str) -> pd.DataFrame:
        """The surface's curve along one setting, with its intervals cut to the measure's range."""
        return within_range(self.surface.curve(setting), self.measure)


def responses(runs: pd.DataFrame, measure: str) -> Iterator[Response]:
    """Yield a fitted response for each solver that has enough runs to tell the sampled settings apart."""
    scales = sampled_settings(runs)
    for label, own in prepared(runs, measure).groupby("label") if scales else ():
        if settings := [name for name in scales if own[name].nunique(dropna=False) > 1]:
            points, blocks, networks = numbered(own, settings), *_blocks(own, settings)
            values = measured(own, measure)
            table = values.groupby([points, blocks]).mean().unstack()
            kept = _largest_complete_part(table)
            grid = own[settings].set_axis(points)
            grid = grid[~grid.index.duplicated()].loc[kept.index]
            if (grid := grid.loc[:, grid.nunique(dropna=False) > 1]).empty:
                continue
            networks = networks_of_blocks(networks, blocks)
            by_network = kept.T.groupby(networks).mean().T
            n_problems = networks.value_counts()[by_network.columns].to_numpy()
            surface = Surface(grid.reset_index(drop=True), by_network.to_numpy(), scales, n_problems)
            if surface.is_determined:
                counted = points.isin(kept.index) & blocks.isin(kept.columns)
                yield Response(
                    str(label), surface, _coverage(own, values, counted, [points, blocks]), measure
                )


def unfitted(
    runs: pd.DataFrame, measure: str, fitted: list[Response], settings: list[str]
) -> dict[str, Coverage]:
    """The solvers for which the sampled `settings` vary, but that have too few results to fit them."""
    covered = {one.solver for one in fitted if set(settings) <= set(one.surface.settings)}
    left_out = {}
    for label, own in prepared(runs, measure).groupby("label"):
        if label not in covered and (own[settings].nunique(dropna=False) > 1).all():
            reasons = Counter({"too few results to fit": own["problem_id"].nunique()})
            left_out[str(label)] = Coverage.of(0, reasons, len(own))
    return left_out


def _blocks(runs: pd.DataFrame, settings: list[str]) -> tuple[pd.Series, pd.Series]:
    """For each run, a number for its problem apart from the sampled settings, and one for its network."""
    moving = {*settings, *companions(runs, settings)}
    crossed = [name for name in (*problem_axes(runs), *INSTANCE_SEEDS) if name in runs and name not in moving]
    if not any(name.startswith("instance") for name in moving):
        return numbered(runs, ["unit", *crossed]), runs["network"]
    return numbered(runs, crossed), numbered(runs, [name for name in crossed if name.startswith("instance")])


def _largest_complete_part(table: pd.DataFrame) -> pd.DataFrame:
    """Cut a table down to a part without NaN, keeping as many values as possible.

    It takes some number of the fullest columns, and the rows that have a value in all of them.
    """
    table = table[table.count().sort_values(ascending=False, kind="stable").index]
    complete = np.logical_and.accumulate(table.notna().to_numpy(), axis=1)
    last = int((complete.sum(axis=0) * np.arange(1, table.shape[1] + 1)).argmax())
    return table.iloc[complete[:, last], : last + 1]


def _coverage(runs: pd.DataFrame, values: pd.Series, is_kept: pd.Series, cells: list[pd.Series]) -> Coverage:
    """Count the results that are used and left out, and say why. A result is one point on one problem."""
    reasons = reasons_for_no_value(runs, values.isna().to_numpy())
    reasons = reasons.iloc[pd.Series(map(rank_of_reason, reasons)).argsort()]
    first_reasons = reasons.groupby(cells).first().reindex(is_kept[~is_kept].groupby(cells).size().index)
    counts = Counter(first_reasons.fillna("not matched on the other instances"))
    return Coverage.of(is_kept[is_kept].groupby(cells).ngroups, counts, (~is_kept | values.isna()).sum())


def interactions(runs: pd.DataFrame, measure: str = "objective") -> pd.DataFrame:
    """The pairs of sampled settings that clearly interact, by their `share` of the measure's variance.

    Args:
        runs: A table of results.
        measure: Any numeric column.
    """
    rows = [
        (solver, *term, surface.share(term))
        for solver, surface, *_ in responses(runs, measure)
        for term in surface.terms
        if len(term) == 2
    ]
    table = pd.DataFrame(rows, columns=["solver", "setting", "other_setting", "share"])
    return table.sort_values(["solver", "share"], ascending=[True, False], ignore_index=True)
