"""How far solvers end from the best design, and how fast they get there."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mzd.analysis.grouping import Columns, as_list, focused, groups
from mzd.analysis.intervals import interval
from mzd.analysis.pairing import measured, pair
from mzd.analysis.runs import TIE, published_references
from mzd.network.arrays import Ints

REFERENCES = {
    "optimum": "a proved optimum",
    "published": "a published cost",
    "best known": "the best known cost",
}
_TRACED = ("seconds", "objective")
# Stands for the gap of a run without a design, so that means stay finite.
_NO_DESIGN = 1e100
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
    """Summarise the gaps by solver, and by any settings in `by`.

    Each kind of reference has its own rows: a proved optimum, a published cost, or the best known cost.

    `median` and `worst` are over problems, with seeds averaged; `worst_run` is that of a single run.
    `at_best` is the share of runs that reach the reference. `no_design` counts the runs without a valid
    design, on problems for which some run has one.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        by: A column or several, for a row at each of their values.
    """
    runs = focused(runs, *as_list(by), ignore=as_list(by))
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
            # Problems without any design are counted once, under the first reference.
            included = [name, ""] if name == references[0] else [name]
            part = group[group["reference"].isin(included)]
            rows += [key | row | {"reference": name} for row in _summaries(part, settings)]
    return pd.DataFrame(rows, columns=[*as_list(by), "solver", "reference", *_COLUMNS])


def _summaries(runs: pd.DataFrame, settings: list[str]) -> Iterator[dict[str, object]]:
    """Yield a row of `gap_table` for each solver and combination of its `settings`."""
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
    """Each solver's median gap over the problems, at a series of times.

    The gap is that of the best cost so far. It is infinite while most problems have no valid design yet.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        traces: From `mzd.load_traces`.
        points: How many times to give the gap at.
    """
    runs = focused(runs, "run_id")
    compared = pair(runs, runs["gap"], runs["problem_id"], runs["label"]).main
    counts = compared.counts(runs["problem_id"], runs["label"]).to_numpy()
    position = _positions(traces["run_id"], runs["run_id"])
    known = (position >= 0) & np.append(counts, False)[position] & traces["objective"].notna().to_numpy()
    if not known.any():
        return pd.DataFrame(columns=["solver", "seconds", "gap", "with_design"])
    position, seconds, costs = position[known], *(traces[name].to_numpy()[known] for name in _TRACED)
    times = np.geomspace(max(seconds.min(), 1e-5), max(seconds.max(), 2e-5), points)
    moments = np.minimum(np.searchsorted(times, seconds), points - 1)
    # Nothing checks a solver's trace, so it counts only down to the cost that the evaluator found.
    costs = np.maximum(costs, measured(runs, "objective").fillna(np.inf).to_numpy()[position])
    least = (runs["objective"] / (1 + runs["gap"]))[counts].groupby(runs["problem_id"]).transform("min")
    reference = least.reindex(runs.index).to_numpy(float)[position]
    with np.errstate(divide="ignore", invalid="ignore"):
        reached = np.where(costs <= reference, 0, np.minimum(costs / reference - 1, _NO_DESIGN))
    cells = runs["label"][counts].groupby([runs["label"], runs["problem_id"]])
    cell_of, sizes, labels = cells.ngroup().to_numpy(), cells.size().to_numpy(), cells.first()
    spans, gaps, rows = labels.groupby(labels.to_numpy()).indices, np.full(len(runs), _NO_DESIGN), []
    for moment, time in enumerate(times):
        np.minimum.at(gaps, position[moments == moment], reached[moments == moment])
        means = np.bincount(cell_of, gaps[counts]) / sizes
        rows += [
            (label, time, np.median(means[at]), (means[at] < 1e50).mean()) for label, at in spans.items()
        ]
    curves = pd.DataFrame(rows, columns=["solver", "seconds", "gap", "with_design"])
    curves = curves.sort_values("solver", kind="stable", ignore_index=True)
    return curves.assign(gap=curves["gap"].mask(curves["gap"] > 1e50, np.inf))


def _positions(ids: pd.Series, among: pd.Series) -> Ints:
    """The position of each id in `among`, or -1. Arrow finds them without making Python strings."""
    found = pc.index_in(pa.array(ids, pa.large_string()), pa.array(among, pa.large_string()))
    positions: Ints = found.fill_null(-1).to_numpy()
    return positions
