"""Extends a trip's potentials from the hubs that carry its flow to all the others, keeping them valid."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, least, unsigned
from mzd.network.arrays import Floats, Ints
from mzd.solvers.exact.flow import Lanes


class Potentials(NamedTuple):
    """The potentials of each hub's two vertices.

    A hub that is not yet placed has -inf and inf, and so limits no other hub.
    """

    in_potentials: Floats
    out_potentials: Floats
    # Where the flow chooses a trip's ends, these are what its local legs allow. Elsewhere they are infinite.
    highest_in_potentials: Floats
    lowest_out_potentials: Floats


class Neighbours(NamedTuple):
    """The lanes that leave (or reach) each hub, both as a list and as matrix rows with inf for no lane."""

    listed: Lanes
    rows: Floats


@inline_kernel
def _nearest(neighbours: Neighbours, levels: Floats, sign: float, hub: int, scale: float) -> float:
    """The least `sign * level + scale * lane length` over the hub's neighbours. `scale` is 1 or 0."""
    lanes, best = neighbours.listed, np.inf
    # A whole row is several times as quick for each entry as a list.
    if scale and 5 * (lanes.starts[hub + 1] - lanes.starts[hub]) > len(levels):
        for other in range(unsigned(len(levels))):
            best = least(best, sign * levels[other] + neighbours.rows[unsigned(hub), other])
    else:
        for lane in range(unsigned(lanes.starts[hub]), unsigned(lanes.starts[hub + 1])):
            best = least(best, sign * levels[lanes.there[lane]] + scale * lanes.lengths[lane])
    return best


@inner_kernel
def place_all(
    leaving: Neighbours,
    arriving: Neighbours,
    potentials: Potentials,
    hubs: Ints,
    midpoints: Floats,
    scale: float,
) -> None:
    """Give each hub in turn the potentials nearest to its midpoint that the hubs already placed allow.

    If no single value is allowed, the potential rises within the hub, by what opening the hub could save.
    """
    in_potentials, out_potentials, highest_in_potentials, lowest_out_potentials = potentials
    for hub in hubs:
        highest = min(_nearest(arriving, out_potentials, 1.0, hub, scale), highest_in_potentials[hub])
        lowest = max(-_nearest(leaving, in_potentials, -1.0, hub, scale), lowest_out_potentials[hub])
        in_potentials[hub] = min(max(midpoints[hub], lowest), highest)
        out_potentials[hub] = max(in_potentials[hub], lowest)
