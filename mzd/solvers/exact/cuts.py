"""Turns the potentials of trips into rows of the master. docs/exact.md says why they are valid."""

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, kernel, real, signed
from mzd.network.arrays import Floats
from mzd.solvers.exact.cut_buffer import (
    FAINT,
    FEASIBILITY,
    UNLIMITED,
    CutBuffer,
    Network,
    Trips,
    add_term,
    finish_row,
    has_room,
    merge_if_positive,
)
from mzd.solvers.exact.flow import NEGLIGIBLE, Flow, send
from mzd.solvers.exact.free_ends import add_whole_trip, prepare_whole_trip
from mzd.solvers.exact.potentials import place_all
from mzd.solvers.formulation.zoning import Ends


@inline_kernel
def _span(ends: Ends, pair: int) -> range:
    """The entries of `ends` that belong to the pair."""
    return range(ends.starts[ends.block_of[pair]], ends.starts[ends.block_of[pair] + 1])


@inner_kernel
def _add_trip(network: Network, buffer: CutBuffer, row: int, pair: int, weight: float, paid: float) -> None:
    """Add a trip's dual objective to a working row.

    It is the last hubs' potentials, less the first hubs', less the rise in potential within each hub.

    `paid` is 1 to leave out the midpoints, which the costs of the ends already hold, or else 0.
    """
    (in_potentials, out_potentials, _, _, _), first, last = buffer.potentials, network.first, network.last
    for entry in _span(first, pair):
        if network.alive[first.columns[entry]]:
            hub = first.hubs[entry]
            add_term(
                buffer,
                row,
                first.columns[entry],
                weight * (paid * buffer.midpoints[hub] - in_potentials[hub]),
            )
    for entry in _span(last, pair):
        if network.alive[last.columns[entry]]:
            hub = last.hubs[entry]
            add_term(
                buffer,
                row,
                last.columns[entry],
                weight * (out_potentials[hub] - paid * buffer.midpoints[hub]),
            )
    for hub in network.sites:
        if in_potentials[hub] < out_potentials[hub] < np.inf:
            add_term(
                buffer, row, network.hub_columns[hub], -weight * (out_potentials[hub] - in_potentials[hub])
            )


@inner_kernel
def _prepare_trip(
    network: Network, trips: Trips, trip: int, point: Floats, flow: Flow, buffer: CutBuffer
) -> float:
    """Set the trip's supplies, demands, capacities and first potentials. Returns the amount to send.

    A hub that no route within the circuity limit can pass gets NaN as its midpoint, and takes no part.
    """
    origin, destination, pair = trips.origins[trip], trips.destinations[trip], trips.pairs[trip]
    for hub in network.sites:
        out, back = network.outbound[origin, hub], network.inbound[destination, hub]
        buffer.midpoints[hub] = (out - back) / 2 if out + back <= trips.longest[trip] else np.nan
        flow.supply[hub] = flow.demand[hub] = flow.through[hub] = 0.0
    supplied = demanded = 0.0
    for side in range(2):
        ends, amounts = (network.last, flow.demand) if side else (network.first, flow.supply)
        for entry in _span(ends, pair):
            hub, column = ends.hubs[entry], ends.columns[entry]
            if network.alive[column] and point[column] > FAINT and point[network.hub_columns[hub]] > FAINT:
                amounts[hub] = point[column]
    for hub in network.open_hubs:
        usable = not np.isnan(buffer.midpoints[hub])
        flow.potentials[2 * hub] = flow.potentials[2 * hub + 1] = buffer.midpoints[hub] if usable else 0.0
        flow.room[hub] = max(point[network.hub_columns[hub]], flow.supply[hub], flow.demand[hub]) * usable
        supplied, demanded = supplied + flow.supply[hub], demanded + flow.demand[hub]
    return min(supplied, demanded)


