"""How long solvers take."""

from collections import Counter

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.analysis.grouping import Columns, as_list, focused, groups, split
from mzd.analysis.pairing import Coverage, Pairing, measured, with_coverage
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
    "runs_left_out",
)


def runtime_table(runs: pd.DataFrame, by: Columns = (), shift: float = 0.01) -> pd.DataFrame:
    """Summarise the seconds by solver, and by any settings in `by`.

    `geomean` is the geometric mean, shifted by `shift` seconds. Seeds are averaged first, except in
    `longest_run`. A run that used up its limit counts in `at_limit` and with the time it took, which makes
    the means lower bounds. Problems that the quick checks found infeasible never reached a solver, and are
    left out. So are those on which a solver gave up or was refuted, though `longest` and `longest_run` cover
    all of a solver's own times. `runs` counts all that reached the solver, even if they are left out.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        by: A column or several, for a row at each of their values.
        shift: Seconds, which keep tiny times from dominating the geometric mean.
    """
    runs = focused(runs, *as_list(by), ignore=as_list(by))
    rows = []
    for key, group in groups(runs, by):
        seconds = measured(group, "seconds")
        times = Pairing(group, seconds, group["problem_id"], group["label"])
        for label, own in split(group, group["label"]):
            at_limit, over_limit = is_at_limit(own), is_over_limit(own)
            paired, reached = times.paired[label].dropna(), own["method"].ne("quick check")
            figures = {
                "geomean": np.exp(np.log(paired + shift).mean()) - shift,
                "median": paired.median(),
                "longest": times.unpaired[label].max(),
                "longest_run": seconds[own.index].max(),
                "runs": int(reached.sum()),
                "proved": int((own["outcome"].isin(["optimal", "infeasible"]) & reached & ~over_limit).sum()),
                "at_limit": int(at_limit.sum()),
                "over_limit": int(over_limit.sum()),
                "failed": int((own["status"].isin(FAILURES) & ~at_limit).sum()),
                "refuted": int(own["outcome"].eq(REFUTED).sum()),
            }
            rows.append({**key, "solver": label, **figures, **times.coverage(label)._asdict()})
    return pd.DataFrame(rows, columns=[*as_list(by), "solver", *_COLUMNS])


def growth(runs: pd.DataFrame, size: str = "n_nodes") -> pd.DataFrame:
    """Fit each solver's time as a power of the size, and give the `exponent`.

    Only the sizes at which none of the solver's runs failed or reached the time limit are used. A
    solver that ran at one size has no row.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        size: The column that measures an instance.
    """
    rows = []
    runs = focused(runs, size, ignore=[size])
    for label, own in split(runs, runs["label"]):
        sizes, problems = own[size].astype(float), own["problem_id"]
        if sizes.nunique() < 2:
            continue
        is_cut_short = sizes.isin(sizes[is_at_limit(own) | own["status"].isin(FAILURES)])
        seconds = measured(own, "seconds").where(lambda seconds: seconds > 0)
        is_used = seconds.notna() & ~is_cut_short & (sizes > 0)
        logs = np.log(seconds[is_used].groupby([sizes, problems]).mean())
        by_size = logs.groupby(level=0).mean()
        slope = scipy.stats.linregress(np.log(by_size.index), by_size).slope if len(by_size) > 1 else np.nan
        reasons = np.where(is_cut_short, "at a size with a failure or a limit", "without a time")
        lacking = pd.Series(reasons, own.index)[~problems.isin(problems[is_used])].groupby(problems).min()
        coverage = Coverage.of(len(logs), Counter(lacking), (~is_used).sum())
        rows.append((label, slope, own[size][is_used].min(), own[size][is_used].max(), *coverage))
    return pd.DataFrame(rows, columns=["solver", "exponent", "smallest", "largest", *Coverage._fields])


def performance_profile(runs: pd.DataFrame, within: float = 1e-4) -> pd.DataFrame:
    """The share of problems that each solver solves within `ratio` times the fastest solver's time.

    A run solves a problem if it ends within its limit, unrefuted, with a proof of infeasibility or a gap of
    at most `within`. A solver solves it if all its seeds do. The table's `attrs` say how many problems it
    covers, and what it leaves out.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        within: The gap up to which a run has solved its problem.
    """
    runs = focused(runs)
    solved = (
        has_answer(runs) & ~is_at_limit(runs) & (runs["status"].eq("infeasible") | (runs["gap"] <= within))
    )
    seconds = runs["seconds"].astype(float).clip(lower=1e-6).where(solved, 1e100)
    pairing = Pairing(
        runs, seconds.where(runs["method"].ne("quick check")), runs["problem_id"], runs["label"]
    )
    times = pairing.main
    ratios = times.div(times.min(axis=1), axis=0).where(times < 1e50)
    frames = [pd.DataFrame(columns=["solver", "ratio", "share"])] if ratios.empty else []
    for label, column in ratios.items() if len(ratios) else ():
        steps = np.unique([1.0, *column.dropna()])
        shares = np.searchsorted(np.sort(column.dropna()), steps, side="right") / len(column)
        frames.append(pd.DataFrame({"solver": label, "ratio": steps, "share": shares}))
    return with_coverage(pd.concat(frames, ignore_index=True), pairing.main_coverage("solver"))
