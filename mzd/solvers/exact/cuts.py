"""Turns the potentials of trips into rows of the master. docs/exact.md says why they are valid."""

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, kernel, real, signed
from mzd.network.arrays import Floats
from mzd.solvers.exact.cut_buffer import (
    FAINT,
    FEASIBILITY,
    UNLIMITED,
    Network,
    Sheet,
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
    return range(ends.starts[ends.block_of[pair]], ends.starts[ends.block_of[pair] + 1])


@inner_kernel
def _add_trip(network: Network, sheet: Sheet, row: int, pair: int, weight: float, paid: float) -> None:
    """Add the dual objective: last hubs' docks, less first hubs' gates, less the rise within each hub.

    `paid` is 1 to leave out the wishes, which the costs of the ends already hold, or else 0.
    """
    (gates, docks, _, _), first, last = sheet.potentials, network.first, network.last
    for entry in _span(first, pair):
        if network.alive[first.columns[entry]]:
            hub = first.hubs[entry]
            add_term(sheet, row, first.columns[entry], weight * (paid * sheet.wishes[hub] - gates[hub]))
    for entry in _span(last, pair):
        if network.alive[last.columns[entry]]:
            hub = last.hubs[entry]
            add_term(sheet, row, last.columns[entry], weight * (docks[hub] - paid * sheet.wishes[hub]))
    for hub in network.sites:
        if gates[hub] < docks[hub] < np.inf:
            add_term(sheet, row, network.hub_columns[hub], -weight * (docks[hub] - gates[hub]))


@inner_kernel
def _prepare(network: Network, trips: Trips, trip: int, point: Floats, flow: Flow, sheet: Sheet) -> float:
    """Set the trip's supplies, demands, capacities and first potentials. Returns the amount to send.

    A hub that no route within the circuity limit can pass gets NaN as its wish, and takes no part.
    """
    origin, destination, pair = trips.origins[trip], trips.destinations[trip], trips.pairs[trip]
    for hub in network.sites:
        out, back = network.outbound[origin, hub], network.inbound[destination, hub]
        sheet.wishes[hub] = (out - back) / 2 if out + back <= trips.longest[trip] else np.nan
        flow.supply[hub] = flow.demand[hub] = flow.through[hub] = 0.0
    supplied = demanded = 0.0
    for side in range(2):
        ends, amounts = (network.last, flow.demand) if side else (network.first, flow.supply)
        for entry in _span(ends, pair):
            hub, column = ends.hubs[entry], ends.columns[entry]
            if network.alive[column] and point[column] > FAINT and point[network.hub_columns[hub]] > FAINT:
                amounts[hub] = point[column]
    for hub in network.open_hubs:
        usable = not np.isnan(sheet.wishes[hub])
        flow.potentials[2 * hub] = flow.potentials[2 * hub + 1] = sheet.wishes[hub] if usable else 0.0
        flow.room[hub] = max(point[network.hub_columns[hub]], flow.supply[hub], flow.demand[hub]) * usable
        supplied, demanded = supplied + flow.supply[hub], demanded + flow.demand[hub]
    return min(supplied, demanded)


@inner_kernel
def _spread(
    network: Network, trips: Trips, trip: int, flow: Flow, sheet: Sheet, lift: float, scale: float
) -> None:
    """Place the hubs that carry no flow. Possible ends choose first: low near the origin, else high."""
    origin, destination, pair = trips.origins[trip], trips.destinations[trip], trips.pairs[trip]
    (gates, docks, _, _), wishes, count = sheet.potentials, sheet.wishes, 0
    for hub in range(len(gates)):
        gates[hub], docks[hub] = -np.inf, np.inf
    for hub in network.open_hubs:
        if not np.isnan(wishes[hub]):
            gates[hub], docks[hub] = flow.potentials[2 * hub], flow.potentials[2 * hub + 1]
    for side in range(2):
        ends = network.last if side else network.first
        for entry in _span(ends, pair):
            hub = ends.hubs[entry]
            if (
                network.alive[ends.columns[entry]]
                and flow.through[hub] <= NEGLIGIBLE
                and not sheet.listed[hub]
            ):
                out, back = network.distances[origin, hub], network.distances[hub, destination]
                sheet.targets[hub] = (
                    scale * (wishes[hub] - out) if out < back else scale * (wishes[hub] + back) + lift
                )
                sheet.order[count], sheet.listed[hub] = hub, True
                count += 1
    for hub in network.sites:
        if docks[hub] == np.inf and not sheet.listed[hub] and not np.isnan(wishes[hub]):
            sheet.targets[hub] = scale * wishes[hub] + lift
            sheet.order[count] = hub
            count += 1
        sheet.listed[hub] = False
    place_all(network.leaving, network.arriving, sheet.potentials, sheet.order[:count], sheet.targets, scale)


@inner_kernel
def _add_circuity(network: Network, trips: Trips, trip: int, sheet: Sheet, limit: float) -> None:
    """Add the share by which the local legs and the lanes' dual objective pass a limit, if relayed."""
    origin, destination, pair = trips.origins[trip], trips.destinations[trip], trips.pairs[trip]
    first, last = network.first, network.last
    _add_trip(network, sheet, signed(1), pair, 1 / limit, real(0))
    # Any split of the limit between the ends is valid. This one keeps the coefficients small.
    half = network.distances[origin, destination] / limit / 2
    for entry in _span(first, pair):
        if network.alive[first.columns[entry]]:
            leg = network.distances[origin, first.hubs[entry]]
            add_term(sheet, 1, first.columns[entry], leg / limit - 1 + half)
    for entry in _span(last, pair):
        if network.alive[last.columns[entry]]:
            add_term(
                sheet, 1, last.columns[entry], network.distances[last.hubs[entry], destination] / limit - half
            )


@inner_kernel
def _add_flow(
    network: Network, trips: Trips, trip: int, flow: Flow, sheet: Sheet, lift: float, row: int
) -> None:
    """Add a trip's part of its group's cut (row 0), or its connectivity cut (row 1), where lanes count 0."""
    weight, scale = (1.0, 0.0) if row else (trips.weights[trip], 1.0)
    if network.free_ends:
        add_whole_trip(network, trips, trip, flow, sheet, row, weight)
    else:
        _spread(network, trips, trip, flow, sheet, lift, scale)
        _add_trip(network, sheet, row, trips.pairs[trip], weight, scale)


@kernel
def separate(
    network: Network,
    trips: Trips,
    flow: Flow,
    sheet: Sheet,
    points: tuple[Floats, Floats, Floats],
    group: int,
) -> int:
    """Write rows from `group` on, until the sheet is nearly full. Returns the next group.

    `points` are where the flows are found, the point to cut off, and what each group's cut must exceed there.
    """
    point, target, levels = points
    sheet.n_rows[0], last_trip = 0, trips.group_starts[group] + 500
    while group < len(levels) and trips.group_starts[group] < last_trip and has_room(sheet):
        for trip in range(trips.group_starts[group], trips.group_starts[group + 1]):
            if network.free_ends:
                amount = prepare_whole_trip(network, trips, trip, point, flow)
            else:
                amount = _prepare(network, trips, trip, point, flow, sheet)
            unsent, lift = send(network.open_lanes, flow, network.open_hubs, amount)
            _add_flow(network, trips, trip, flow, sheet, lift, signed(0))
            if trips.circuity_weights[trip]:
                straight = network.distances[trips.origins[trip], trips.destinations[trip]]
                _add_circuity(network, trips, trip, sheet, straight)
                merge_if_positive(sheet, point, trips.circuity_weights[trip])
            if trips.longest[trip] < UNLIMITED and has_room(sheet):
                _add_circuity(network, trips, trip, sheet, trips.longest[trip])
                finish_row(sheet, 1, FEASIBILITY, target, FAINT)
            if unsent > 100 * FAINT and has_room(sheet):
                # The last search stopped at a minimum cut: beyond it potentials are 1.
                for hub in network.open_hubs:
                    for vertex in (2 * hub, 2 * hub + 1):
                        flow.potentials[vertex] = flow.labels[vertex] == np.inf
                _add_flow(network, trips, trip, flow, sheet, real(1), signed(1))
                finish_row(sheet, 1, FEASIBILITY, target, 10 * FAINT)
        finish_row(sheet, 0, group, target, levels[group])
        group += 1
    return group
