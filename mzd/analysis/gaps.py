"""How far solvers end from the best design, and how fast they get there."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mzd.analysis.grouping import Columns, as_list, groups, prepared
from mzd.analysis.intervals import interval
from mzd.analysis.pairing import measured, pair
from mzd.analysis.runs import TIE, published_references

REFERENCES = {
    "optimum": "a proved optimum",
    "published": "a published cost",
    "best known": "the best known cost",
}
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
    "worst_run",
    "ci_rough",
)


def gap_table(runs: pd.DataFrame, by: Columns = ()) -> pd.DataFrame:
    """Gaps by solver and any settings, in separate rows to a proved optimum, a published cost and the
    best known one.

    `median` and `worst` are over problems, with seeds averaged; `worst_run` is that of a single run.
    `at_best` is the share of runs that reach the reference. `no_design` counts the runs without a valid
    design, on problems for which some run has one.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        by: A column or several, for a row at each of their values.
    """
    runs = prepared(runs, *as_list(by), ignore=as_list(by))
    proved = runs["gap_is_exact"].groupby(runs["problem_id"]).transform("any")
    open_ = runs["valid"].groupby(runs["problem_id"]).transform("any") & ~proved
    settings = [name for name in as_list(by) if name.startswith("solver.")]
    kinds = np.select([proved, open_ & published_references(runs).notna(), open_], list(REFERENCES), "")
    rows = []
    for key, group in groups(
        runs.assign(reference=kinds), [name for name in as_list(by) if name not in settings]
    ):
        references = [name for name in REFERENCES if group["reference"].eq(name).any()]
        for name in references:
            # Problems without any design are accounted for once, in the first table.
            part = group[group["reference"].isin([name, *[""] * (name == references[0])])]
            rows += [key | row | {"reference": name} for row in _summaries(part, settings)]
    return pd.DataFrame(rows, columns=[*as_list(by), "solver", "reference", *_COLUMNS])


def _summaries(runs: pd.DataFrame, settings: list[str]) -> Iterator[dict[str, object]]:
    solvers = runs.groupby(["label", *settings], dropna=False).ngroup()
    gaps = pair(runs, runs["gap"], runs["problem_id"], solvers)
    counted, means, coverages = gaps.counts(runs["problem_id"], solvers), gaps.by_instance(), gaps.coverages()
    for solver, group in runs.groupby(solvers):
        own, by_problem = group[counted[group.index]], gaps.values[solver].dropna()
        bounds = interval(means[solver])
        if not (by_problem < 0).any():
            bounds["ci_low"] = np.maximum(bounds["ci_low"], 0)
        bounds["ci_rough"] &= not (own["outcome"].eq("optimal") & (own["gap"] <= TIE)).all()
        yield (
            {"solver": group["label"].iloc[0], **{name: group[name].iloc[0] for name in settings}}
            | {"mean": means[solver].mean(), **bounds, "median": by_problem.median()}
            | {"worst": by_problem.max(), "worst_run": own["gap"].max()}
            | {"at_best": (own["gap"] <= TIE).groupby(own["problem_id"]).mean().mean()}
            | {"no_design": int((group["reference"].ne("") & ~group["valid"]).sum())}
            | coverages[solver]
        )


def convergence(runs: pd.DataFrame, traces: pd.DataFrame, points: int = 40) -> pd.DataFrame:
    """Best cost against time: the median gap over problems, infinite while most have no valid design yet.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        traces: From `mzd.load_traces`.
        points: How many times to give the gap at.
    """
    runs = prepared(runs)
    compared = pair(runs, runs["gap"], runs["problem_id"], runs["label"]).main
    runs = runs[compared.counts(runs["problem_id"], runs["label"])].reset_index(drop=True)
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
    # A trace is the solver's word, so it counts only down to the cost that the evaluator found.
    final = measured(runs, "objective").fillna(np.inf).to_numpy()
    best = np.maximum(np.minimum.accumulate(best, axis=1), final[:, None])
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
