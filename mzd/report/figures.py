"""The report's figures: the plots of `mzd.plots` in panels, and those that only a report has."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.ticker import FuncFormatter

from mzd import plots
from mzd.analysis.wording import heading
from mzd.plots.axes import label_axes
from mzd.plots.results import fully_run
from mzd.plots.styles import COLOURS, Styles

RC: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.markersize": 6,
    "markers.fillstyle": "none",  # Solvers that tie must not hide each other.
    "pdf.fonttype": 42,
    "text.parse_math": False,
}
MOST_LINES = 7

# Draws a table of an analysis, given the keywords `ax` and `styles`.
Plot = Callable[..., Axes]


class Painter:
    """Sets plots side by side, with one style for each solver. `labels` are the solvers, the best first."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._ranks = {label: rank for rank, label in enumerate(labels)}
        self._styles = Styles(labels[:MOST_LINES])

    def figure(self, panels: Sequence[tuple[Plot, pd.DataFrame]], shares_y: bool = False) -> Figure:
        """Draw each table with its plot in a panel, and put one legend above them all."""
        figure, grid = _panels(len(panels))
        handles: dict[str, Any] = {}
        for axes, (plot, table) in zip(grid, panels, strict=True):
            if shares_y and axes is not grid[0]:
                axes.sharey(grid[0])
            best = self._best_solvers(table)
            rows = pd.concat(table[table["solver"] == label] for label in best) if best else table
            plot(rows, ax=axes, styles={label: self._styles.of(label) for label in best})
            if legend := axes.get_legend():
                handles |= zip(
                    (text.get_text() for text in legend.get_texts()), legend.legend_handles, strict=True
                )
                legend.remove()
        return _with_legend(figure, handles)

    def effects(self, tables: Mapping[str, pd.DataFrame], setting: str) -> Figure:
        """Draw a panel for each measure, from its table of `analysis.effect`."""
        return self.figure(
            [
                (functools.partial(plots.effect, setting=setting, measure=name), fully_run(table, ["solver"]))
                for name, table in tables.items()
            ]
        )

    def _best_solvers(self, table: pd.DataFrame) -> list[str]:
        """The best `MOST_LINES` solvers in a table. Any that the ranking lacks come last, by their means."""
        means = table["mean"].astype(float) if "mean" in table else pd.Series(0.0, table.index)
        labels = map(str, means.groupby(table["solver"]).mean().sort_values(kind="stable").index)
        return sorted(labels, key=lambda label: self._ranks.get(label, np.inf))[:MOST_LINES]


def fronts_figure(panels: Mapping[str, pd.DataFrame]) -> Figure:
    """Draw a panel of cost against each measure, from the tables of `pareto_front`."""
    figure, grid = _panels(len(panels))
    for axes, (measure, table) in zip(grid, panels.items(), strict=True):
        front = table[table["on_front"]].sort_values(measure)
        axes.plot(table[measure], table["objective"], "o", color="#999999")
        axes.plot(front[measure], front["objective"], "o-", color="#000000", fillstyle="full")
        label_axes(axes, measure, "objective")
    return figure


def race_figure(candidates: pd.DataFrame, in_percent: bool) -> Figure:
    """Plot how far each candidate of a tuning is behind the winner. Larger dots had more runs."""
    figure, (axes,) = _panels(1)
    figure.set_figwidth(7)
    for role, own in candidates.groupby("role"):
        colour = COLOURS["winner" in str(role)] if role else "#999999"
        sizes = 6 + 120 * own["runs"] / candidates["runs"].max()
        axes.scatter(
            own["candidate"],
            own["behind"],
            sizes,
            colour,
            alpha=0.9 if role else 0.5,
            label=role or "others",
            marker=MarkerStyle("o", fillstyle="full"),
            linewidths=0,
        )
    behind = candidates["behind"].abs()
    if (behind > 0).any():
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(behind[behind > 0].quantile(0.3))))
    axes.set(xlabel=heading("candidate"), ylabel=heading("behind"))
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{100 * value:g}%" if in_percent else f"{value:g}")
    )
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _with_legend(figure: Figure, handles: dict[str, Any]) -> Figure:
    widest = max(map(len, handles), default=0) + 8
    columns = max(1, min(len(handles), int(figure.get_figwidth() * 13 // widest)))
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=columns)
    figure.set_figheight(figure.get_figheight() + 0.2 * (len(handles) // columns))
    return figure


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = Figure(
        figsize=({1: 5, 2: 7, 3: 8.4}[columns], 3.2 if count == 1 else 2.5 * rows + 0.2), layout="constrained"
    )
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
