"""How long solvers take."""

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.analysis.grouping import Columns, as_list, focused, groups
from mzd.analysis.pairing import measured, pair
from mzd.analysis.runs import FAILURES, REFUTED, has_answer, is_at_limit, is_over_limit

_COLUMNS = (
    "geomean",
    "median",
    "longest",
    "runs",
    "proved",
    "at_limit",
    "failed",
    "problems",
    "left_out",
    "why",
    "longest_run",
    "over_limit",
    "refuted",
)


def runtime_table(runs: pd.DataFrame, by: Columns = (), shift: float = 0.01) -> pd.DataFrame:
    """Summarise the seconds by solver, and by any settings in `by`.

    `geomean` is the geometric mean, shifted by `shift` seconds. Seeds are averaged first, except in
    `longest_run`. A run that used up its limit counts in `at_limit` and with the time it took, which makes
    the means lower bounds. Problems that the quick checks found infeasible never reached a solver, and are
    left out. So are those on which a solver gave up or was refuted.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        by: A column or several, for a row at each of their values.
        shift: Seconds, which keep tiny times from dominating the geometric mean.
    """
    runs = focused(runs, *as_list(by), ignore=as_list(by))
    rows = []
    for key, group in groups(runs, by):
        times = pair(group, measured(group, "seconds"), group["problem_id"], group["label"])
        counted = measured(group, "seconds").where(times.counts(group["problem_id"], group["label"]))
        coverages = times.coverages()
        for label, own in group.groupby("label"):
            at_limit, over_limit = is_at_limit(own), is_over_limit(own)
            seconds, reached = times.values[label].dropna(), own["method"].ne("quick check")
            rows.append(
                key
                | {"solver": label, "geomean": np.exp(np.log(seconds + shift).mean()) - shift}
                | {"median": seconds.median(), "longest": seconds.max(), "runs": int(reached.sum())}
                | {
                    "proved": int(
                        (own["outcome"].isin(["optimal", "infeasible"]) & reached & ~over_limit).sum()
                    )
                }
                | {"at_limit": int(at_limit.sum()), "over_limit": int(over_limit.sum())}
                | {"failed": int((own["status"].isin(FAILURES) & ~at_limit).sum())}
                | {"longest_run": counted[own.index].max(), "refuted": int(own["outcome"].eq(REFUTED).sum())}
                | coverages[label]
            )
    return pd.DataFrame(rows, columns=[*as_list(by), "solver", *_COLUMNS])


def growth(runs: pd.DataFrame, size: str = "n_nodes") -> pd.DataFrame:
    """Fit each solver's time as a power of the size, and give the `exponent`.

    Only the sizes at which none of the solver's runs failed or reached the time limit are used.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        size: The column that measures an instance.
    """
    times = runtime_table(runs, size, shift=0).dropna(subset=[size])
    rows = []
    for solver, table in times[(times["at_limit"] + times["failed"] == 0) & (times["geomean"] > 0)].groupby(
        "solver"
    ):
        if len(table) > 1:
            fit = scipy.stats.linregress(np.log(table[size].astype(float)), np.log(table["geomean"]))
            rows.append((solver, fit.slope, table[size].min(), table[size].max()))
    return pd.DataFrame(rows, columns=["solver", "exponent", "smallest", "largest"])


def performance_profile(runs: pd.DataFrame, within: float = 1e-4) -> pd.DataFrame:
    """The share of problems that each solver solves within `ratio` times the fastest solver's time.

    A run solves a problem if it ends within its limit, unrefuted, with a proof of infeasibility or a gap of
    at most `within`. A solver solves it if all its seeds do.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        within: The gap up to which a run has solved its problem.
    """
    runs = focused(runs)
    runs = runs[runs["method"].ne("quick check")]
    solved = (
        has_answer(runs) & ~is_at_limit(runs) & (runs["status"].eq("infeasible") | (runs["gap"] <= within))
    )
    seconds = runs["seconds"].astype(float).clip(lower=1e-6).where(solved, 1e100)
    times = pair(runs, seconds, runs["problem_id"], runs["label"]).main.values
    ratios = times.div(times.min(axis=1), axis=0).where(times < 1e50)
    frames = [pd.DataFrame(columns=["solver", "ratio", "share"])] if ratios.empty else []
    for label, column in ratios.items() if len(ratios) else ():
        steps = np.unique([1.0, *column.dropna()])
        shares = np.searchsorted(np.sort(column.dropna()), steps, side="right") / len(column)
        frames.append(pd.DataFrame({"solver": label, "ratio": steps, "share": shares}))
    return pd.concat(frames, ignore_index=True)
