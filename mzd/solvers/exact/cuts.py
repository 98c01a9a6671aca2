"""Turns the potentials of trips into rows of the master. docs/exact.md says why they are valid."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, kernel, real
from mzd.network.arrays import Flags, Floats, Ints
from mzd.solvers.exact.flow import NEGLIGIBLE, Flow, Lanes, send
from mzd.solvers.exact.potentials import Neighbours, Potentials, place_all
from mzd.solvers.zoning import Ends

FEASIBILITY = -1
UNLIMITED = 1e300
# Shares of a load or hub below this are left out of the flow. That weakens a cut, and never invalidates it.
FAINT = 1e-6


class Trips(NamedTuple):
    """Sorted by group. Each group has one column in the master: the weighted mean of its lane distances."""

    group_starts: Ints
    pairs: Ints
    origins: Ints
    destinations: Ints
    weights: Floats
    longest: Floats


class Network(NamedTuple):
    """What is left of the problem. `outbound` and `inbound` are those of `Reach`."""

    first: Ends
    last: Ends
    hub_columns: Ints
    alive: Flags
    sites: Ints
    distances: Floats
    outbound: Floats
    inbound: Floats
    leaving: Neighbours
    arriving: Neighbours
    # Among the hubs that are open at all in the point being cut off.
    open_hubs: Ints
    open_lanes: Lanes


class Sheet(NamedTuple):
    """Working arrays, and the rows `coefficients @ x <= column of the group` (or `<= 0`) written so far."""

    potentials: Potentials
    wishes: Floats
    targets: Floats
    order: Ints
    listed: Flags
    sums: Floats  # a dense row for the group's cut, and one for a feasibility cut
    touched: Ints
    n_touched: Ints
    n_rows: Ints
    row_starts: Ints
    row_groups: Ints
    columns: Ints
    values: Floats


@inline_kernel
def _span(ends: Ends, pair: int) -> range:
    return range(ends.starts[ends.block_of[pair]], ends.starts[ends.block_of[pair] + 1])


@inline_kernel
def _add(sheet: Sheet, row: int, column: int, value: float) -> None:
    if sheet.sums[row, column] == np.inf:
        sheet.sums[row, column] = 0.0
        sheet.touched[row, sheet.n_touched[row]] = column
        sheet.n_touched[row] += 1
    sheet.sums[row, column] += value


@inner_kernel
def _finish_row(sheet: Sheet, row: int, group: int, point: Floats, least: float) -> None:
    """Keep a summed row if it exceeds `least` at the point."""
    count = sheet.n_rows[0]
    end, activity = sheet.row_starts[count], 0.0
    for column in sheet.touched[row, : sheet.n_touched[row]]:
        if sheet.sums[row, column] != 0:
            sheet.columns[end], sheet.values[end] = column, sheet.sums[row, column]
            activity += sheet.sums[row, column] * point[column]
            end += 1
        sheet.sums[row, column] = np.inf
    sheet.n_touched[row] = 0
    if activity > least:
        sheet.row_starts[count + 1], sheet.row_groups[count], sheet.n_rows[0] = end, group, count + 1


@inner_kernel
def _add_trip(network: Network, sheet: Sheet, row: int, pair: int, weight: float, paid: float) -> None:
    """Add the dual objective: last hubs' docks, less first hubs' gates, less the rise within each hub.

    `paid` is 1 to leave out the wishes, which the costs of the ends already hold, or else 0.
    """
    (gates, docks), first, last = sheet.potentials, network.first, network.last
    for entry in _span(first, pair):
        if network.alive[first.columns[entry]]:
            hub = first.hubs[entry]
            _add(sheet, row, first.columns[entry], weight * (paid * sheet.wishes[hub] - gates[hub]))
    for entry in _span(last, pair):
        if network.alive[last.columns[entry]]:
            hub = last.hubs[entry]
            _add(sheet, row, last.columns[entry], weight * (docks[hub] - paid * sheet.wishes[hub]))
    for hub in network.sites:
        if gates[hub] < docks[hub] < np.inf:
            _add(sheet, row, network.hub_columns[hub], -weight * (docks[hub] - gates[hub]))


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
    (gates, docks), wishes, count = sheet.potentials, sheet.wishes, 0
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
def _add_circuity(network: Network, trips: Trips, trip: int, sheet: Sheet) -> None:
    """The local legs and the lanes' dual objective together are within the limit, if the pair is relayed."""
    origin, destination, pair = trips.origins[trip], trips.destinations[trip], trips.pairs[trip]
    first, last, limit = network.first, network.last, trips.longest[trip]
    _add_trip(network, sheet, 1, pair, 1 / limit, real(0))
    # Any split of the limit between the ends is valid. This one keeps the coefficients small.
    half = network.distances[origin, destination] / limit / 2
    for entry in _span(first, pair):
        if network.alive[first.columns[entry]]:
            leg = network.distances[origin, first.hubs[entry]]
            _add(sheet, 1, first.columns[entry], leg / limit - 1 + half)
    for entry in _span(last, pair):
        if network.alive[last.columns[entry]]:
            _add(
                sheet, 1, last.columns[entry], network.distances[last.hubs[entry], destination] / limit - half
            )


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
    while group < len(levels) and trips.group_starts[group] < last_trip and _has_room(sheet):
        for trip in range(trips.group_starts[group], trips.group_starts[group + 1]):
            amount = _prepare(network, trips, trip, point, flow, sheet)
            unsent, lift = send(network.open_lanes, flow, network.open_hubs, amount)
            _spread(network, trips, trip, flow, sheet, lift, real(1))
            _add_trip(network, sheet, 0, trips.pairs[trip], trips.weights[trip], real(1))
            if trips.longest[trip] < UNLIMITED and _has_room(sheet):
                _add_circuity(network, trips, trip, sheet)
                _finish_row(sheet, 1, FEASIBILITY, target, FAINT)
            if unsent > 100 * FAINT and _has_room(sheet):
                # The last search stopped at a minimum cut: beyond it potentials are 1, and lanes count 0.
                for hub in network.open_hubs:
                    for vertex in (2 * hub, 2 * hub + 1):
                        flow.potentials[vertex] = flow.labels[vertex] == np.inf
                _spread(network, trips, trip, flow, sheet, real(1), real(0))
                _add_trip(network, sheet, 1, trips.pairs[trip], real(1), real(0))
                _finish_row(sheet, 1, FEASIBILITY, target, 10 * FAINT)
        _finish_row(sheet, 0, group, target, levels[group])
        group += 1
    return group


@inline_kernel
def _has_room(sheet: Sheet) -> bool:
    """For a feasibility cut and the group's cut, however dense."""
    count = sheet.n_rows[0]
    room = len(sheet.columns) - sheet.row_starts[count]
    return count + 2 < len(sheet.row_groups) and room >= 2 * sheet.sums.shape[1]
