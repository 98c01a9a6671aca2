"""The two pictures of a simulation's page, each as a PNG in base 64."""

import base64
import io
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from mzd.maps.labels import place_labels
from mzd.maps.layout import lay_out
from mzd.network.evaluation import Evaluation
from mzd.plan.simulated import RELAYS, SimulatedPlan

MOST_LINKS, _MOST_DRAWN, _MOST_DRIVERS = 10, 300, 30
_MOST_NAMED_LINKS, _FONT = 20, 11.0
_WEEK = 7 * 24
_COLOURS = {"driving loaded": "#0072B2", "driving empty": "#E69F00", "dock or handover": "#222222"}


class Week(NamedTuple):
    """A chart of one week at a hub. It has `shown` of the hub's `drivers` who work in that week."""

    hub: str
    shown: int
    drivers: int
    picture: str


def emptiest_links(evaluation: Evaluation, links: pd.DataFrame) -> str:
    """Draw a map of the links with the most empty distance.

    `links` must be indexed by their two nodes, and sorted with the most empty distance first.
    """
    instance, links = evaluation.problem.instance, links.head(_MOST_DRAWN)
    layout = lay_out(instance, evaluation.design.hubs)
    points, (width, height), hubs = layout.points, layout.size, evaluation.design.hubs
    figure = Figure(figsize=(max(width, 600) / 105 + 1, height / 105), layout="constrained")
    axes = figure.add_subplot(xlim=(0, width), ylim=(0, height), aspect=1)
    axes.set_axis_off()
    axes.add_collection(LineCollection(layout.borders, colors="#d8d8d8", linewidths=0.6, zorder=0))
    ends = points[np.array(links.index.tolist(), int)]
    widths = 0.6 + 6 * links["empty_distance"] / links["empty_distance"].max()
    lines = LineCollection(
        list(ends[::-1]),
        array=links["empty_share"][::-1],
        cmap="viridis_r",
        clim=(0, 1),
        linewidths=widths[::-1].tolist(),
    )
    figure.colorbar(
        axes.add_collection(lines),
        shrink=0.5,
        label="Share of the distance that is empty",
        format=PercentFormatter(1),
    )
    axes.scatter(points[hubs, 0], points[hubs, 1], marker="s", s=24, c="white", edgecolors="black", zorder=3)
    named = pd.unique(np.array(links.index[:_MOST_NAMED_LINKS].tolist(), int).ravel())
    for label in place_labels(
        points, layout.names(instance.names), named, np.empty(0, int), layout.size, _FONT
    ):
        x, y = points[label.node] + label.offset
        axes.text(
            x,
            y,
            label.text,
            ha="center",
            va="center",
            fontsize=0.7 * _FONT,
            parse_math=False,
            zorder=4,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
        )
    for rank, (x, y) in enumerate(ends[:MOST_LINKS].mean(axis=1), 1):
        axes.text(
            x,
            y,
            str(rank),
            ha="center",
            va="center",
            fontsize=8,
            color="white",
            zorder=5,
            bbox={"boxstyle": "circle,pad=0.2", "facecolor": "#222222", "linewidth": 0},
        )
    return encoded(figure)


def week_at_hub(plan: SimulatedPlan) -> Week | None:
    """Chart the first measured week of the hub with the most relay drivers. None if no such driver works."""
    result = plan.first[RELAYS]
    start, moves = result.window[0], result.moves
    moves = moves[
        (moves["end"] > start)
        & (moves["start"] < start + _WEEK)
        & moves["driver"].isin(plan.relay_drivers(result))
    ]
    if moves.empty:
        return None
    homes = result.drivers["home"].iloc[moves["driver"].unique()]
    hub = homes.mode()[0]
    drivers = homes.index[homes == hub]
    # Pick drivers evenly across the list, since those hired first are the busiest.
    shown = drivers[np.linspace(0, len(drivers) - 1, min(len(drivers), _MOST_DRIVERS)).round().astype(int)]
    moves = moves[moves["driver"].isin(shown)]
    kinds = np.where(moves["activity"] == "drive", moves["load"].isna(), 2)
    figure = Figure(figsize=(10.5, 1.3 + 0.2 * len(shown)), layout="constrained")
    axes = figure.add_subplot(xlim=(0, 7), ylim=(len(shown) - 0.4, -0.6), xlabel="Day", ylabel="Driver")
    spans = (moves["end"] - moves["start"]) / 24, 0.7, (moves["start"] - start) / 24
    axes.barh(shown.get_indexer(moves["driver"]), *spans, color=np.array(list(_COLOURS.values()))[kinds])
    axes.set_yticks(range(len(shown)), list(map(str, shown)), fontsize=8)
    axes.grid(axis="x", color="#e0e0e0")
    axes.set_axisbelow(True)
    figure.legend(
        handles=[Patch(color=colour, label=name) for name, colour in _COLOURS.items()],
        loc="outside upper center",
        ncols=3,
        frameon=False,
    )
    return Week(plan.evaluation.problem.instance.names[hub], len(shown), len(drivers), encoded(figure))


def encoded(figure: Figure) -> str:
    """A figure as a PNG in base 64."""
    with io.BytesIO() as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        figure.savefig(file, format="png", dpi=150)
        return base64.b64encode(file.getvalue()).decode()
