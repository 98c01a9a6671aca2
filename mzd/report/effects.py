"""The sections on the designs, and on what the settings do to them."""

import itertools
from collections.abc import Iterator

import pandas as pd

from mzd import analysis
from mzd.analysis.designs import THESIS_MEASURES
from mzd.analysis.effects import effects_on
from mzd.analysis.grouping import added_columns, numbered, problem_axes, shown
from mzd.analysis.overview import present
from mzd.analysis.wording import PERCENT, is_fraction, words_for
from mzd.network.driving import STEADY_STATE
from mzd.plots.results import fully_run
from mzd.report.blocks import Block, Picture, Table
from mzd.report.figures import fronts_figure
from mzd.report.runs import StudyView

_DESIGN_MEASURES = (
    "objective",
    "n_hubs",
    "local_mean",
    "lane_mean",
    "circuity_mean",
    "imbalance_mean",
    "direct_share",
)
_TIME_MEASURES = ("home_daily_share", "flow_hours_mean", "distance_per_shift")
_DRIVER_MEASURES = (*_TIME_MEASURES, "tour_variation")
_MOST_ROWS = 2000


def designs(view: StudyView) -> Iterator[Block]:
    """The section with the mean measures of the designs."""
    runs, settings = view.runs, problem_axes(view.runs)
    families = numbered(runs, [name for name in settings if name.startswith("instance")]).max()
    if runs["gap"].notna().any() and families < _MOST_ROWS / 4:
        table = analysis.design_table(runs, [*THESIS_MEASURES, *added_columns(runs)])
        all_zero = [name for name in ("direct_share", "gap") if not (table[name] > 0).any()]
        yield (
            "Means over the instances with a valid design in every row that shares their instance "
            "settings. Tours are weighted by truckloads; point to point is the tour without relays."
        )
        yield Table("designs", "The designs, in the columns of the thesis.", table.drop(columns=all_zero))


def effects(view: StudyView) -> Iterator[Block]:
    """The section on the grid's axes: their importance, the effect of each, and the cost by pairs of them."""
    best = view.best_runs
    if view.problem_axes and best["gap"].notna().any():
        yield (
            f"Designs are those of {view.best}. Each setting is compared on the problems with a valid "
            "design at all of its values, so that infeasible instances cannot pass for a fall in cost."
        )
        ranking = analysis.importance(best)
        if len(ranking := ranking[ranking["setting"].isin(view.shown_axes)]) > 1:
            yield Table("importance", "What moves the cost most.", ranking.drop(columns="share"))
    measures = present(best, *_DESIGN_MEASURES, *_DRIVER_MEASURES) + view.added + view.metrics
    if view.problem_axes and present(best, *_TIME_MEASURES):
        yield STEADY_STATE
    for axis in view.shown_axes:
        yield from (
            _effect(view, view.runs, axis, ["gap", "seconds", *view.metrics])
            if axis.startswith("solver.")
            else _effect(view, best, axis, measures)
        )
    for rows, columns in itertools.islice(itertools.combinations(view.problem_axes, 2), 3):
        cells = fully_run(analysis.two_way(best, rows, columns), ["solver"]).dropna(subset=["mean"])
        if len(cells) > max(cells[rows].nunique(), cells[columns].nunique()):
            square = cells.pivot(index=rows, columns=columns, values="mean").rename(
                columns=lambda value, name=columns: f"{name.partition('.')[2] or name}={shown(value)}"
            )
            caption = (
                f"Mean cost over {cells['problems'].iloc[0]} problems; "
                f"{cells['why'].iloc[0] or 'none'} left out."
            )
            yield Table(
                f"cost_by_{rows}_and_{columns}", caption, square.rename_axis(columns=None).reset_index()
            )


def trade_offs(view: StudyView) -> Iterator[Block]:
    """The section with the Pareto fronts of cost against other measures."""
    measures = [
        "local_mean",
        "lane_mean",
        "circuity_mean",
        "imbalance_mean",
        *present(view.runs, *_DRIVER_MEASURES),
    ]
    fronts = {name: analysis.pareto_front(view.runs, name) for name in measures}
    if fronts := {name: table for name, table in fronts.items() if len(table) > 1}:
        if any(axis.endswith("_weight") for axis in view.problem_axes):
            yield "Costs here leave out the charges for imbalance and circuity, so that weights compare."
        yield Picture(
            "pareto",
            "A point for each model; the filled ones are on the Pareto front.",
            fronts_figure(fronts),
        )
        for name, table in fronts.items():
            yield Table(
                f"pareto_{name}",
                f"The front of cost against {words_for(name)}.",
                table[table["on_front"]].drop(columns="on_front"),
            )


def _effect(view: StudyView, runs: pd.DataFrame, axis: str, measures: list[str]) -> Iterator[Block]:
    """A figure of the measures along an axis, and a table of the first measure that has values."""
    every = effects_on(runs, axis, measures)
    tables = {name: table for name, table in every.items() if table["mean"].notna().any()}
    if tables:
        note = view.figure_note if axis.startswith("solver.") else ""
        yield Picture(
            f"effect_of_{axis}",
            f"Paired means by {view.named(axis)}, with the 95% interval of each change from the first.{note}",
            view.painter.effects(tables, axis),
        )
        name, table = next(iter(tables.items()))
        formats = dict.fromkeys(("mean", "change", "ci_low", "ci_high"), PERCENT) if is_fraction(name) else {}
        yield Table(
            f"effect_of_{axis}",
            f"Effect of {view.named(axis)} on the {words_for(name)}, with the change from its first value.",
            table,
            formats,
        )
