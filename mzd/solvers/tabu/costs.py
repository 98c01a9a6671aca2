"""Prices pairs, nodes and whole layouts, and keeps the totals up to date."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, kernel, signed, unsigned
from mzd.network.arrays import Flags, Floats, Ints
from mzd.solvers.tabu import steps
from mzd.solvers.tabu.state import NOWHERE, Layout, Workspace, row_length, span
from mzd.solvers.tabu.tables import Lists
from mzd.solvers.tabu.zone_penalties import add_loads, excess, penalty_change, priced_slots, total_penalty


class Totals(NamedTuple):
    """The cost, the broken route limits and the zone penalties of a layout, a part of it, or a change."""

    cost: float
    stranded: float
    circuity: float
    penalty: float


@inline_kernel
def totals(work: Workspace) -> Totals:
    return Totals(work.layout.cost, work.layout.stranded, work.layout.circuity, total_penalty(work))


@inline_kernel
def difference(new: Totals, old: Totals) -> Totals:
    return Totals(
        new.cost - old.cost,
        new.stranded - old.stranded,
        new.circuity - old.circuity,
        new.penalty - old.penalty,
    )


@inline_kernel
def score(work: Workspace, part: Totals) -> float:
    """The value that the search minimises: cost and penalties, plus the weighted broken route limits."""
    return (
        part.cost + part.penalty + work.stranded_weight * part.stranded + work.circuity_weight * part.circuity
    )


@inline_kernel
def book(layout: Layout, change: Totals) -> None:
    """Add a change to the layout's running totals. Penalties are left out, since the zones hold them."""
    layout.cost += change.cost
    layout.stranded += change.stranded
    layout.circuity += change.circuity


@inline_kernel
def path_of(work: Workspace, pair: int) -> float:
    """The length of the shortest path between the hubs of a pair's origin and destination."""
    pairs, zone_of = work.tables.pairs, work.layout.zone_of
    return work.paths[zone_of[pairs.origins[pair]], zone_of[pairs.destinations[pair]]]


@inline_kernel
def detour_rate(work: Workspace, pair: int, length: float) -> float:
    """What the circuity weight charges each load of a pair for a route of this length."""
    pairs = work.tables.pairs
    return pairs.detour_rates[pair] * max(length - pairs.distances[pair], 0.0)


@inline_kernel
def circuity_excess(work: Workspace, pair: int, length: float) -> float:
    """How badly a route breaks the circuity limit: 0 if it does not, and otherwise between 1 and 2."""
    limit = work.tables.pairs.longest_routes[pair]
    return 2.0 - limit / length if length > limit else 0.0


@inline_kernel
def _cost_of_legs(work: Workspace, pair: int, pickup: float, path: float, delivery: float) -> float:
    rules = work.rules
    rate = rules.pickup_rate * pickup + rules.lane_rate * path + rules.delivery_rate * delivery
    if rules.charges_detours:
        rate += detour_rate(work, pair, pickup + path + delivery)
    return work.tables.pairs.loads[pair] * rate


@inline_kernel
def _cost_and_length(work: Workspace, pair: int, path: float) -> tuple[float, float]:
    """The cost and the length of relaying a pair between its nodes' hubs, over a path."""
    pairs = work.tables.pairs
    pickup, delivery = work.pickups[pairs.origins[pair]], work.deliveries[pairs.destinations[pair]]
    return _cost_of_legs(work, pair, pickup, path, delivery), pickup + path + delivery


@inline_kernel
def book_route(work: Workspace, pair: int, first: int, last: int) -> None:
    """Under multiple allocation, give a pair its ends and add it to the totals, but not to the zones."""
    pairs, layout, route = work.tables.pairs, work.layout, work.routes[pair]
    route.first, route.last, route.path, route.circuity = first, last, work.paths[first, last], 0.0
    if route.path < np.inf:
        pickup = work.tables.distances[pairs.origins[pair], unsigned(layout.site_of[first])]
        delivery = work.tables.distances[unsigned(layout.site_of[last]), pairs.destinations[pair]]
        route.cost = _cost_of_legs(work, pair, pickup, route.path, delivery)
        if work.rules.limits_or_prices_circuity:
            route.circuity = circuity_excess(work, pair, pickup + route.path + delivery)
    if route.path == np.inf or (route.circuity and work.rules.allows_direct):
        route.first, route.last, route.path, route.circuity = NOWHERE, NOWHERE, np.inf, 0.0
        if work.rules.allows_direct:
            route.cost = pairs.direct_costs[pair]
        else:
            route.cost = _cost_of_legs(work, pair, 0.0, pairs.distances[pair], 0.0)
            layout.stranded += 1
    layout.cost += route.cost
    layout.circuity += route.circuity


