"""Prices pairs, nodes and whole states, and keeps the totals up to date."""

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, kernel, unsigned
from mzd.network.arrays import Flags, Floats, Ints
from mzd.solvers.tabu.state import (
    CHEAPER,
    CIRCUITY,
    COST,
    DIRECT,
    IMBALANCE,
    NOWHERE,
    STRANDED,
    State,
    Zones,
)
from mzd.solvers.tabu.tables import Lists, Rules, Tables

# Cost, stranded pairs and circuity excess, in the order of `totals`.
Share = tuple[float, float, float]

_STEP = 0.05
# What adding and subtracting loads can leave behind in an empty zone.
_RESIDUE = 1e-11


@inline_kernel
def price_route(
    rules: Rules, load: float, straight: float, legs: tuple[float, float, float], mode: int
) -> tuple[float, float, float, bool]:
    """The share of a pair, and whether it is relayed. A missing route has an infinite path."""
    pickup, path, delivery = legs
    length = pickup + path + delivery
    relay_rate = rules.pickup_rate * pickup + rules.lane_rate * path + rules.delivery_rate * delivery
    limit = rules.max_stretch * straight if straight > 0 else np.inf
    if rules.direct_penalty < np.inf:
        direct_rate = rules.direct_penalty * straight
        if (
            path == np.inf
            or length > limit
            or mode == DIRECT
            or (mode == CHEAPER and direct_rate < relay_rate)
        ):
            return load * direct_rate, 0.0, 0.0, False
    elif path == np.inf:
        local_rate = rules.pickup_rate * pickup + rules.delivery_rate * delivery
        return load * (local_rate + rules.lane_rate * straight), 1.0, 0.0, True
    return load * relay_rate, 0.0, 2.0 - limit / length if length > limit else 0.0, True


@inline_kernel
def price_pair(
    tables: Tables, state: State, origin: int, destination: int, load: float
) -> tuple[float, float, float, bool]:
    zones, distances = state.zones, tables.distances
    first, last = zones.zone[origin], zones.zone[destination]
    legs = (
        distances[origin, zones.site[first]] if first != NOWHERE else 0.0,
        state.paths[first, last],
        distances[zones.site[last], destination] if last != NOWHERE else 0.0,
    )
    mode = state.modes[origin, destination] if tables.rules.free_modes else CHEAPER
    return price_route(tables.rules, load, distances[origin, destination], legs, mode)


@inline_kernel
def _lanes(partners: Lists, node: int, zone: Ints, paths: Floats, straight: Floats) -> tuple[float, float]:
    """The load-distance on lanes between a node and its partners, and how many of them have no route."""
    first, last = unsigned(partners.starts[node]), unsigned(partners.starts[node + 1])
    total = stranded = 0.0
    for entry in range(first, last):
        total += partners.values[entry] * paths[zone[partners.nodes[entry]]]
    if total == np.inf:
        total = 0.0
        for entry in range(first, last):
            path = paths[zone[partners.nodes[entry]]]
            total += partners.values[entry] * (path if path < np.inf else straight[partners.nodes[entry]])
            stranded += path == np.inf
    return total, stranded


@inline_kernel
def _local_cost(tables: Tables, state: State, node: int) -> float:
    if state.zones.zone[node] == NOWHERE:
        return 0.0
    hub = state.zones.site[state.zones.zone[node]]
    pickups = tables.rules.pickup_rate * tables.sent[node] * tables.distances[node, hub]
    return pickups + tables.rules.delivery_rate * tables.received[node] * tables.distances[hub, node]


@inline_kernel
def _linear_share(tables: Tables, state: State, node: int) -> Share:
    """When all pairs are relayed, the partners' local legs do not depend on the node and are left out."""
    rules, zone, distances = tables.rules, state.zones.zone, tables.distances
    slot = zone[node]
    sent = _lanes(tables.outgoing, node, zone, state.paths[slot], distances[node])
    if rules.symmetric:
        received = _lanes(tables.incoming, node, zone, state.paths[slot], distances[node])
    else:
        received = _lanes(tables.incoming, node, zone, state.paths[:, slot], distances[:, node])
    return (
        rules.lane_rate * (sent[0] + received[0]) + _local_cost(tables, state, node),
        sent[1] + received[1],
        0.0,
    )


@inline_kernel
def sums_by_zone_pay(tables: Tables, state: State, node: int) -> bool:
    """Whether a node has so many partners a zone that summing them first is the quicker way to price it."""
    partners = tables.outgoing.starts[node + 1] - tables.outgoing.starts[node]
    return tables.rules.linear and partners > 3 * state.zones.top[0]


@inner_kernel
def sum_by_zone(tables: Tables, state: State, node: int) -> None:
    """Fill `state.zone_loads` with what the node sends to each zone, and receives from it."""
    zone, spare = state.zones.zone, state.zones.top[0]
    here = zone[node]
    zone[node] = spare  # Its loads to itself take no lane wherever it goes.
    for side in range(2):
        partners, sums = tables.incoming if side else tables.outgoing, state.zone_loads[side]
        sums[: spare + 1] = 0.0
        for entry in range(unsigned(partners.starts[node]), unsigned(partners.starts[node + 1])):
            sums[zone[partners.nodes[entry]]] += partners.values[entry]
        state.work[0] += 1.5 * (partners.starts[node + 1] - partners.starts[node])
    zone[node] = here


