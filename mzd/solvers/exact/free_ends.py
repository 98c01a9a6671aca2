"""Cuts on a trip's whole cost, for when it may use any open hubs and the master has only hub columns.

The origin and the destination join the flow as two more hubs, numbered last. Their lanes are the local legs,
and the lane between them is the direct way.
"""

import numpy as np

from mzd.compiled import inner_kernel
from mzd.network.arrays import Floats
from mzd.solvers.exact.cut_buffer import CutBuffer, Network, Trips, add_term
from mzd.solvers.exact.flow import Flow
from mzd.solvers.exact.potentials import place_all


def with_end_lanes(lanes: Floats) -> Floats:
    """The matrix of lanes with the origin and the destination added as its last two hubs.

    The added lanes have length 0 here. `prepare_whole_trip` sets their lengths for each trip.
    """
    wider = np.pad(lanes, (0, 2), constant_values=np.inf)
    wider[-2, :-2] = wider[:-1, -1] = 0
    return wider


@inner_kernel
def prepare_whole_trip(network: Network, trips: Trips, trip: int, point: Floats, flow: Flow) -> float:
    """Set the trip's lanes, capacities and first potentials. Returns the amount to send."""
    origin, destination, lanes = trips.origins[trip], trips.destinations[trip], network.open_lanes
    source, sink, least = len(flow.room) - 2, len(flow.room) - 1, trips.direct_rates[trip]
    lanes.lengths[lanes.starts[sink] - 1] = least
    for position, hub in enumerate(network.open_hubs[:-2]):
        lanes.lengths[lanes.starts[source] + position] = network.pickups[origin, hub]
        lanes.lengths[lanes.starts[hub + 1] - 1] = network.deliveries[destination, hub]
        out, back = network.outbound[origin, hub], network.inbound[destination, hub]
        usable = out + back < np.inf
        flow.potentials[2 * hub] = flow.potentials[2 * hub + 1] = (out - back) / 2 if usable else 0.0
        flow.room[hub], flow.through[hub] = point[network.hub_columns[hub]] * usable, 0.0
        least = min(least, out + back)
    least = least if least < np.inf else 0.0
    for end, potential in ((source, -least / 2), (sink, least / 2)):
        flow.potentials[2 * end] = flow.potentials[2 * end + 1] = potential
        flow.room[end], flow.through[end] = 2.0, 0.0
    flow.supply[source] = flow.demand[sink] = 1.0
    return 1.0


@inner_kernel
def add_whole_trip(
    network: Network, trips: Trips, trip: int, flow: Flow, buffer: CutBuffer, row: int, weight: float
) -> None:
    """Add to a working row the rise in potential from origin to destination, less that within each hub.

    In row 1, the connectivity cut, all lanes have length 0.
    """
    origin, destination, scale = trips.origins[trip], trips.destinations[trip], 0.0 if row else 1.0
    (in_potentials, out_potentials, highest_in_potentials, lowest_out_potentials, _), count = (
        buffer.potentials,
        0,
    )
    start, end = flow.potentials[-3], flow.potentials[-2]
    savings = buffer.midpoints
    for hub in range(len(in_potentials)):
        in_potentials[hub], out_potentials[hub] = -np.inf, np.inf
    for hub in network.sites:
        out, back = network.outbound[origin, hub], network.inbound[destination, hub]
        # No hub saves more than the cheapest route through it, so most take no part.
        savings[hub] = end - start - scale * (out + back) if out + back < np.inf else 0.0
        if savings[hub] <= 0:
            continue
        if flow.room[hub] > 0:
            in_potentials[hub], out_potentials[hub] = flow.potentials[2 * hub], flow.potentials[2 * hub + 1]
        else:
            buffer.order[count], count = hub, count + 1
        pickup, delivery = network.pickups[origin, hub], network.deliveries[destination, hub]
        highest_in_potentials[hub] = start + scale * pickup if pickup < np.inf else np.inf
        lowest_out_potentials[hub] = end - scale * delivery if delivery < np.inf else -np.inf
        buffer.targets[hub] = (start + end + scale * (out - back)) / 2
    place_all(
        network.leaving, network.arriving, buffer.potentials, buffer.order[:count], buffer.targets, scale
    )
    buffer.constants[row] += weight * (end - start)
    for hub in network.sites:
        if in_potentials[hub] < out_potentials[hub] < np.inf:
            add_term(
                buffer,
                row,
                network.hub_columns[hub],
                -weight * min(out_potentials[hub] - in_potentials[hub], savings[hub]),
            )
