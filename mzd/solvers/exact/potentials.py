"""Spreads a trip's potentials from the hubs that carry it to all the others, keeping them valid."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, unsigned
from mzd.network.arrays import Floats, Ints
from mzd.solvers.exact.flow import Lanes


class Potentials(NamedTuple):
    """Of each hub's gate and dock. A hub not yet placed has -inf and inf, and so binds no other."""

    gates: Floats
    docks: Floats


@inline_kernel
def place(
    leaving: Lanes, arriving: Lanes, potentials: Potentials, hub: int, wish: float, scale: float
) -> None:
    """Put a hub as near to `wish` as the placed ones allow, with lanes `scale` times their length.

    Where they disagree the dock lies above the gate, and the difference is what opening the hub could save.
    """
    highest, lowest = np.inf, -np.inf
    for lane in range(unsigned(arriving.starts[hub]), unsigned(arriving.starts[hub + 1])):
        highest = min(highest, potentials.docks[arriving.there[lane]] + scale * arriving.lengths[lane])
    for lane in range(unsigned(leaving.starts[hub]), unsigned(leaving.starts[hub + 1])):
        lowest = max(lowest, potentials.gates[leaving.there[lane]] - scale * leaving.lengths[lane])
    if lowest > highest:
        potentials.gates[hub], potentials.docks[hub] = highest, lowest
    else:
        potentials.gates[hub] = potentials.docks[hub] = min(max(wish, lowest), highest)


@inner_kernel
def place_all(
    leaving: Lanes, arriving: Lanes, potentials: Potentials, hubs: Ints, wishes: Floats, scale: float
) -> None:
    for hub in hubs:
        place(leaving, arriving, potentials, hub, wishes[hub], scale)
