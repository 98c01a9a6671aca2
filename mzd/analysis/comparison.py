"""Solver against solver, on the same problems."""

import itertools

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.analysis.pairing import measured, pair
from mzd.analysis.runs import TIE, is_fraction, prepared
from mzd.errors import InputError, listing

_COLUMNS = (
    "solver",
    "rival",
    "wins",
    "ties",
    "losses",
    "difference",
    "p_value",
    "problems",
    "left_out",
    "why",
)


def compare(runs: pd.DataFrame, measure: str = "objective", against: str | None = None) -> pd.DataFrame:
    """Every two solvers, or each `against` one. The lower `measure` wins.

    `difference` is the mean of (solver - rival) over the larger of the two. `p_value` is Wilcoxon's
    signed-rank test on those differences, one for each instance; `p_holm` corrects it for all the rows.
    """
    runs = prepared(runs, measure)
    labels = sorted(runs["label"].unique())
    if against is not None and against not in labels:
        raise InputError(f"against={against!r} is not one of the solvers: {listing(labels, 20)}.")
    duels = (
        itertools.combinations(labels, 2)
        if against is None
        else ((one, against) for one in labels if one != against)
    )
    rows = []
    for solver, rival in duels:
        both = runs[runs["label"].isin([solver, rival])]
        paired = pair(both, measured(both, measure), both["problem_id"], both["label"])
        values = paired.values.dropna()
        differences = ((values[solver] - values[rival]) / values.abs().max(axis=1)).fillna(0)
        noise = is_fraction(measure) & ((values[solver] - values[rival]).abs() <= TIE)
        differences = differences.mask((differences.abs() <= TIE) | noise, 0)
        means = differences.groupby(paired.units).mean()
        p_value = (
            scipy.stats.wilcoxon(means[means != 0]).pvalue if means.any() else 1.0 if len(means) else np.nan
        )
        outcomes = ((differences < 0).sum(), (differences == 0).sum(), (differences > 0).sum())
        left_out = paired.left_out + len(paired.values) - len(values)
        why = paired.why if len(values) == len(paired.values) else "one of the two has no value"
        rows.append((solver, rival, *outcomes, means.mean(), p_value, len(values), left_out, why))
    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    table.insert(7, "p_holm", _holm(table["p_value"].astype(float)))
    return table


def _holm(p_values: pd.Series) -> pd.Series:
    ordered = p_values.dropna().sort_values()
    return (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1).reindex(p_values.index)
