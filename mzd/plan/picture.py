"""The map as a picture."""

import textwrap
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from mzd.network.evaluation import Evaluation
from mzd.plan.drawing import DIRECT_COLOUR, LANE_COLOUR, NO_ZONE_COLOUR, UNUSED_COLOUR, Drawing

_LABEL_POINTS = 7.5
# In inches: the narrowest picture, and the heights of a line of text and of the key.
_LEAST_WIDTH, _LINE, _KEY = 9.0, 0.18, 0.75


def write_picture(evaluation: Evaluation, drawing: Drawing, path: Path) -> None:
    width, height = drawing.layout.size
    inches = _LABEL_POINTS / 72 / drawing.font
    across = max(width * inches, _LEAST_WIDTH) + 0.3
    remarks = [line for text in drawing.remarks for line in textwrap.wrap(text, int(across * 15))]
    credits = textwrap.wrap(drawing.credit, int(across * 19))
    top, bottom = 0.5 + _LINE * len(remarks), _KEY + _LINE * len(credits)
    figure = Figure(figsize=(across, down := height * inches + top + bottom))
    box = (0.5 - width * inches / across / 2, bottom / down, width * inches / across, height * inches / down)
    keys = draw_map(figure.add_axes(box), evaluation, drawing)
    for text, level, size, colour in (
        (drawing.headline, down - 0.12, 13, "black"),
        ("\n".join(remarks), down - 0.42, 9, "#333333"),
        ("\n".join(credits), _LINE * len(credits) + 0.02, 7, "#666666"),
    ):
        figure.text(
            0.15 / across, level / down, text, va="top", fontsize=size, color=colour, parse_math=False
        )
    anchor = 0.5, (bottom - _KEY / 2) / down
    figure.legend(
        keys.values(), keys, loc="center", bbox_to_anchor=anchor, ncols=3, frameon=False, fontsize=8.5
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(path, dpi=150)


def draw_map(axes: Axes, evaluation: Evaluation, drawing: Drawing) -> dict[str, Line2D]:
    """Draw the map alone. Returns the texts of its legend, each with its symbol."""
    axes.set(xlim=(0, drawing.layout.size[0]), ylim=(0, drawing.layout.size[1]))
    axes.set_axis_off()
    _draw_links(axes, drawing)
    _draw_places(axes, evaluation, drawing)
    _draw_scale(axes, drawing)
    return _keys(evaluation, drawing)


def _lane_width(weight: float) -> float:
    return 0.3 + 5 * weight


def _lane_opacity(weight: float) -> float:
    return 0.2 + 0.6 * weight**0.5


def _draw_links(axes: Axes, drawing: Drawing) -> None:
    points, (nodes, hubs) = drawing.layout.points, drawing.spokes
    axes.add_collection(LineCollection(drawing.layout.borders, colors="#d0d0d0", linewidths=0.6, zorder=0))
    if drawing.lanes:
        axes.add_collection(
            LineCollection(
                [points[[lane.one, lane.other]] for lane in drawing.lanes],
                colors=LANE_COLOUR,
                linewidths=[_lane_width(lane.weight) for lane in drawing.lanes],
                alpha=np.array([_lane_opacity(lane.weight) for lane in drawing.lanes]),
                zorder=1,
            )
        )
    spokes, colours = list(points[np.stack([nodes, hubs], axis=1)]), np.array(drawing.colours)[hubs]
    thickness = 1.1 if len(spokes) < 300 else 0.6
    axes.add_collection(
        LineCollection(spokes, colors=colours, linewidths=thickness, linestyles=(0, (2, 1)), zorder=2)
    )
    for flow in drawing.direct_flows:
        arrow = FancyArrowPatch(
            *(tuple(points[node]) for node in (flow.origin, flow.destination)),
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.15",
            mutation_scale=8,
            color=DIRECT_COLOUR,
            linewidth=_lane_width(flow.weight),
            zorder=2.5,
            clip_on=False,
        )
        axes.add_artist(arrow)


def _draw_places(axes: Axes, evaluation: Evaluation, drawing: Drawing) -> None:
    points, colours, design = drawing.layout.points, np.array(drawing.colours), evaluation.design
    is_unused, hubs, (x, y) = drawing.layout.is_unused, design.hubs, points.T
    size = float(np.clip(3000 / (~is_unused).sum(), 9, 30))
    sizes = size * np.square(drawing.sizes)
    zoned, unzoned = (design.hub_of >= 0) & ~is_unused, (design.hub_of < 0) & ~is_unused
    axes.scatter(x[is_unused], y[is_unused], s=3, c=UNUSED_COLOUR, linewidths=0, zorder=0.5)
    axes.scatter(x[zoned], y[zoned], s=sizes[zoned], c=colours[zoned], linewidths=0, zorder=3)
    axes.scatter(
        x[unzoned],
        y[unzoned],
        s=sizes[unzoned],
        c="white",
        edgecolors=NO_ZONE_COLOUR,
        linewidths=0.7,
        zorder=3,
    )
    hub_size = max(2 * size, 30)
    axes.scatter(
        x[hubs],
        y[hubs],
        s=hub_size,
        c=colours[hubs],
        marker="s",
        edgecolors="black",
        linewidths=0.7,
        zorder=4,
    )
    leaders = [
        [points[label.node], points[label.node] + label.offset] for label in drawing.labels if label.is_far
    ]
    axes.add_collection(LineCollection(leaders, colors="black", linewidths=0.4, zorder=3.5))
    for label in drawing.labels:
        axes.text(
            x[label.node] + label.offset[0],
            y[label.node] + label.offset[1],
            label.text,
            ha="center",
            va="center",
            fontsize=_LABEL_POINTS,
            parse_math=False,
            bbox={"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.5},
            zorder=5,
            color="black" if label.node in hubs else "#555555",
            style="normal" if label.node in hubs else "italic",
        )


def _draw_scale(axes: Axes, drawing: Drawing) -> None:
    if (bar := drawing.layout.scale_bar) is not None:
        left, level, tick = 10, 6, drawing.font / 2
        axes.plot(
            [left, left, left + bar.length, left + bar.length],
            [level + tick, level, level, level + tick],
            "k-",
            lw=1,
        )
        axes.text(
            left + bar.length / 2,
            level + tick,
            bar.text,
            ha="center",
            va="bottom",
            fontsize=8,
            parse_math=False,
        )


def _keys(evaluation: Evaluation, drawing: Drawing) -> dict[str, Line2D]:
    """The legend: each text with its symbol."""
    grey = "#999999"
    keys = {
        "hub": Line2D([], [], marker="s", color=grey, markeredgecolor="black", linestyle=""),
        "place and local leg, in its zone's colour": Line2D([], [], marker="o", color=grey, linestyle=":"),
    }
    is_unused = drawing.layout.is_unused
    if (evaluation.design.hub_of[~is_unused] < 0).any():
        keys["place in no zone"] = Line2D(
            [], [], marker="o", color=NO_ZONE_COLOUR, markerfacecolor="white", linestyle=""
        )
    if is_unused.any():
        keys["site without loads or a hub"] = Line2D([], [], marker=".", color=UNUSED_COLOUR, linestyle="")
    for text, weight in drawing.lane_key:
        keys[text] = Line2D(
            [], [], color=LANE_COLOUR, linewidth=_lane_width(weight), alpha=_lane_opacity(weight)
        )
    if drawing.direct_flows:
        keys[drawing.direct_key] = Line2D(
            [], [], color=DIRECT_COLOUR, linewidth=1.4, marker=">", markersize=4
        )
    return keys
