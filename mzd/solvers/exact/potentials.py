"""Extends a trip's potentials from the hubs that carry its flow to all the others, keeping them valid."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, least, unsigned
from mzd.network.arrays import Floats, Ints, Singles
from mzd.solvers.exact.flow import Lanes

_LARGEST = 1e38


class Potentials(NamedTuple):
    """The potentials of each hub's two vertices.

    A hub that is not yet placed has -inf and inf, and so limits no other hub.
    """

    in_potentials: Floats
    out_potentials: Floats
    # Where the flow chooses a trip's ends, these are what its local legs allow. Elsewhere they are infinite.
    highest_in_potentials: Floats
    lowest_out_potentials: Floats
    levels: Floats  # working copies of the first two, in the order of `Bands`


class Bands(NamedTuple):
    """The rows of the lane matrix, with the hubs in an order that keeps each row's lanes close together.

    Hub k has place `places[k]` in that order. Its row starts at place `firsts[k]`, and has the lengths from
    `starts[k]` to `starts[k + 1]`. To halve their memory they are rounded down, so potentials stay valid.
    """

    places: Ints
    firsts: Ints
    starts: Ints
    lengths: Singles

    @classmethod
    def of(cls, lanes: Floats, distances: Floats) -> "Bands":
        order = np.argsort(distances[distances[0].argmax()], kind="stable")
        firsts, rows = np.zeros(len(order), np.uint32), []
        for hub, row in enumerate(lanes):
            exists = np.flatnonzero(np.isfinite(row := row[order]))
            firsts[hub] = exists[0] if exists.size else 0
            rows.append(row[firsts[hub] : exists.max(initial=-1) + 1])
        starts, exact = np.cumsum([0, *map(len, rows)]).astype(np.uint32), np.concatenate(rows)
        lengths = np.where(exact < np.inf, exact.clip(max=_LARGEST), np.inf).astype(np.float32)
        lengths = np.where(lengths > exact, np.nextafter(lengths, -np.inf), lengths)
        return cls(np.argsort(order).astype(np.uint32), firsts, starts, lengths)


class Neighbours(NamedTuple):
    """The lanes that leave (or reach) each hub, both as a list and as bands with inf for no lane."""

    listed: Lanes
    bands: Bands


@inline_kernel
def _nearest(neighbours: Neighbours, levels: Floats, hub: int, scale: float) -> float:
    """The least `level + scale * lane length` over the hub's neighbours. `scale` is 1 or 0.

    The levels are in the order of the bands.
    """
    lanes, bands, best = neighbours.listed, neighbours.bands, np.inf
    start, first = unsigned(bands.starts[hub]), unsigned(bands.firsts[hub])
    width = unsigned(bands.starts[hub + 1]) - start
    # A band is several times as quick for each entry as a list.
    if scale and 8 * (lanes.starts[hub + 1] - lanes.starts[hub]) > width:
        for offset in range(width):
            best = least(best, levels[first + offset] + bands.lengths[start + offset])
    else:
        for lane in range(unsigned(lanes.starts[hub]), unsigned(lanes.starts[hub + 1])):
            best = least(best, levels[bands.places[lanes.there[lane]]] + scale * lanes.lengths[lane])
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
    in_potentials, out_potentials = potentials.in_potentials, potentials.out_potentials
    places, outs, negated_ins = leaving.bands.places, potentials.levels[0], potentials.levels[1]
    for hub in range(len(places)):
        outs[places[hub]], negated_ins[places[hub]] = out_potentials[hub], -in_potentials[hub]
    for hub in hubs:
        highest = min(_nearest(arriving, outs, hub, scale), potentials.highest_in_potentials[hub])
        lowest = max(-_nearest(leaving, negated_ins, hub, scale), potentials.lowest_out_potentials[hub])
        in_potentials[hub] = min(max(midpoints[hub], lowest), highest)
        out_potentials[hub] = max(in_potentials[hub], lowest)
        outs[places[hub]], negated_ins[places[hub]] = out_potentials[hub], -in_potentials[hub]
