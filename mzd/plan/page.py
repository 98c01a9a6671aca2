"""The map as a page that opens offline."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from mzd.network.evaluation import Evaluation
from mzd.plan.drawing import Drawing

_MOST_PAIRS = 100_000


def write_page(evaluation: Evaluation, drawing: Drawing, path: Path) -> None:
    instance, routing, layout = evaluation.problem.instance, evaluation.routing, drawing.layout

    def on_screen(points: Any) -> Any:
        return (points * (1, -1) + (0, layout.size[1])).round(1).tolist()

    pairs = np.argsort(-instance.pair_loads, kind="stable")[:_MOST_PAIRS]
    lengths = np.full(instance.n_pairs, -1.0)
    lengths[routing.pairs] = routing.lengths
    # Many pairs share a route, so each route is listed once, and a pair has its number.
    numbers, routes = np.zeros(instance.n_pairs, int), dict[tuple[int, ...], int]({(): 0})
    numbers[routing.pairs] = [routes.setdefault(tuple(route), len(routes)) for route in routing.routes]
    columns = (
        instance.origins,
        instance.destinations,
        instance.pair_loads,
        instance.pair_distances.round(2),
        lengths.round(2),
        numbers,
    )
    data = {
        "size": layout.size,
        "units": instance.units,
        "borders": [on_screen(line) for line in layout.borders],
        "points": on_screen(layout.points),
        "names": [instance.label(node) for node in range(instance.n_nodes)],
        "colours": drawing.colours,
        "sent": instance.sent.tolist(),
        "received": instance.received.tolist(),
        "hubs": routing.hubs.tolist(),
        "zoneOf": routing.zone_of.tolist(),
        "spokes": drawing.spokes.T.tolist(),
        "sizes": drawing.sizes,
        "unused": layout.is_unused.tolist(),
        "routes": list(routes),
        "lanes": [[*lane, instance.distances[lane.one, lane.other]] for lane in drawing.lanes],
        "directFlows": drawing.direct_flows,
        "labels": drawing.labels,
        "font": drawing.font,
        "scaleBar": layout.scale_bar,
        "pairs": list(zip(*(column[pairs].tolist() for column in columns), strict=True)),
    }
    templates = jinja2.Environment(loader=jinja2.PackageLoader("mzd.plan", ""), autoescape=True)
    caption = drawing.credit
    if instance.n_pairs > _MOST_PAIRS:
        caption += f" Only the {_MOST_PAIRS:,} busiest pairs are listed."
    page = templates.get_template("map.html").render(
        drawing=drawing,
        notes=instance.notes,
        has_unzoned=(routing.zone_of[~layout.is_unused] < 0).any(),
        caption=caption,
        data=data,
    )
    path.write_text(page, encoding="utf-8")
