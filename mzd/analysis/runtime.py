"""How long solvers take."""

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.analysis.pairing import measured, pair
from mzd.analysis.runs import FAILURES, Columns, as_list, groups, prepared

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
)


def _at_limit(runs: pd.DataFrame) -> pd.Series:
    return runs["stopped_by"].eq("time_limit") | runs["status"].eq("timeout")


def runtime_table(runs: pd.DataFrame, by: Columns = (), shift: float = 0.01) -> pd.DataFrame:
    """Seconds by solver and any settings; `geomean` is shifted by `shift` seconds.

    A run stopped by its limit counts in `at_limit` and with the time it took, which makes the means lower
    bounds. Problems that the quick checks found infeasible never reached a solver, and are left out.
    """
    runs = prepared(runs, *as_list(by), ignore=as_list(by))
    rows = []
    for key, group in groups(runs, by):
        times = pair(group, measured(group, "seconds"), group["problem_id"], group["label"])
        for label, own in group.groupby("label"):
            seconds, reached = times.values[label].dropna(), own["method"].ne("quick check")
            rows.append(
                key
                | {"solver": label, "geomean": np.exp(np.log(seconds + shift).mean()) - shift}
                | {"median": seconds.median(), "longest": seconds.max(), "runs": int(reached.sum())}
                | {"proved": int((own["status"].isin(["optimal", "infeasible"]) & reached).sum())}
                | {"at_limit": int(_at_limit(own).sum())}
                | {"failed": int((own["status"].isin(FAILURES) & ~_at_limit(own)).sum()), **times.coverage}
            )
    return pd.DataFrame(rows, columns=[*as_list(by), "solver", *_COLUMNS])


def growth(runs: pd.DataFrame, size: str = "n_nodes") -> pd.DataFrame:
    """The power of the size that each solver's time grows with, over the sizes where all its runs ended."""
    times = runtime_table(runs.dropna(subset=[size]), size, shift=0)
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

    A run solves a problem if it ends by itself, with a proof of infeasibility or a gap of at most `within`.
    """
    runs = prepared(runs)
    runs = runs[runs["method"].ne("quick check")]
    solved = (runs["status"].eq("infeasible") | (runs["gap"] <= within)) & ~_at_limit(runs)
    seconds = runs["seconds"].astype(float).clip(lower=1e-6).where(solved, 1e100)
    times = pair(runs, seconds, runs["problem_id"], runs["label"]).values
    ratios = times.div(times.min(axis=1), axis=0).where(times < 1e50)
    frames = [pd.DataFrame(columns=["solver", "ratio", "share"])] * ratios.empty
    for label, column in ratios.items() if len(ratios) else ():
        steps = np.unique([1.0, *column.dropna()])
        shares = np.searchsorted(np.sort(column.dropna()), steps, side="right") / len(column)
        frames.append(pd.DataFrame({"solver": label, "ratio": steps, "share": shares}))
    return pd.concat(frames, ignore_index=True)
