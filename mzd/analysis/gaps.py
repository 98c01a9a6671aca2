"""How far solvers end from the best design, and how fast they get there."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mzd.analysis.codes import first_positions
from mzd.analysis.grouping import Columns, as_list, focused, groups, numbered, split
from mzd.analysis.pairing import Pairing, measured, with_coverage
from mzd.analysis.runs import TIE, best_costs, published_references
from mzd.errors import counted
from mzd.network.arrays import Ints

REFERENCES = {
    "optimum": "a proved optimum",
    "published": "a published cost",
    "best known": "the best known cost",
}
# Stands for the reference where no problem has a valid design.
NO_REFERENCE = "none"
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
    "certified_gap",
    "worst_certified_gap",
    "own_best",
    "runs_left_out",
)


def reference_kinds(runs: pd.DataFrame) -> pd.Categorical:
    """For each prepared run, what its gap is measured against: one of `REFERENCES`, or `NO_REFERENCE`."""
    proved = runs["gap_is_exact"].groupby(runs["problem_id"]).transform("any")
    open_ = runs["valid"].groupby(runs["problem_id"]).transform("any") & ~proved
    codes = np.select([proved, open_ & published_references(runs).notna(), open_], [0, 1, 2], 3)
    return pd.Categorical.from_codes(codes, pd.Index([*REFERENCES, NO_REFERENCE]))


def gap_table(runs: pd.DataFrame, by: Columns = ()) -> pd.DataFrame:
    """Summarise the gaps by solver, and by any settings in `by`.

    Each kind of reference has its own rows: a proved optimum, a published cost, or the best known cost.

    `mean` and `median` are over the problems that the solvers share, with seeds averaged. `at_best` is the
    share of runs on those that reach the reference. `own_best` counts those on which the reference is a best
    known cost that no other solver reached: a gap of 0 to it says nothing of quality.

    The other figures cover all of a solver's runs. `worst` is its worst problem and `worst_run` its worst
    run. `certified_gap` is the mean over the problems on which it has a design and a bound. `no_design`
    counts its runs without a valid design, on problems for which some run has one.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        by: A column or several, for a row at each of their values.
    """
    runs = focused(runs, *as_list(by), ignore=as_list(by))
    kinds = reference_kinds(runs)
    settings = [name for name in as_list(by) if name.startswith("solver.")]
    rows = []
    for key, group in groups(
        runs.assign(reference=kinds), [name for name in as_list(by) if name not in settings]
    ):
        references = [name for name in REFERENCES if group["reference"].eq(name).any()] or [NO_REFERENCE]
        for name in references:
            # Problems without any design are counted once, under the first reference.
            is_own = group["reference"].isin([name, NO_REFERENCE] if name == references[0] else [name])
            part = group if is_own.all() else group[is_own]
            rows += [key | row | {"reference": name} for row in _summaries(part, settings)]
    return pd.DataFrame(rows, columns=[*as_list(by), "solver", "reference", *_COLUMNS])


def _summaries(runs: pd.DataFrame, settings: list[str]) -> Iterator[dict[str, object]]:
    """Yield a row of `gap_table` for each solver and combination of its `settings`."""
    problems, solvers = runs["problem_id"], numbered(runs, ["label", *settings])
    gaps, is_at_best = Pairing(runs, runs["gap"], problems, solvers), runs["gap"] <= TIE
    shares_at_best = gaps.cell_means(is_at_best)
    sets_best = (shares_at_best > 0) & (shares_at_best > 0).sum(axis=1).eq(1).to_numpy()[:, None]
    for solver, own in split(runs, solvers):
        paired, in_mean = (
            gaps.paired[solver].dropna(),
            own.loc[gaps.is_counted[own.index], ["outcome", "gap", "reference"]],
        )
        figures = gaps.interval(paired)
        if not (paired < 0).any():
            figures["ci_low"] = np.maximum(figures["ci_low"], 0)
        figures["ci_rough"] &= not (in_mean["outcome"].eq("optimal") & (in_mean["gap"] <= TIE)).all()
        is_best_known = in_mean["reference"].eq("best known").any()
        yield {
            "solver": own["label"].iloc[0],
            **{name: own[name].iloc[0] for name in settings},
            "mean": gaps.mean(paired),
            **figures,
            "median": paired.median(),
            "at_best": shares_at_best[solver][paired.index].mean(),
            "own_best": int(sets_best[solver][paired.index].sum()) if is_best_known else 0,
            "worst": gaps.unpaired[solver].max(),
            "worst_run": own["gap"].max(),
            "certified_gap": own["certified_gap"].groupby(own["problem_id"]).mean().mean(),
            "worst_certified_gap": own["certified_gap"].max(),
            "no_design": int((own["reference"].ne(NO_REFERENCE) & ~own["valid"]).sum()),
            **gaps.coverage(solver)._asdict(),
        }


def is_only_own_best(table: pd.DataFrame) -> pd.Series:
    """Whether each row of a `gap_table` has a mean of 0 only because its solver set every reference."""
    return (table["problems"] > 0) & table["own_best"].eq(table["problems"]) & (table["mean"] <= TIE)


def own_best_sentences(table: pd.DataFrame) -> Iterator[str]:
    """A sentence for each solver of a `gap_table` that is measured against costs which it alone reached."""
    for row in table[table["own_best"] > 0].itertuples():
        yield (
            f"On {row.own_best:,} of {counted(row.problems, 'problem')} only `{row.solver}` reached the best "
            "known cost, so its gap there does not say how far it is from the optimum."
        )


def certified_gap_table(runs: pd.DataFrame) -> pd.DataFrame:
    """The `mean` and `worst` certified gap of the prepared runs by solver, and the `problems` with one."""
    bounded = runs[["label", "problem_id", "certified_gap"]].dropna()
    by_problem = bounded.groupby(["label", "problem_id"])["certified_gap"].mean().groupby(level=0)
    worst = bounded.groupby("label")["certified_gap"].max()
    return pd.DataFrame({"mean": by_problem.mean(), "worst": worst, "problems": by_problem.size()})


def convergence(runs: pd.DataFrame, traces: pd.DataFrame, points: int = 40) -> pd.DataFrame:
    """Each solver's median gap over the problems, at a series of times.

    The gap is that of the best cost so far. It is infinite while most problems have no valid design yet.
    The table's `attrs` say how many problems it covers, and what it leaves out.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        traces: From `mzd.load_traces`.
        points: How many times to give the gap at.
    """
    runs = focused(runs, "run_id")
    pairing = Pairing(runs, runs["gap"], runs["problem_id"], runs["label"])
    counts = (runs["problem_id"].isin(pairing.main.index) & runs["label"].isin(pairing.main)).to_numpy()
    coverage = pairing.main_coverage("solver")._replace(runs_left_out=int((~counts).sum()))
    position = _positions(traces["run_id"], runs["run_id"])
    known = (position >= 0) & np.append(counts, False)[position] & traces["objective"].notna().to_numpy()
    if not known.any():
        return with_coverage(pd.DataFrame(columns=["solver", "seconds", "gap", "with_design"]), coverage)
    position, seconds, costs = position[known], *(traces[name].to_numpy()[known] for name in _TRACED)
    times = np.geomspace(max(seconds.min(), 1e-5), max(seconds.max(), 2e-5), points)
    moments = np.minimum(np.searchsorted(times, seconds), points - 1)
    # Nothing checks a solver's trace, so it counts only down to the cost that the evaluator found.
    costs = np.maximum(costs, measured(runs, "objective").fillna(np.inf).to_numpy()[position])
    least = (
        (runs["objective"] / (1 + runs["gap"] * np.sign(best_costs(runs))))[counts]
        .groupby(runs["problem_id"])
        .transform("min")
    )
    reference = least.reindex(runs.index).to_numpy(float)[position]
    with np.errstate(divide="ignore", invalid="ignore"):
        reached = np.where(costs <= reference, 0, np.minimum(np.abs(costs / reference - 1), _NO_DESIGN))
    cell_of = numbered(
        counted_runs := runs.loc[counts, ["label", "problem_id"]], ["label", "problem_id"]
    ).to_numpy()
    sizes, labels = np.bincount(cell_of), counted_runs["label"].take(first_positions(cell_of))
    spans, gaps, rows = labels.groupby(labels.array).indices, np.full(len(runs), _NO_DESIGN), []
    by_time = np.argsort(moments.astype(np.int32), kind="stable")
    for time, now in zip(
        times, np.split(by_time, np.cumsum(np.bincount(moments, minlength=points))), strict=False
    ):
        np.minimum.at(gaps, position[now], reached[now])
        means = np.bincount(cell_of, gaps[counts]) / sizes
        rows += [
            (label, time, np.median(means[at]), (means[at] < 1e50).mean()) for label, at in spans.items()
        ]
    curves = pd.DataFrame(rows, columns=["solver", "seconds", "gap", "with_design"])
    curves = curves.sort_values("solver", kind="stable", ignore_index=True)
    return with_coverage(curves.assign(gap=curves["gap"].mask(curves["gap"] > 1e50, np.inf)), coverage)


def _positions(ids: pd.Series, among: pd.Series) -> Ints:
    """The position of each id in `among`, or -1. Arrow finds them without making Python strings."""
    found = pc.index_in(pa.array(ids, pa.large_string()), pa.array(among, pa.large_string()))
    positions: Ints = found.fill_null(-1).to_numpy()
    return positions