@inline_kernel
def summed_share(tables: Tables, state: State, node: int) -> Share:
    """`node_share`, after `sum_by_zone`."""
    slot, lanes = state.zones.zone[node], 0.0
    for other in range(state.zones.top[0]):
        if state.zone_loads[0, other] > 0:
            lanes += state.zone_loads[0, other] * state.paths[slot, other]
        if state.zone_loads[1, other] > 0:
            lanes += state.zone_loads[1, other] * state.paths[other, slot]
    state.work[0] += 20 + 3 * state.zones.top[0]
    if lanes == np.inf or slot == NOWHERE:
        return node_share(tables, state, node)
    return tables.rules.lane_rate * lanes + _local_cost(tables, state, node), 0.0, 0.0


@inline_kernel
def _tally(zones: Zones, origin: int, destination: int, load: float) -> None:
    zones.sent[zones.zone[origin]] += load
    zones.received[zones.zone[destination]] += load


@inline_kernel
def book(zones: Zones, share: Share, sign: float) -> None:
    zones.totals[COST] += sign * share[0]
    zones.totals[STRANDED] += sign * share[1]
    zones.totals[CIRCUITY] += sign * share[2]


@inline_kernel
def book_pair(tables: Tables, state: State, origin: int, destination: int, load: float, sign: float) -> None:
    """Add a pair to the totals and to its zones' flows, or with sign -1 take it out."""
    cost, stranded, circuity, relayed = price_pair(tables, state, origin, destination, load)
    book(state.zones, (cost, stranded, circuity), sign)
    if relayed:
        _tally(state.zones, origin, destination, sign * load)


@inner_kernel
def tally_node(tables: Tables, state: State, node: int, sign: float) -> None:
    """Add the relayed loads of a node's pairs to the zones' flows, which only imbalance needs."""
    zones, sends, gets = state.zones, tables.outgoing, tables.incoming
    if not tables.rules.free_modes:
        zones.sent[zones.zone[node]] += sign * tables.sent[node]
        zones.received[zones.zone[node]] += sign * tables.received[node]
        return
    for entry in range(sends.starts[node], sends.starts[node + 1]):
        if price_pair(tables, state, node, sends.nodes[entry], 1.0)[3]:
            _tally(zones, node, sends.nodes[entry], sign * sends.values[entry])
    for entry in range(gets.starts[node], gets.starts[node + 1]):
        if price_pair(tables, state, gets.nodes[entry], node, 1.0)[3]:
            _tally(zones, gets.nodes[entry], node, sign * gets.values[entry])


@inner_kernel
def node_share(tables: Tables, state: State, node: int) -> Share:
    """The summed shares of the pairs that start or end at a node, up to what no zone of its would change."""
    sends, gets = tables.outgoing, tables.incoming
    pairs = sends.starts[node + 1] - sends.starts[node] + gets.starts[node + 1] - gets.starts[node]
    state.work[0] += 40 + pairs
    if tables.rules.linear:
        return _linear_share(tables, state, node)
    state.work[0] += 4 * pairs
    cost = stranded = circuity = 0.0
    for entry in range(sends.starts[node], sends.starts[node + 1]):
        share = price_pair(tables, state, node, sends.nodes[entry], sends.values[entry])
        cost, stranded, circuity = cost + share[0], stranded + share[1], circuity + share[2]
    for entry in range(gets.starts[node], gets.starts[node + 1]):
        share = price_pair(tables, state, gets.nodes[entry], node, gets.values[entry])
        cost, stranded, circuity = cost + share[0], stranded + share[1], circuity + share[2]
    return cost, stranded, circuity


@inline_kernel
def zone_excess(rules: Rules, sent: float, received: float) -> float:
    """How far a zone is over the imbalance limit, in typical loads. Any excess counts as at least a step."""
    excess = (abs(sent - received) - rules.max_imbalance * max(sent, received)) / rules.typical_load
    return excess + _STEP if excess > _RESIDUE else 0.0


@inline_kernel
def imbalance_excess(rules: Rules, zones: Zones) -> float:
    total = 0.0
    if rules.max_imbalance < np.inf:
        for slot in range(1, zones.top[0]):
            total += zone_excess(rules, zones.sent[slot], zones.received[slot])
    return total


@inline_kernel
def is_valid(stranded: float, circuity: float, imbalance: float) -> bool:
    return stranded < 0.5 and circuity < 0.5 and imbalance < _STEP / 2


@kernel
def reprice(tables: Tables, state: State) -> None:
    """Compute the totals afresh, which also clears the rounding that increments leave."""
    zones, sends = state.zones, tables.outgoing
    zones.totals[:] = zones.sent[:] = zones.received[:] = 0.0
    for node in range(len(zones.zone)):
        if zones.slot[node]:
            zones.totals[COST] += tables.hub_costs[node]
        for entry in range(sends.starts[node], sends.starts[node + 1]):
            book_pair(tables, state, node, sends.nodes[entry], sends.values[entry], 1.0)
    zones.totals[IMBALANCE] = imbalance_excess(tables.rules, zones)


@kernel
def flag_direct(tables: Tables, state: State, direct: Flags) -> None:
    sends = tables.outgoing
    for node in range(len(tables.sent)):
        for pair in range(sends.starts[node], sends.starts[node + 1]):
            direct[pair] = not price_pair(tables, state, node, sends.nodes[pair], 1.0)[3]