@inline_kernel
def relay_cost(work: Workspace, pair: int, path: float) -> float:
    """The cost of relaying a pair over a path of this length. Infinite if it is missing or too long."""
    cost, length = _cost_and_length(work, pair, path)
    return cost if length <= work.tables.pairs.longest_routes[pair] else np.inf


@inline_kernel
def pair_totals(work: Workspace, pair: int, path: float) -> Totals:
    """The totals of a pair that goes the cheaper way, relayed or direct.

    A stranded pair, which has no route, is charged as if its lane ran straight from origin to destination.
    """
    pairs = work.tables.pairs
    if work.rules.allows_direct:
        return Totals(min(relay_cost(work, pair, path), pairs.direct_costs[pair]), 0.0, 0.0, 0.0)
    if path == np.inf:
        return Totals(_cost_and_length(work, pair, pairs.distances[pair])[0], 1.0, 0.0, 0.0)
    cost, length = _cost_and_length(work, pair, path)
    return Totals(cost, 0.0, circuity_excess(work, pair, length), 0.0)


@inline_kernel
def _lane_totals(
    partners: Lists, node: int, zone_of: Ints, paths: Floats, straight: Floats
) -> tuple[float, float]:
    """The load-distance on lanes between a node and its partners, and how many of them have no route."""
    total = stranded = 0.0
    for entry in span(partners.starts, node):
        total += partners.values[entry] * paths[zone_of[partners.items[entry]]]
    if total == np.inf:
        total = 0.0
        for entry in span(partners.starts, node):
            path = paths[zone_of[partners.items[entry]]]
            total += partners.values[entry] * (path if path < np.inf else straight[partners.items[entry]])
            stranded += path == np.inf
    return total, stranded


@inline_kernel
def local_cost(work: Workspace, node: int) -> float:
    """The cost of a node's pickups and deliveries at its present hub, if all its loads are relayed."""
    rules, tables = work.rules, work.tables
    pickups = rules.pickup_rate * tables.sent[node] * work.pickups[node]
    return pickups + rules.delivery_rate * tables.received[node] * work.deliveries[node]


@inline_kernel
def _linear_totals(work: Workspace, node: int) -> Totals:
    """`node_totals` for a linear cost. It omits the partners' local legs, which do not depend on the node."""
    tables, zone_of = work.tables, work.layout.zone_of
    slot, straight = zone_of[node], tables.distances[node]
    sent = _lane_totals(tables.outgoing, node, zone_of, work.paths[slot], straight)
    if work.rules.symmetric:
        received = _lane_totals(tables.incoming, node, zone_of, work.paths[slot], straight)
    else:
        received = _lane_totals(
            tables.incoming, node, zone_of, work.paths[:, slot], tables.distances[:, node]
        )
    cost = work.rules.lane_rate * (sent[0] + received[0]) + local_cost(work, node)
    return Totals(cost, sent[1] + received[1], 0.0, 0.0)


@inner_kernel
def node_totals(work: Workspace, node: int) -> Totals:
    """The totals of the pairs that start or end at a node, if each goes the cheaper way.

    Costs that do not depend on the node's zone may be left out, so use it only to compare the node's zones.
    """
    pairs = work.tables.pairs
    count = row_length(pairs.node_starts, node)
    if work.rules.linear:
        work.steps += steps.NODE_PRICE + count
        return _linear_totals(work, node)
    work.steps += steps.NODE_PRICE + steps.CHEAPER_WAY * count
    cost = stranded = circuity = 0.0
    for entry in span(pairs.node_starts, node):
        pair = pairs.at_nodes[entry]
        part = pair_totals(work, pair, path_of(work, pair))
        cost, stranded, circuity = cost + part.cost, stranded + part.stranded, circuity + part.circuity
    return Totals(cost, stranded, circuity, 0.0)


@inline_kernel
def sums_by_zone_pay(work: Workspace, node: int) -> bool:
    """Whether a node has so many partners per zone that it is quicker to price it from sums by zone."""
    starts = work.tables.outgoing.starts
    return work.rules.linear and starts[node + 1] - starts[node] > 3 * work.layout.top


@inline_kernel
def _sum_partners(work: Workspace, partners: Lists, node: int, sums: Floats) -> None:
    sums[: work.layout.top + 1] = 0.0
    for entry in span(partners.starts, node):
        sums[work.layout.zone_of[partners.items[entry]]] += partners.values[entry]
    work.steps += steps.SUMMED_PAIR * row_length(partners.starts, node)


