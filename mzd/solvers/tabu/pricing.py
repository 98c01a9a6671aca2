"""Prices pairs, nodes and whole states, and keeps the totals up to date."""

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, kernel
from mzd.network.arrays import Flags, Floats, Ints
from mzd.solvers.tabu.state import (
    CHEAPER,
    CIRCUITY,
    COST,
    DIRECT,
    IMBALANCE,
    STRANDED,
    State,
    Zones,
)
from mzd.solvers.tabu.tables import Rules, Tables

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
        return load * straight * rules.lane_rate, 1.0, 0.0, True
    return load * relay_rate, 0.0, 2.0 - limit / length if length > limit else 0.0, True


@inline_kernel
def price_pair(
    tables: Tables, state: State, origin: int, destination: int, load: float
) -> tuple[float, float, float, bool]:
    zones, distances = state.zones, tables.distances
    first, last = zones.zone[origin], zones.zone[destination]
    # For NOWHERE these read a harmless cell, since the path is infinite.
    legs = (
        distances[origin, zones.site[first]],
        state.paths[first, last],
        distances[zones.site[last], destination],
    )
    mode = state.modes[origin, destination] if tables.rules.free_modes else CHEAPER
    return price_route(tables.rules, load, distances[origin, destination], legs, mode)


@inline_kernel
def _lane_distance(
    starts: Ints, partners: Ints, loads: Floats, node: int, zone: Ints, paths: Floats
) -> float:
    total = 0.0
    for entry in range(starts[node], starts[node + 1]):
        total += loads[np.uint64(entry)] * paths[zone[partners[np.uint64(entry)]]]
    return total


@inline_kernel
def _linear_cost(tables: Tables, state: State, node: int) -> float:
    """The cost of a node's pairs when all are relayed; not finite if one has no route."""
    rules, zone, sends, gets = tables.rules, state.zones.zone, tables.outgoing, tables.incoming
    slot = zone[node]
    lanes = _lane_distance(sends.starts, sends.nodes, sends.values, node, zone, state.paths[slot])
    if rules.symmetric:
        lanes += _lane_distance(gets.starts, gets.nodes, gets.values, node, zone, state.paths[slot])
    else:
        lanes += _lane_distance(gets.starts, gets.nodes, gets.values, node, zone, state.paths[:, slot])
    hub = state.zones.site[slot]
    pickups = rules.pickup_rate * tables.sent[node] * tables.distances[node, hub]
    deliveries = rules.delivery_rate * tables.received[node] * tables.distances[hub, node]
    return pickups + rules.lane_rate * lanes + deliveries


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
    """The summed shares of all pairs that start or end at a node."""
    if tables.rules.linear:
        cost = _linear_cost(tables, state, node)
        if cost < np.inf:
            return cost, 0.0, 0.0
    sends, gets = tables.outgoing, tables.incoming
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