@inner_kernel
def _place_unused_hubs(
    network: Network, trips: Trips, trip: int, flow: Flow, buffer: CutBuffer, lift: float, scale: float
) -> None:
    """Give potentials to the hubs that carry no flow.

    The trip's possible first and last hubs are placed first. They aim for a low potential if they are nearer
    to the origin than to the destination, and otherwise for a high one.
    """
    origin, destination, pair = trips.origins[trip], trips.destinations[trip], trips.pairs[trip]
    (in_potentials, out_potentials, _, _, _), midpoints, count = buffer.potentials, buffer.midpoints, 0
    for hub in range(len(in_potentials)):
        in_potentials[hub], out_potentials[hub] = -np.inf, np.inf
    for hub in network.open_hubs:
        if not np.isnan(midpoints[hub]):
            in_potentials[hub], out_potentials[hub] = flow.potentials[2 * hub], flow.potentials[2 * hub + 1]
    for side in range(2):
        ends = network.last if side else network.first
        for entry in _span(ends, pair):
            hub = ends.hubs[entry]
            if (
                network.alive[ends.columns[entry]]
                and flow.through[hub] <= NEGLIGIBLE
                and not buffer.listed[hub]
            ):
                out, back = network.distances[origin, hub], network.distances[hub, destination]
                buffer.targets[hub] = (
                    scale * (midpoints[hub] - out) if out < back else scale * (midpoints[hub] + back) + lift
                )
                buffer.order[count], buffer.listed[hub] = hub, True
                count += 1
    for hub in network.sites:
        if out_potentials[hub] == np.inf and not buffer.listed[hub] and not np.isnan(midpoints[hub]):
            buffer.targets[hub] = scale * midpoints[hub] + lift
            buffer.order[count] = hub
            count += 1
        buffer.listed[hub] = False
    place_all(
        network.leaving, network.arriving, buffer.potentials, buffer.order[:count], buffer.targets, scale
    )


@inner_kernel
def _add_circuity(network: Network, trips: Trips, trip: int, buffer: CutBuffer, limit: float) -> None:
    """Add to row 1 the share by which the trip's route is longer than `limit`, or 0 if it goes direct.

    The route's length is its local legs plus the lanes' dual objective.
    """
    origin, destination, pair = trips.origins[trip], trips.destinations[trip], trips.pairs[trip]
    first, last = network.first, network.last
    _add_trip(network, buffer, signed(1), pair, 1 / limit, real(0))
    # Any split of the limit between the ends is valid. This one keeps the coefficients small.
    half = network.distances[origin, destination] / limit / 2
    for entry in _span(first, pair):
        if network.alive[first.columns[entry]]:
            leg = network.distances[origin, first.hubs[entry]]
            add_term(buffer, 1, first.columns[entry], leg / limit - 1 + half)
    for entry in _span(last, pair):
        if network.alive[last.columns[entry]]:
            add_term(
                buffer,
                1,
                last.columns[entry],
                network.distances[last.hubs[entry], destination] / limit - half,
            )


@inner_kernel
def _add_flow(
    network: Network, trips: Trips, trip: int, flow: Flow, buffer: CutBuffer, lift: float, row: int
) -> None:
    """Add a trip's part of its group's cut (row 0), or its connectivity cut (row 1).

    In a connectivity cut, all lanes have length 0.
    """
    weight, scale = (1.0, 0.0) if row else (trips.weights[trip], 1.0)
    if network.free_ends:
        add_whole_trip(network, trips, trip, flow, buffer, row, weight)
    else:
        _place_unused_hubs(network, trips, trip, flow, buffer, lift, scale)
        _add_trip(network, buffer, row, trips.pairs[trip], weight, scale)


@kernel
def separate(
    network: Network,
    trips: Trips,
    flow: Flow,
    buffer: CutBuffer,
    points: tuple[Floats, Floats, Floats],
    group: int,
    end: int,
) -> int:
    """Write the cuts of the groups from `group` up to `end`, or until the buffer is nearly full.

    Returns the next group to do.

    `points` are where the flows are found, the point to cut off, and what each group's cut must exceed there.
    """
    point, target, levels = points
    buffer.n_rows[0] = 0
    while group < end and has_room(buffer):
        for trip in range(trips.group_starts[group], trips.group_starts[group + 1]):
            if network.free_ends:
                amount = prepare_whole_trip(network, trips, trip, point, flow)
            else:
                amount = _prepare_trip(network, trips, trip, point, flow, buffer)
            unsent, lift = send(network.open_lanes, flow, network.open_hubs, amount)
            _add_flow(network, trips, trip, flow, buffer, lift, signed(0))
            if trips.circuity_weights[trip]:
                straight = network.distances[trips.origins[trip], trips.destinations[trip]]
                _add_circuity(network, trips, trip, buffer, straight)
                merge_if_positive(buffer, point, trips.circuity_weights[trip])
            if trips.longest[trip] < UNLIMITED and has_room(buffer):
                _add_circuity(network, trips, trip, buffer, trips.longest[trip])
                finish_row(buffer, 1, FEASIBILITY, target, FAINT)
            if unsent > 100 * FAINT and has_room(buffer):
                # The last search stopped at a minimum cut. The vertices beyond it get potential 1.
                for hub in network.open_hubs:
                    for vertex in (2 * hub, 2 * hub + 1):
                        flow.potentials[vertex] = flow.labels[vertex] == np.inf
                _add_flow(network, trips, trip, flow, buffer, real(1), signed(1))
                finish_row(buffer, 1, FEASIBILITY, target, 10 * FAINT)
        finish_row(buffer, 0, group, target, levels[group])
        group += 1
    return group
