"""How far solvers end from the best design, and how fast they get there."""

import numpy as np
import pandas as pd

from mzd.analysis.pairing import interval, pair
from mzd.analysis.runs import TIE, Columns, as_list, groups, prepared

_COLUMNS = (
    "mean",
    "ci_low",
    "ci_high",
    "median",
    "worst",
    "at_best",
    "no_design",
    "problems",
    "left_out",
    "why",
)


def gap_table(runs: pd.DataFrame, by: Columns = ()) -> pd.DataFrame:
    """Gaps by solver and any settings, in separate rows to a proved optimum and to a best known cost.

    `at_best` is the share of runs that reach the reference. `no_design` counts the runs without a valid
    design, on problems for which some run has one.
    """
    runs = prepared(runs, *as_list(by), ignore=as_list(by))
    proved = runs["gap_is_exact"].groupby(runs["problem_id"]).transform("any")
    open_ = runs["valid"].groupby(runs["problem_id"]).transform("any") & ~proved
    settings = [name for name in as_list(by) if name.startswith("solver.")]
    rows = []
    for key, group in groups(
        runs.assign(proved=proved, open=open_), [name for name in as_list(by) if name not in settings]
    ):
        hopeless = ~group["proved"] & ~group["open"]
        references = [name for name in ("proved", "open") if group[name].any()]
        for reference in references:
            # Problems without any design are accounted for once, in the first table.
            part = group[group[reference] | (hopeless & (reference == references[0]))]
            name = "optimum" if reference == "proved" else "best known"
            rows += [key | row | {"reference": name} for row in _summaries(part, settings)]
    return pd.DataFrame(rows, columns=[*as_list(by), "solver", "reference", *_COLUMNS])


def _summaries(runs: pd.DataFrame, settings: list[str]) -> list[dict[str, object]]:
    solvers = runs.groupby(["label", *settings], dropna=False).ngroup()
    gaps = pair(runs, runs["gap"], runs["problem_id"], solvers)
    counted = runs["problem_id"].isin(gaps.values.index)
    hits = (runs["gap"] <= TIE)[counted].groupby([solvers, runs["problem_id"]]).mean().groupby(level=0).mean()
    means, missed = gaps.by_instance(), (runs["proved"] | runs["open"]) & ~runs["valid"]
    return [
        {"solver": group["label"].iloc[0], **{name: group[name].iloc[0] for name in settings}}
        | {"mean": means[solver].mean(), **interval(means[solver])}
        | {"median": gaps.values[solver].dropna().median(), "worst": gaps.values[solver].max()}
        | {"at_best": hits.get(solver, np.nan), "no_design": int(missed[group.index].sum()), **gaps.coverage}
        for solver, group in runs.groupby(solvers)
    ]


def convergence(runs: pd.DataFrame, traces: pd.DataFrame, points: int = 40) -> pd.DataFrame:
    """Best cost against time: the median gap over problems, infinite while most have no valid design yet."""
    runs = prepared(runs)
    common = pair(runs, runs["gap"], runs["problem_id"], runs["label"]).values.index
    finds_any = runs["gap"].notna().groupby(runs["label"]).transform("any")
    runs = runs[runs["problem_id"].isin(common) & finds_any].reset_index(drop=True)
    position = pd.Index(runs["run_id"]).get_indexer(traces["run_id"])
    known = (position >= 0) & traces["objective"].notna().to_numpy()
    position, seconds, costs = (
        position[known],
        *(traces[name].to_numpy()[known] for name in ("seconds", "objective")),
    )
    if not known.any():
        return pd.DataFrame(columns=["solver", "seconds", "gap", "with_design"])
    times = np.geomspace(max(seconds.min(), 1e-5), max(seconds.max(), 2e-5), points)
    best = np.full((len(runs), points), np.inf)
    np.minimum.at(best, (position, np.minimum(np.searchsorted(times, seconds), points - 1)), costs)
    best = np.minimum.accumulate(best, axis=1)
    least = (runs["objective"] / (1 + runs["gap"])).groupby(runs["problem_id"]).transform("min")
    reference = least.to_numpy()[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps = np.where(best <= reference, 0, np.minimum(best / reference - 1, 1e100))
    problems = pd.DataFrame(gaps).groupby([runs["label"], runs["problem_id"]]).mean()
    frames = [
        pd.DataFrame(
            {"solver": label, "seconds": times, "gap": table.median(), "with_design": (table < 1e50).mean()}
        )
        for label, table in problems.groupby(level=0)
    ]
    curves = pd.concat(frames, ignore_index=True)
    return curves.assign(gap=curves["gap"].mask(curves["gap"] > 1e50, np.inf))
