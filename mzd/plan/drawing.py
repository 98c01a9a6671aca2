"""What both maps show."""

from typing import NamedTuple

import numpy as np

from mzd.network.evaluation import Evaluation
from mzd.plan.geography import Layout, lay_out

# Paul Tol's muted colours, which stay apart under colour blindness.
_ZONE_COLOURS = (
    "#CC6677",
    "#332288",
    "#DDAA33",
    "#117733",
    "#66AADD",
    "#882255",
    "#44AA99",
    "#999933",
    "#AA4499",
)
_NO_ZONE = "#AAAAAA"


class Lane(NamedTuple):
    """Both directions between two hubs. `weight` is the share of the busiest lane's loads."""

    one: int
    other: int
    there: float
    back: float
    weight: float


class Drawing(NamedTuple):
    layout: Layout
    colours: list[str]
    lanes: list[Lane]
    headline: str


def drawing_of(evaluation: Evaluation) -> Drawing:
    layout, routing = lay_out(evaluation.problem.instance), evaluation.routing
    zone_colours = _colours(layout.points[routing.hubs])
    loads = routing.lane_loads
    both = np.triu(loads + loads.T)
    busiest = both.max(initial=0)
    lanes = [
        Lane(
            int(routing.hubs[one]),
            int(routing.hubs[other]),
            loads[one, other],
            loads[other, one],
            both[one, other] / busiest,
        )
        for one, other in np.argwhere(both)
    ]
    headline = (
        f"{len(routing.hubs):,} hubs for {len(layout.points):,} places, at a cost of "
        f"{evaluation.objective:,.0f}"
    )
    colours = [zone_colours[zone] if zone >= 0 else _NO_ZONE for zone in routing.zone_of]
    return Drawing(layout, colours, sorted(lanes, key=lambda lane: lane.weight), headline)


def _colours(hubs: np.ndarray) -> list[str]:
    """Each hub takes the colour whose nearest use so far is farthest away."""
    nearest_use = np.full((len(_ZONE_COLOURS), len(hubs)), np.inf)
    chosen = []
    for zone, point in enumerate(hubs):
        colour = nearest_use[:, zone].argmax()
        nearest_use[colour] = np.minimum(nearest_use[colour], np.linalg.norm(hubs - point, axis=1))
        chosen.append(_ZONE_COLOURS[colour])
    return chosen
