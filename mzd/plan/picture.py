"""The map as a picture."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mzd.network.evaluation import Evaluation
from mzd.plan.drawing import Drawing

_LANE = "#4a5568"
_MOST_LABELS = 150


def write_picture(evaluation: Evaluation, drawing: Drawing, path: Path) -> None:
    layout, design = drawing.layout, evaluation.design
    points, colours, (width, height) = layout.points, np.array(drawing.colours), layout.size
    figure = Figure(figsize=(max(width / 90, 8), height / 90 + 0.9), layout="constrained")
    axes = figure.add_subplot(xlim=(0, width), ylim=(0, height), aspect="equal")
    axes.set_axis_off()
    axes.set_title(drawing.headline, loc="left", fontsize=12)
    axes.add_collection(LineCollection(layout.borders, colors="#d0d0d0", linewidths=0.6, zorder=0))
    if drawing.lanes:
        weights = np.array([lane.weight for lane in drawing.lanes])
        segments = [points[[lane.one, lane.other]] for lane in drawing.lanes]
        axes.add_collection(
            LineCollection(
                segments,
                colors=_LANE,
                linewidths=0.3 + 5 * weights,
                alpha=0.2 + 0.6 * np.sqrt(weights),
                zorder=1,
            )
        )
    zoned = np.flatnonzero(design.hub_of >= 0)
    spokes = [points[[node, design.hub_of[node]]] for node in zoned]
    axes.add_collection(
        LineCollection(spokes, colors=colours[zoned], linewidths=1.1, linestyles=(0, (2, 1)), zorder=2)
    )
    size = float(np.clip(3000 / len(points), 6, 36))
    x, y = points.T
    axes.scatter(x, y, s=size, c=colours, linewidths=0, zorder=3)
    axes.scatter(
        x[design.hubs],
        y[design.hubs],
        s=2.2 * size,
        c=colours[design.hubs],
        marker="s",
        edgecolors="black",
        linewidths=0.7,
        zorder=4,
    )
    _label(axes, evaluation, points)
    keys = {
        "hub": Line2D([], [], marker="s", color="#999999", markeredgecolor="black", linestyle=""),
        "place and its local leg, in its zone's colour": Line2D(
            [], [], marker="o", color="#999999", linestyle=":"
        ),
        "lane, wider with more loads": Line2D([], [], color=_LANE, linewidth=3),
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    axes.set_title(layout.caption, loc="right", fontsize=8, color="#555555")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(path, dpi=150)


def _label(axes: Axes, evaluation: Evaluation, points: np.ndarray) -> None:
    """Name hubs, then other places, busiest first, wherever a name fits."""
    instance, is_hub = evaluation.problem.instance, evaluation.design.hub_of == np.arange(len(points))
    taken: list[tuple[float, float, float]] = []
    for node in np.lexsort((-instance.traffic, ~is_hub))[:_MOST_LABELS]:
        name = instance.names[node]
        name = name if len(name) <= 18 else f"{name[:17]}…"
        (x, y), reach = points[node], 3 * len(name) + 2
        clear = all(abs(x - left) > reach + other or abs(y - up) > 13 for left, up, other in taken)
        if clear and (is_hub[node] or len(points) <= 60):
            taken.append((x, y, reach))
            backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
            axes.text(
                x,
                y + 9,
                name,
                ha="center",
                fontsize=7.5,
                parse_math=False,
                bbox=backing,
                zorder=5,
                color="black" if is_hub[node] else "#555555",
            )
