"""The section on how often each hub is chosen when the loads are drawn again."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.ticker import PercentFormatter

from mzd.analysis.hub_choices import HubChoices
from mzd.analysis.wording import PERCENT
from mzd.maps.labels import place_labels
from mzd.maps.layout import lay_out
from mzd.report.blocks import Block, Finding, Picture, Table

_MOST_MAPS, _MOST_NAMES = 4, 40
# The map's longer side in inches, and the size of its names in points.
_INCHES, _NAME_POINTS = 8, 7
_DOT = MarkerStyle("o", fillstyle="full")


def hub_findings(groups: Sequence[HubChoices | str]) -> list[Finding]:
    """A finding for each of the first few groups of draws. A group that is a string is used as it is."""
    return [
        Finding(group, "") if isinstance(group, str) else Finding(group.finding, _name(number))
        for number, group in enumerate(groups[:_MOST_MAPS])
    ]


def hubs(groups: Sequence[HubChoices | str]) -> Iterator[Block]:
    """A table for each group of draws, and a map for each of the first few."""
    if groups:
        yield (
            "Each draw of `instance.resample` counts once, with the cheapest design that any run found for "
            "it. Draws show the chance variation within the loads' period, and no trend, season or new "
            "customer. A heuristic adds variation of its own."
        )
    for number, group in enumerate(groups):
        if isinstance(group, str) or group.table.empty:
            continue
        scope = f" with {group.settings}" if group.settings else ""
        near = group.near
        if number < _MOST_MAPS:
            yield Picture(
                _name(number),
                f"Hubs over {len(group.hubs):,} draws{scope}. A circle grows with how often its place was a "
                f"hub, and darkens with how often one stood {near}. Names give that share.",
                _map(group),
            )
        yield Table(
            _name(number),
            f"How often each place was a hub, and had one {near}{scope}.",
            group.table.reset_index(drop=True),
            {"chosen": PERCENT, "chosen_nearby": PERCENT},
            is_folded=True,
        )


def _name(number: int) -> str:
    return f"hub_choices_{number + 1}" if number else "hub_choices"


def _map(choices: HubChoices) -> Figure:
    instance, table = choices.instance, choices.table
    layout, sites = lay_out(instance, table.index.to_numpy()), table.index.to_numpy()
    (width, height), scale = layout.size, _INCHES / max(layout.size)
    figure = Figure(figsize=(width * scale + 0.9, height * scale))
    share = width * scale / figure.get_figwidth()
    axes = figure.add_axes((0, 0, share, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    axes.add_collection(LineCollection(layout.borders, colors="#d0d0d0", linewidths=0.6, zorder=0))
    x, y = layout.points.T
    axes.scatter(x[~layout.is_unused], y[~layout.is_unused], s=3, c="#bbbbbb", marker=_DOT, linewidths=0)
    faintest_first = table[::-1]
    circles = axes.scatter(
        x[sites[::-1]],
        y[sites[::-1]],
        s=12 + 130 * faintest_first["chosen"],
        c=faintest_first["chosen_nearby"],
        cmap="Blues",
        vmin=0,
        vmax=1,
        edgecolors="#444444",
        linewidths=0.4,
        marker=_DOT,
    )
    bar = figure.add_axes((share + 0.01, 0.25, 0.015, 0.5))
    figure.colorbar(circles, bar, format=PercentFormatter(1), label="A hub here or nearby")
    names = layout.names(instance.names)
    for site, nearby in zip(sites, table["chosen_nearby"], strict=True):
        names[site] = f"{nearby:.0%} {names[site]}"
    named = sites[table["stands_for_area"]][:_MOST_NAMES]
    font = _NAME_POINTS / 72 / scale
    for label in place_labels(layout.points, names, named, np.empty(0, int), layout.size, font):
        axes.annotate(
            label.text,
            layout.points[label.node],
            layout.points[label.node] + label.offset,
            ha="center",
            va="center",
            fontsize=_NAME_POINTS,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3},
            arrowprops={"arrowstyle": "-", "linewidth": 0.4} if label.is_far else None,
        )
    figure.text(0.005, 0.005, layout.caption, fontsize=6, color="#666666")
    return figure
