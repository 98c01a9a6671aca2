"""Figures of a study's results, with a line for each solver."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mzd import analysis
from mzd.analysis.gaps import REFERENCES
from mzd.analysis.grouping import Columns, as_list, numbered, sampled_settings
from mzd.errors import InputError, StudyWarning, counted, listing
from mzd.plots.axes import add_legend, given_or_new, label_axes, places_of
from mzd.plots.styles import Style, Styles

StylesBySolver = Mapping[str, Style] | None

_MOST_POINTS = 2000


def gaps(
    runs: pd.DataFrame,
    by: Columns = (),
    *,
    certified: bool = False,
    ax: Axes | None = None,
    styles: StylesBySolver = None,
) -> Axes:
    """Draw the mean gaps of `analysis.gap_table`, with their 95% intervals.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        by: The column along the x axis. Without one, the solvers stand there.
        certified: Draw the certified gaps instead.
        ax: The axes to draw on.
        styles: For any solver, keywords for Matplotlib's `plot` that replace ours.
    """
    x = _one_column(by) or "solver"
    table = _table_of(runs, lambda: analysis.gap_table(runs, by))
    table = table[table["reference"].isin(REFERENCES)]
    table = _comparable(table, ["reference"] if x == "solver" else [x, "reference"])
    references = table["reference"].unique()
    lines = table.assign(y=table["mean"], low=table["ci_low"], high=table["ci_high"])
    lines, y = (table.assign(y=table["certified_gap"]), "certified gap") if certified else (lines, "gap")
    if len(references) > 1:
        lines = lines.assign(name=lines["solver"] + ", to " + lines["reference"].astype(str))
    elif len(references) and not certified:
        y = f"gap to {references[0]}"
    return _draw(ax, lines, x, y, styles)


def runtimes(
    runs: pd.DataFrame,
    by: Columns = "n_nodes",
    shift: float = 0.01,
    *,
    ax: Axes | None = None,
    styles: StylesBySolver = None,
) -> Axes:
    """Draw the geometric mean times of `analysis.runtime_table`. An arrow marks one that a limit cut short.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        by: The column along the x axis.
        shift: Seconds, which keep tiny times from dominating the geometric mean.
        ax: The axes to draw on.
        styles: For any solver, keywords for Matplotlib's `plot` that replace ours.
    """
    x = _one_column(by) or "solver"
    table = _table_of(runs, lambda: analysis.runtime_table(runs, by, shift))
    table = _comparable(table[table["geomean"] > 0], [] if x == "solver" else [x])
    lines = table.assign(y=table["geomean"], is_lower_bound=table["at_limit"] > 0)
    return _draw(ax, lines, x, "seconds", styles, log="xy" if x in ("n_nodes", "n_pairs") else "y")


def profile(
    runs: pd.DataFrame, within: float = 1e-4, *, ax: Axes | None = None, styles: StylesBySolver = None
) -> Axes:
    """Draw `analysis.performance_profile`.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        within: The gap up to which a run has solved its problem.
        ax: The axes to draw on.
        styles: For any solver, keywords for Matplotlib's `plot` that replace ours.
    """
    table = _table_of(runs, lambda: analysis.performance_profile(runs, within))
    ends = table.groupby("solver").tail(1).assign(ratio=1.2 * table["ratio"].max())
    steps = pd.concat([table, ends]).rename(columns={"share": "y"})
    return _draw(ax, steps, "ratio", "share", styles, log="x", shape="steps")


def convergence(
    runs: pd.DataFrame,
    traces: pd.DataFrame | None = None,
    points: int = 40,
    *,
    ax: Axes | None = None,
    styles: StylesBySolver = None,
) -> Axes:
    """Draw the median gap against time, from `analysis.convergence`.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        traces: From `mzd.load_traces`.
        points: How many times to draw the gap at.
        ax: The axes to draw on.
        styles: For any solver, keywords for Matplotlib's `plot` that replace ours.
    """

    def analysed() -> pd.DataFrame:
        if traces is None:
            raise InputError("convergence needs the traces of the runs, from mzd.load_traces.")
        return analysis.convergence(runs, traces, points)

    table = _table_of(runs, analysed)
    steps = table[np.isfinite(table["gap"].astype(float))].rename(columns={"gap": "y"})
    return _draw(ax, steps, "seconds", "gap", styles, log="x", shape="steps")


def effect(
    runs: pd.DataFrame,
    setting: str,
    measure: str = "objective",
    *,
    scale: str | None = None,
    ax: Axes | None = None,
    styles: StylesBySolver = None,
) -> Axes:
    """Draw the means of `analysis.effect`, each with the 95% interval of its change from the first.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        setting: The column along the x axis, such as `model.max_lane`.
        measure: Any numeric column.
        scale: linear or log, to draw a curve with a band. None: as the setting was sampled, if it was.
        ax: The axes to draw on.
        styles: For any solver, keywords for Matplotlib's `plot` that replace ours.
    """
    scale = scale or sampled_settings(runs).get(setting)
    table = _comparable(_table_of(runs, lambda: analysis.effect(runs, setting, measure)), ["solver"])
    first = table["mean"] - table["change"]
    lines = table.assign(y=table["mean"], low=first + table["ci_low"], high=first + table["ci_high"])
    shape = "curve" if scale in ("linear", "log") else "points"
    return _draw(ax, lines, setting, measure, styles, "x" if scale == "log" else "", shape)


def fully_run(table: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """Keep the rows that cover the most problems among those that agree in the columns `within`.

    A figure would make rows on fewer problems look comparable with the others.
    """
    if "problems" not in table:
        return table
    return table[table["problems"] == table["problems"].groupby(numbered(table, within)).transform("max")]


def _comparable(table: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """The rows that are `fully_run`. Warns of the others."""
    table = table.reset_index(drop=True)
    if len(others := table.drop((kept := fully_run(table, within)).index)):
        message = (
            f"The figure leaves out {counted(len(others), 'point')} of {listing(others['solver'].unique())}, "
            "on fewer problems than the others."
        )
        warnings.warn(message, StudyWarning, stacklevel=3)
    return kept


def _one_column(by: Columns) -> str | None:
    if len(names := as_list(by)) > 1:
        raise InputError(
            f"A figure has one x axis, so by cannot be {listing(names)}. Draw one for each value."
        )
    return next(iter(names), None)


def _table_of(runs: pd.DataFrame, analyse: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """The analysis of the runs, unless they are that already."""
    if not isinstance(runs, pd.DataFrame):
        raise InputError("A figure takes a table of runs, such as mzd.load_results(study).")
    return analyse() if "status" in runs else runs


def _draw(
    axes: Axes | None,
    table: pd.DataFrame,
    x: str,
    y: str,
    styles: StylesBySolver,
    log: str = "",
    shape: str = "points",
) -> Axes:
    """Draw a line for each solver. The shape is points, steps or a curve, and `log` names the axes to scale.

    The table has the columns `solver`, `y` and `x`. It may have an interval from `low` to `high`, a `name`
    for each of a solver's lines, and `is_lower_bound`.
    """
    axes, table = given_or_new(axes), table.dropna(subset="y")
    table = _thinned(table) if shape == "steps" else table
    table = table.assign(place=places_of(axes, table[x]), name=table.get("name", table["solver"]))
    usual, handles, solvers = Styles(table["solver"].unique()), {}, []
    for name, line in table.groupby("name", sort=False):
        solvers.append(solver := line["solver"].iloc[0])
        style: Any = usual.of(solver) | (styles or {}).get(solver, {})
        if solvers.count(solver) > 1:
            style["fillstyle"] = ("full", "left")[solvers.count(solver) % 2]
        if shape != "points":
            style = {"markevery": 0.15, "drawstyle": "steps-post" if shape == "steps" else "default"} | style
        (handles[str(name)],) = axes.plot(line["place"], line["y"].astype(float), label=name, **style)
        _draw_uncertainty(axes, line, handles[str(name)].get_color(), is_band=shape == "curve")
    label_axes(axes, x, y, log if len(table) else "")
    add_legend(axes, handles)
    return axes


def _draw_uncertainty(axes: Axes, line: pd.DataFrame, colour: Any, is_band: bool) -> None:
    if "low" in line:
        ends = line["place"], line["low"].astype(float), line["high"].astype(float)
        if is_band:
            axes.fill_between(*ends, color=colour, alpha=0.2, linewidth=0)
        else:
            axes.vlines(*ends, color=colour, linewidth=1)
    for row in line[line["is_lower_bound"]].itertuples() if "is_lower_bound" in line else ():
        arrow = {"arrowstyle": "<-", "color": colour}
        axes.annotate("", (row.place, row.y), (0, 14), textcoords="offset points", arrowprops=arrow)


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    """Drop points evenly so that each solver's line has at most about `_MOST_POINTS`. The ends are kept."""
    lines = table.groupby("solver")
    position, size = lines.cumcount().to_numpy(), lines["y"].transform("size").to_numpy()
    return table[(position % -(-size // _MOST_POINTS) == 0) | (position == size - 1)]
