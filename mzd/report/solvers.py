"""The sections that compare solvers."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from mzd import analysis, plots
from mzd.analysis.gaps import REFERENCES, is_only_own_best, own_best_sentences
from mzd.analysis.overview import MOST_LEVELS
from mzd.analysis.paper_table import MEASURES, SOLVED
from mzd.analysis.runs import USUAL_TOLERANCE
from mzd.analysis.wording import PERCENT
from mzd.errors import counted
from mzd.plots.results import fully_run
from mzd.report.blocks import Block, Picture, ResultsTable, Table
from mzd.report.figures import Plot
from mzd.report.runs import StudyView

_GAPS = dict.fromkeys(("mean", "ci_low", "ci_high", "median", "worst", "worst_run"), PERCENT)


def results(view: StudyView) -> Iterator[Block]:
    """The section with the table for a paper: by size if that varies, and else by the first axis."""
    runs = view.runs
    by = "n_nodes" if 1 < runs["n_nodes"].nunique() <= MOST_LEVELS else view.problem_axes[:1]
    if runs["gap"].notna().any():
        table = analysis.results_table(
            runs, by, [name for name in (*MEASURES, SOLVED) if name in (*runs, SOLVED)]
        )
        caption = "Means with seeds averaged first, and the best in bold. Solved counts the proofs."
        yield ResultsTable("results", caption, table)


def gaps(view: StudyView) -> Iterator[Block]:
    """The section on each solver's gaps, overall and along each axis of the problems."""
    runs = view.runs
    if runs["gap"].isna().all():
        yield "No run found a valid design, so there are no gaps or designs to report."
        return
    if not (view.several or (runs["gap"] > 0).any() or (runs["certified_gap"] > USUAL_TOLERANCE).any()):
        return
    yield (
        "A gap is the cost above the reference: a proved optimum, else a published cost, else the best valid "
        "design of the same problem. Seeds are averaged first. Intervals are over instances, and rough where "
        "the values are too few, too tied or too skewed to vouch for 95%. Rows can be compared only if they "
        "cover the same problems. A certified gap is between a design and the bound of the same run."
    )
    yield from own_best_sentences(view.gap_table)
    proofs = runs[runs["outcome"].eq("optimal")]
    slack = proofs["certified_gap"].groupby(proofs["problem_id"]).min().max()
    if slack > USUAL_TOLERANCE:
        yield f"Some optima are proved only to within {slack:.2%}, so true gaps may be that much larger."
    yield Table("gap", "Gap by solver.", view.gap_table, _GAPS)
    for axis in view.problem_axes:
        table = analysis.gap_table(runs, axis)
        if panels := _gap_panels(table, axis):
            caption = f"Mean gap by {view.named(axis)}.{view.figure_note}"
            yield Picture(f"gap_by_{axis}", caption, view.painter.figure(panels))
        yield Table(f"gap_by_{axis}", f"Gap by {view.named(axis)}.", table, _GAPS)


def _gap_panels(table: pd.DataFrame, axis: str) -> list[tuple[Plot, pd.DataFrame]]:
    """A panel for each reference at which the gaps say something, and one for the open certified gaps."""
    table, plot = (
        fully_run(table[table["reference"].isin(REFERENCES)], [axis, "reference"]),
        partial(plots.gaps, by=axis),
    )
    panels: list[tuple[Plot, pd.DataFrame]] = [
        (plot, part) for _, part in table.groupby("reference") if not is_only_own_best(part).all()
    ]
    unproved = table[table["reference"].ne("optimum") & table["certified_gap"].notna()]
    if len(unproved) and not unproved.duplicated([axis, "solver"]).any():
        panels.append((partial(plot, certified=True), unproved))
    return panels


def _coverage_of(curves: pd.DataFrame) -> str:
    """A sentence on the problems that a profile or a convergence curve covers."""
    why = f" Left out: {curves.attrs['why']}." if curves.attrs["why"] else ""
    return f"It covers {counted(curves.attrs['problems'], 'problem')}.{why}"


def runtime(view: StudyView) -> Iterator[Block]:
    """The section on times: by solver and by size, the performance profile, and cost against time."""
    runs = view.runs
    if not (times := view.runtime_table)["runs"].any():
        return
    yield (
        "Seconds of solving alone, with seeds averaged first. The geometric mean is shifted by 0.01 s. A "
        "run that used up its time limit counts with the time that it took, which makes that row's means "
        "lower bounds. Problems on which a solver gave up are left out."
    )
    yield Table("runtime", "Seconds by solver.", times)
    if 1 < runs["n_nodes"].nunique() <= 5 * MOST_LEVELS:
        by_size = analysis.runtime_table(runs, "n_nodes").dropna(subset=["n_nodes"])
        if (by_size["geomean"] > 0).any():
            yield Picture(
                "runtime_by_size",
                f"Growth with size. An arrow marks a mean that a time limit cut short.{view.figure_note}",
                view.painter.figure([(plots.runtimes, fully_run(by_size, ["n_nodes"]))]),
            )
        yield Table("runtime_by_size", "Seconds by size.", by_size)
        yield Table("growth", "Time grows about as the number of nodes to this power.", analysis.growth(runs))
    if view.several and len(profile := analysis.performance_profile(runs)):
        caption = (
            "Performance profile: the share of problems solved to 0.01% within a ratio of the fastest "
            f"solver's time. {_coverage_of(profile)}{view.figure_note}"
        )
        yield Picture("profile", caption, view.painter.figure([(plots.profile, profile)]))
    curves = analysis.convergence(runs, view.read_traces())
    if len(curves := curves[np.isfinite(curves["gap"].astype(float))]):
        reference = (
            "the optimum"
            if runs["gap_is_exact"][runs["gap"].notna()].all()
            else "the best known cost, proved or not"
        )
        figure = view.painter.figure([(plots.convergence, curves)])
        caption = f"Best cost against time: the median gap to {reference}. {_coverage_of(curves)}"
        yield Picture("convergence", caption + view.figure_note, figure)


def pairwise_comparisons(view: StudyView) -> Iterator[Block]:
    """The section that compares solvers in pairs, or each with the best if there are over five."""
    if view.several and view.runs["gap"].notna().any():
        yield (
            "Paired on the problems that both have a value for; the lower wins. The difference is relative "
            "to the larger value. The test is Wilcoxon's over instances, and Holm's correction covers the "
            "table."
        )
        against = view.best if view.labels.nunique() > 5 else None
        for measure, name in (
            ("objective", "Cost"),
            ("seconds", "Time, with runs at a limit counted as they stood"),
            *((metric, metric) for metric in view.metrics),
        ):
            table = analysis.compare(view.runs, measure, against)
            yield Table(
                f"compare_{measure}",
                f"{name}.",
                table[table["problems"] > 0] if measure in view.metrics else table,
            )
