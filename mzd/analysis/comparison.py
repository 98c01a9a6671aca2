"""Compares solvers two at a time, on the same problems."""

import itertools

import numpy as np
import pandas as pd

from mzd.analysis.contrasts import signed_rank_test
from mzd.analysis.grouping import focused
from mzd.analysis.pairing import Coverage, Pairing, measured
from mzd.analysis.runs import TIE
from mzd.analysis.wording import is_fraction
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
    "runs_left_out",
)


def compare(runs: pd.DataFrame, measure: str = "objective", against: str | None = None) -> pd.DataFrame:
    """Compare every two solvers, or each solver `against` one. The lower `measure` wins.

    `difference` is the mean of (solver - rival) divided by the larger of the two values. `p_value` is from
    Wilcoxon's signed-rank test on those differences, one for each instance. `p_holm` corrects it for the
    number of rows.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        measure: Any numeric column.
        against: A solver's label.
    """
    runs = focused(runs, measure)
    labels = sorted(runs["label"].unique())
    if against is not None and against not in labels:
        raise InputError(f"against={against!r} is not one of the solvers: {listing(labels, 20)}.")
    solver_pairs = (
        itertools.combinations(labels, 2)
        if against is None
        else ((one, against) for one in labels if one != against)
    )
    rows = []
    for solver, rival in solver_pairs:
        both = runs[runs["label"].isin([solver, rival])]
        differences, means, coverage = _differences(both, measure, solver, rival)
        even = _with_equal_seed_counts(both)
        tested = means if even is both else _differences(even, measure, solver, rival)[1]
        outcomes = ((differences < 0).sum(), (differences == 0).sum(), (differences > 0).sum())
        rows.append((solver, rival, *outcomes, differences.mean(), signed_rank_test(tested), *coverage))
    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    table.insert(7, "p_holm", _holm(table["p_value"].astype(float)))
    return table


def _differences(
    both: pd.DataFrame, measure: str, solver: str, rival: str
) -> tuple[pd.Series, pd.Series, Coverage]:
    """The relative differences by problem, their means by network, and what they cover."""
    pairing = Pairing(both, measured(both, measure), both["problem_id"], both["label"])
    values = pairing.paired.dropna()
    differences = ((values[solver] - values[rival]) / values.abs().max(axis=1)).fillna(0)
    noise = is_fraction(measure) & ((values[solver] - values[rival]).abs() <= TIE)
    differences = differences.mask((differences.abs() <= TIE) | noise, 0)
    return differences, differences.groupby(pairing.networks).mean(), pairing.coverage_of_all()


def _with_equal_seed_counts(both: pd.DataFrame) -> pd.DataFrame:
    """Drop runs so that both solvers have the same number of seeds on each problem.

    Skewed costs averaged over more seeds have a higher median, which the test would take for an effect.
    """
    if "solver.seed" not in both or both["solver.seed"].isna().any():
        return both
    seeds = both["solver.seed"].groupby([both["problem_id"], both["label"]])
    kept = seeds.rank(method="first") <= seeds.transform("size").groupby(both["problem_id"]).transform("min")
    return both if kept.all() else both[kept]


def _holm(p_values: pd.Series) -> pd.Series:
    """Correct p-values for the number of tests, by Holm's method."""
    ordered = p_values.dropna().sort_values()
    return (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1).reindex(p_values.index)
