"""The content that a plan's two maps, map.png and map.html, share."""

from typing import NamedTuple

import numpy as np

from mzd.errors import counted
from mzd.maps.labels import Label, place_labels
from mzd.maps.layout import Layout, lay_out, round_below
from mzd.network.arrays import Ints
from mzd.network.evaluation import Evaluation
from mzd.plan.account import count_of_places, omission_summary
from mzd.plan.overview import limits_of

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
NO_ZONE_COLOUR, LANE_COLOUR, DIRECT_COLOUR = "#777777", "#4A5568", "#EE7733"
UNUSED_COLOUR = "#C8C8C8"
_MOST_DIRECT_FLOWS = 20
# This many of the busiest places without a hub are always named. Others are, up to `_MOST_NAMES` in all.
_BUSIEST_PLACES, _MOST_NAMES = 10, 60


class Lane(NamedTuple):
    """The loads each way between two hubs. `weight` is their sum as a share of the busiest lane's."""

    one: int
    other: int
    there: float
    back: float
    weight: float


class DirectFlow(NamedTuple):
    """A pair whose loads go direct. `weight` sets the width of its arrow, and is at most 1.

    It is on the scale of the lanes, so that widths compare, unless a direct flow exceeds the busiest lane.
    """

    origin: int
    destination: int
    loads: float
    weight: float


class Drawing(NamedTuple):
    """Everything that a map of a design shows.

    `sizes` scale each place's dot with its loads, and `font` is the size of the labels in the layout.
    `spokes` has the places in its first row, and their hubs in its second. `lane_key` has the legend's texts,
    each with the weight of the line to draw beside it.
    """

    layout: Layout
    colours: list[str]
    sizes: list[float]
    spokes: Ints
    lanes: list[Lane]
    lane_key: list[tuple[str, float]]
    direct_flows: list[DirectFlow]
    direct_key: str
    labels: list[Label]
    font: float
    headline: str
    remarks: list[str]
    credit: str


def drawing_of(evaluation: Evaluation) -> Drawing:
    instance, routing = evaluation.problem.instance, evaluation.routing
    layout, lanes = lay_out(instance, routing.hubs), _lanes(evaluation)
    flows = _direct_flows(evaluation, lanes[-1].there + lanes[-1].back if lanes else 0)
    zone_colours = _colours(layout.points[routing.hubs])
    font = float(np.interp(len(routing.hubs), (20, 100, 400), (9.5, 7, 5)))
    limits = "; ".join(
        f"{name.lower()}: {value}" for name, value in limits_of(evaluation.problem.model, instance.units)
    )
    gazetteer, spokes = instance.provenance.gazetteer, np.array(evaluation.memberships)
    return Drawing(
        layout,
        [zone_colours[zone] if zone >= 0 else NO_ZONE_COLOUR for zone in routing.zone_of],
        (0.7 + 0.9 * np.sqrt(instance.traffic / (instance.traffic.max() or 1))).round(2).tolist(),
        spokes[:, ~layout.is_unused[spokes[0]]],
        lanes,
        _lane_key(lanes),
        flows,
        _flow_key(flows),
        _labels(evaluation, layout, font),
        font,
        f"{counted(len(routing.hubs), 'hub')} for {count_of_places(instance)}, at an operating cost of "
        f"{evaluation.measures['operating_cost']:,.0f}",
        list(
            filter(
                None,
                [f"{limits[0].upper()}{limits[1:]}." if limits else "No limits.", omission_summary(instance)],
            )
        ),
        " ".join(filter(None, [layout.caption, gazetteer and f"Positions: {gazetteer}."])),
    )


def _labels(evaluation: Evaluation, layout: Layout, font: float) -> list[Label]:
    """Label every hub, the far-off and the busiest places, and the next busiest where there is room."""
    instance, routing = evaluation.problem.instance, evaluation.routing
    hubs = routing.hubs[np.argsort(-routing.handled_loads, kind="stable")]
    places = np.setdiff1d(np.flatnonzero(~layout.is_unused), hubs)
    places = places[np.argsort(-instance.traffic[places], kind="stable")]
    is_important = np.arange(len(places)) < _BUSIEST_PLACES
    is_important[np.flatnonzero(layout.is_far_off[places])[:_BUSIEST_PLACES]] = True
    others = places[~is_important][: max(_MOST_NAMES - len(hubs) - is_important.sum(), 0)]
    important = np.concatenate([hubs, places[is_important]])
    bar, names = layout.scale_bar, layout.names(instance.names)
    scale_bar_area = (bar.length + 2 * font, 2.5 * font) if bar else (0, 0)
    return place_labels(layout.points, names, important, others, layout.size, font, scale_bar_area)


def _lanes(evaluation: Evaluation) -> list[Lane]:
    """The lanes that carry loads. The busiest comes last, so that it is drawn on top."""
    hubs, loads = evaluation.routing.hubs.tolist(), evaluation.routing.lane_loads
    both = np.triu(loads + loads.T)
    lanes = (
        Lane(hubs[one], hubs[other], loads[one, other], loads[other, one], both[one, other] / both.max())
        for one, other in np.argwhere(both)
    )
    return sorted(lanes, key=lambda lane: lane.weight)


def _lane_key(lanes: list[Lane]) -> list[tuple[str, float]]:
    """The legend's sample lanes: up to three round numbers of loads, each with its weight."""
    if not lanes:
        return []
    busiest = lanes[-1].there + lanes[-1].back
    top = round_below(busiest)
    amounts = dict.fromkeys(round_below(top / part) for part in (1, 2, 10))
    return [(f"lane with {counted(loads, 'load')}, both ways", loads / busiest) for loads in amounts]


def _flow_key(flows: list[DirectFlow]) -> str:
    if not flows:
        return ""
    if len(flows) == 1:
        return f"a direct flow of {flows[0].loads:,.6g} loads"
    return f"the {len(flows)} heaviest direct flows, up to {flows[0].loads:,.6g} loads"


def _direct_flows(evaluation: Evaluation, busiest_lane: float) -> list[DirectFlow]:
    """The direct pairs with the most loads, the heaviest first."""
    instance, pairs = evaluation.problem.instance, evaluation.design.direct_pairs
    pairs = pairs[instance.pair_distances[pairs] > 0]
    pairs = pairs[np.lexsort((-instance.pair_distances[pairs], -instance.pair_loads[pairs]))][
        :_MOST_DIRECT_FLOWS
    ]
    loads = instance.pair_loads[pairs]
    columns = (
        instance.origins[pairs],
        instance.destinations[pairs],
        loads,
        loads / loads.max(initial=busiest_lane),
    )
    return [DirectFlow(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def _colours(hubs: np.ndarray) -> list[str]:
    """Colour the hubs so that neighbours differ: each takes the colour whose nearest use is farthest."""
    nearest_use = np.full((len(_ZONE_COLOURS), len(hubs)), np.inf)
    chosen = []
    for zone, point in enumerate(hubs):
        colour = nearest_use[:, zone].argmax()
        nearest_use[colour] = np.minimum(nearest_use[colour], np.linalg.norm(hubs - point, axis=1))
        chosen.append(_ZONE_COLOURS[colour])
    return chosen