@inner_kernel
def sum_by_zone(work: Workspace, node: int) -> None:
    """Fill the scratch with what the node sends to each zone, and receives from it."""
    zone_of, here = work.layout.zone_of, work.layout.zone_of[node]
    zone_of[node] = work.layout.top  # A spare slot, since its loads to itself never use a lane.
    _sum_partners(work, work.tables.outgoing, node, work.scratch.node_sent)
    _sum_partners(work, work.tables.incoming, node, work.scratch.node_received)
    zone_of[node] = here


@inner_kernel
def summed_totals(work: Workspace, node: int) -> Totals:
    """Compute `node_totals` from the sums by zone. Call `sum_by_zone` first."""
    slot, sent, received = work.layout.zone_of[node], work.scratch.node_sent, work.scratch.node_received
    lanes = 0.0
    for other in range(unsigned(work.layout.top)):
        if sent[other] > 0:
            lanes += sent[other] * work.paths[slot, other]
        if received[other] > 0:
            lanes += received[other] * work.paths[other, slot]
    work.steps += steps.NODE_PRICE + steps.ZONE_SUM * work.layout.top
    if lanes == np.inf or slot == NOWHERE:
        return node_totals(work, node)
    return Totals(work.rules.lane_rate * lanes + local_cost(work, node), 0.0, 0.0, 0.0)


@inline_kernel
def end_zones(work: Workspace, pair: int) -> tuple[int, int]:
    """The slots of the zones of a pair's origin and destination."""
    pairs, zone_of = work.tables.pairs, work.layout.zone_of
    return signed(zone_of[pairs.origins[pair]]), signed(zone_of[pairs.destinations[pair]])


@inline_kernel
def relay_penalty(work: Workspace, pair: int, load: float) -> float:
    """What relaying `load` more loads of a pair adds to the penalties of its zones."""
    first, last = end_zones(work, pair)
    if first == last:
        return penalty_change(work, first, load, load)
    return penalty_change(work, first, load, 0.0) + penalty_change(work, last, 0.0, load)


@kernel
def reprice(work: Workspace) -> None:
    """Compute the totals from scratch, which also clears the rounding errors of the running sums."""
    tables, layout, pairs = work.tables, work.layout, work.tables.pairs
    layout.cost = layout.stranded = layout.circuity = 0.0
    for slot in range(layout.top):
        layout.zones[slot].sent = layout.zones[slot].received = layout.zones[slot].charge = 0.0
    for node in range(len(layout.zone_of)):
        if layout.slot_of[node]:
            layout.cost += tables.hub_costs[node]
    for pair in range(len(pairs.loads)):
        path, (first, last) = path_of(work, pair), end_zones(work, pair)
        if work.rules.multiple_allocation:
            route = work.routes[pair]
            book_route(work, pair, signed(route.first), signed(route.last))
            first, last = signed(route.first), signed(route.last)
        elif work.rules.free_modes:
            cost = relay_cost(work, pair, path)
            layout.relayed[pair] &= cost < np.inf
            layout.cost += cost if layout.relayed[pair] else pairs.direct_costs[pair]
        else:
            book(layout, pair_totals(work, pair, path))
        if work.rules.prices_zones and (not work.rules.free_modes or layout.relayed[pair]):
            layout.zones[first].sent += pairs.loads[pair]
            layout.zones[last].received += pairs.loads[pair]
    for slot in range(layout.top):
        add_loads(work, signed(slot), 0.0, 0.0)
    work.steps += steps.PAIR_WITH_MODE * len(pairs.loads)


@kernel
def flag_cheaper_relays(work: Workspace, relayed: Flags) -> None:
    """Set `relayed` for each pair to whether relaying it costs no more than sending it direct."""
    for pair in range(len(relayed)):
        relayed[pair] = relay_cost(work, pair, path_of(work, pair)) <= work.tables.pairs.direct_costs[pair]


@inline_kernel
def routes_are_valid(stranded: float, circuity: float) -> bool:
    """Whether no pair is stranded or breaks the circuity limit. Each such pair adds at least 1 to a total."""
    return stranded < 0.5 and circuity < 0.5


@kernel
def infeasibility(work: Workspace, layout: Layout) -> float:
    """How far from valid a layout is; 0 if it is valid."""
    total = 0.0 if routes_are_valid(layout.stranded, layout.circuity) else layout.stranded + layout.circuity
    for slot in priced_slots(work, layout):
        total += excess(work.rules, layout.zones[slot]) / work.rules.typical_load
    return total
