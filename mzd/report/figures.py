"""Figures for a page or a paper, with one colour for each solver throughout."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from mzd.analysis.grouping import shown
from mzd.analysis.wording import is_fraction
from mzd.report.cells import heading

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
# The palette of Okabe and Ito, which people with any common colour blindness can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_BUILT_IN = ("exact", "tabu", "thesis_tabu", "milp", "construction")
_MARKERS, _DASHES = "os^Dv<>Px", ("-", "--", ":", "-.")
MOST_LINES = 7
_MOST_POINTS = 2000


class Painter:
    """Draws figures in which each solver keeps one style. `labels` are the solvers, the best first."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._ranks = {label: rank for rank, label in enumerate(labels)}
        # Built-in solvers keep their colour from report to report.
        labels = sorted(labels[:MOST_LINES])
        self._numbers = {name: number for number, name in enumerate(_BUILT_IN) if name in labels}
        for label in labels:
            self._number(label)

    def lines(self, panels: dict[str, pd.DataFrame], x: str, log: str = "", steps: bool = False) -> Figure:
        """Draw a panel for each measure, with a line for each solver.

        Each table has the columns `solver`, `y` and the one that `x` names, and perhaps `low` and `high`.
        `log` has the letters of the axes with a log scale, such as "xy".
        """
        figure, grid = _panels(len(panels))
        handles = {}
        for axes, (measure, table) in zip(grid, panels.items(), strict=True):
            table = _thinned(table) if steps else table
            places = _places(axes, table[x])
            for label, line in self._best_lines(table.assign(place=places)):
                style: Any = self._style(label) | (
                    {"drawstyle": "steps-post", "marker": None} if steps else {}
                )
                (handles[label],) = axes.plot(line["place"], line["y"], **style)
                if "low" in line:
                    axes.vlines(line["place"], line["low"], line["high"], color=style["color"], linewidth=1)
            _label(axes, x, measure, log)
        return _with_legend(figure, handles)

    def curves(self, panels: dict[str, pd.DataFrame], measure: str, scales: Mapping[str, str]) -> Figure:
        """Draw a panel for each sampled setting, all on one y scale, from the tables of `effect`."""
        figure, grid = _panels(len(panels))
        handles = {}
        for axes, (setting, table) in zip(grid, panels.items(), strict=True):
            is_line = scales[setting] != "choice"
            for label, line in self._best_lines(table.assign(place=_places(axes, table[setting]))):
                style: Any = self._style(label) | ({"marker": None} if is_line else {"linestyle": "none"})
                (handles[label],) = axes.plot(line["place"], line["mean"], **style)
                band = (line["mean"].iloc[0] + line[end] for end in ("ci_low", "ci_high"))
                draw: Any = axes.fill_between if is_line else axes.vlines
                draw(
                    line["place"],
                    *band,
                    color=style["color"],
                    alpha=0.2 if is_line else 1,
                    linewidth=1 - is_line,
                )
            if axes is not grid[0]:
                axes.sharey(grid[0])
            _label(axes, setting, measure, "x" if scales[setting] == "log" else "")
        grid[0].autoscale(axis="y")
        return _with_legend(figure, handles)

    def fronts(self, panels: dict[str, pd.DataFrame]) -> Figure:
        """Draw a panel of cost against each measure, from the tables of `pareto_front`."""
        figure, grid = _panels(len(panels))
        for axes, (measure, table) in zip(grid, panels.items(), strict=True):
            front = table[table["on_front"]].sort_values(measure)
            axes.plot(table[measure], table["objective"], "o", color="#999999")
            axes.plot(front[measure], front["objective"], "o-", color="#000000", fillstyle="full")
            _label(axes, measure, "objective", "")
        return figure

    def _best_lines(self, table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
        """The label and rows of each of the best `MOST_LINES` solvers in a table.

        Solvers that the study's ranking lacks come last, in the order of their mean `y`.
        """
        lines = [(str(label), line) for label, line in table.groupby("solver")]
        lines.sort(
            key=lambda one: (self._ranks.get(one[0], np.inf), one[1]["y"].mean() if "y" in table else 0)
        )
        return lines[:MOST_LINES]

    def _number(self, label: str) -> int:
        """The number of a solver's style. A new solver gets the lowest number that is free."""
        if label not in self._numbers:
            self._numbers[label] = min(set(range(len(self._numbers) + 1)) - set(self._numbers.values()))
        return self._numbers[label]

    def _style(self, label: str) -> dict[str, Any]:
        round_, colour = divmod(number := self._number(label), len(_COLOURS))
        return {
            "color": _COLOURS[colour],
            "marker": _MARKERS[number % len(_MARKERS)],
            "linestyle": _DASHES[round_ % len(_DASHES)],
        }


def race_figure(candidates: pd.DataFrame, in_percent: bool) -> Figure:
    """Plot how far each candidate of a tuning is behind the winner. Larger dots had more runs."""
    figure, (axes,) = _panels(1)
    figure.set_figwidth(7)
    for role, own in candidates.groupby("role"):
        colour = _COLOURS["winner" in str(role)] if role else "#999999"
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


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    """Drop points evenly so that each solver's line has at most about `_MOST_POINTS`. The ends are kept."""
    lines = table.groupby("solver")
    position, size = lines.cumcount().to_numpy(), lines["y"].transform("size").to_numpy()
    return table[(position % -(-size // _MOST_POINTS) == 0) | (position == size - 1)]


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = Figure(
        figsize=({1: 5, 2: 7, 3: 8.4}[columns], 3.2 if count == 1 else 2.5 * rows + 0.2), layout="constrained"
    )
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _places(axes: Axes, values: pd.Series) -> Any:
    """The x position of each value. Also sets the ticks.

    Numbers stand at their value. Other levels, and numbers that are mixed with nulls, are evenly spaced.
    """
    if (
        pd.api.types.is_numeric_dtype(values)
        and not pd.api.types.is_bool_dtype(values)
        and values.notna().all()
    ):
        if values.nunique() <= 6 and values.name not in ("seconds", "ratio"):
            axes.set_xticks(np.unique(values.astype(float)))
        return values.astype(float)
    codes, levels = pd.factorize(values, sort=True, use_na_sentinel=False)
    names = [name if len(name) <= 20 else f"...{name[-17:]}" for name in map(shown, levels)]
    crowded = sum(map(len, names)) > 24
    axes.set_xticks(range(len(names)), names, rotation=30 * crowded, ha="right" if crowded else "center")
    return codes


def _label(axes: Axes, x: str, y: str, log: str) -> None:
    """Set the titles, scales and number formats of both axes."""
    for letter, axis, name in (("x", axes.xaxis, x), ("y", axes.yaxis, y)):
        axis.set_label_text(heading(name))
        if letter in log:
            axes.set(**{f"{letter}scale": "log"})
            low, high = axis.get_view_interval()
            axis.set_major_locator(
                LogLocator(
                    subs=(1,) if high > 200 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)
                )
            )
            axis.set_minor_formatter(NullFormatter())
        if is_fraction(name):
            axis.set_major_formatter(PercentFormatter(1))
        elif letter in log or letter == "y" or name.endswith("_mean"):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
