"""A problem laid out in the arrays that the kernels read."""

import numpy as np

from mzd.compiled.structs import Struct
from mzd.network.arrays import Flags, Floats, Ints, row_blocks, row_starts
from mzd.network.instance import Instance
from mzd.network.model import ceiling
from mzd.network.problem import Problem

# Stands for no limit. It is finite so that a missing route, of infinite length, still exceeds it.
UNLIMITED = 1e300
# With more nodes than this, each square matrix takes enough memory and time to be worth avoiding.
_LARGE = 2000
# For a site with more lanes than this, looking at each open hub is the quicker way to find those in use.
MOST_LISTED_LANES = 500


class Lists(Struct):
    """For each node, a list of items with a number each: entries `starts[i]` to `starts[i + 1]`."""

    starts: Ints
    items: Ints
    values: Floats


class Pairs(Struct):
    """The data of the pairs that have loads, in the instance's order."""

    origins: Ints
    destinations: Ints
    loads: Floats
    distances: Floats
    longest_routes: Floats
    direct_costs: Floats
    detour_rates: Floats
    # The pairs that start or end at node i are `at_nodes[node_starts[i] : node_starts[i + 1]]`.
    node_starts: Ints
    at_nodes: Ints


class Rules(Struct, frozen=True):
    """The model's settings as plain numbers and flags, for the kernels."""

    pickup_rate: float
    lane_rate: float
    delivery_rate: float
    max_lane: float
    # The least that a zone may receive for each load that it sends, and the other way round.
    least_ratio: float
    typical_load: float
    nearest_hubs: int
    symmetric: bool
    allows_direct: bool
    multiple_allocation: bool
    limits_or_prices_circuity: bool
    charges_detours: bool
    has_capacities: bool
    imbalance_weight: float
    # The zones' loads are limited or charged for.
    prices_zones: bool
    # Zones have prices and each pair can respond to them by itself, so the penalties may be smoothed.
    smooths_prices: bool
    # Every pair is relayed, at a cost linear in its path.
    linear: bool
    # Prices are smooth and each node has one hub, so a pair's mode is a decision of its own.
    free_modes: bool
    # Every pair is relayed over whichever hubs cost it least, so the hubs alone determine the cost.
    routes_freely: bool


class Tables(Struct):
    """The problem's data as arrays, which the kernels only read."""

    distances: Floats
    loads: Floats  # as a matrix; empty for a large network with few pairs
    hub_costs: Floats
    capacities: Floats
    sent: Floats
    received: Floats
    movable: Flags  # the sites where a hub is neither required nor barred
    pairs: Pairs
    # A node's partners, with their loads. The entries of `outgoing` are the pairs, in order.
    outgoing: Lists
    incoming: Lists
    lanes_in: Lists  # the lanes into each site that has at most MOST_LISTED_LANES
    lane_counts: Ints
    # The hubs that a node may join, nearest first, and the nodes that may join a hub. Their values are the
    # local costs, or under multiple allocation the round trips.
    choices: Lists
    joiners: Lists
    nearest: Ints  # for each site, all sites by distance


def rules_of(problem: Problem, nearest_hubs: int) -> Rules:
    instance, model = problem.instance, problem.model
    return Rules(
        pickup_rate=model.pickup_rate,
        lane_rate=model.lane_rate,
        delivery_rate=model.delivery_rate,
        max_lane=ceiling(model.max_lane),
        least_ratio=1 - model.imbalance_ceiling if model.limits_imbalance else 0.0,
        typical_load=float(instance.sent.mean()) or 1.0,
        nearest_hubs=nearest_hubs,
        symmetric=instance.symmetric,
        allows_direct=model.allows_direct,
        multiple_allocation=model.multiple_allocation,
        limits_or_prices_circuity=model.limits_or_prices_circuity,
        charges_detours=model.circuity_weight > 0,
        has_capacities=problem.has_capacities,
        imbalance_weight=model.imbalance_weight,
        prices_zones=problem.couples_pairs,
        smooths_prices=problem.couples_pairs and model.has_route_choice,
        linear=not (model.limits_or_prices_circuity or model.allows_direct),
        free_modes=problem.couples_pairs and model.allows_direct and not model.multiple_allocation,
        routes_freely=problem.pairs_route_freely and not model.allows_direct,
    )


def tables_of(problem: Problem) -> Tables:
    instance = problem.instance
    n, origins, destinations, loads = (
        instance.n_nodes,
        instance.origins,
        instance.destinations,
        instance.pair_loads,
    )
    # A node's loads to itself are listed once, as outgoing.
    arriving = np.flatnonzero(origins != destinations)
    arriving = arriving[np.argsort(destinations[arriving], kind="stable")]
    has_matrix = n <= _LARGE or instance.n_pairs > n * n / 100
    lane_counts = problem.has_lane.sum(axis=0)
    choices, joiners = _choices_and_joiners(problem)
    heads, tails = np.nonzero(problem.has_lane.T[listed := np.flatnonzero(lane_counts <= MOST_LISTED_LANES)])
    return Tables(
        distances=instance.distances,
        loads=instance.loads if has_matrix else np.empty((0, 0)),
        hub_costs=problem.hub_costs,
        capacities=np.minimum(problem.capacities, UNLIMITED),
        sent=instance.sent,
        received=instance.received,
        movable=~(instance.required | instance.barred),
        pairs=_pairs(problem),
        outgoing=_lists(n, origins, destinations, loads),
        incoming=_lists(n, destinations[arriving], origins[arriving], loads[arriving]),
        lanes_in=_lists(n, listed[heads], tails, instance.distances[tails, listed[heads]]),
        lane_counts=lane_counts,
        choices=choices,
        joiners=joiners,
        nearest=_nearest_sites(instance),
    )


def _choices_and_joiners(problem: Problem) -> tuple[Lists, Lists]:
    instance, is_multiple = problem.instance, problem.model.multiple_allocation
    n, distances = instance.n_nodes, instance.distances
    parts = []
    for rows in row_blocks(n):
        nodes, hubs = np.nonzero(problem.may_join[rows] & (instance.traffic[rows] > 0)[:, None])
        nodes += rows.start
        nodes, hubs = (own[(nodes != hubs) | is_multiple] for own in (nodes, hubs))
        round_trips = distances[nodes, hubs] + distances[hubs, nodes]
        order = np.lexsort((np.where(nodes == hubs, -1, round_trips), nodes))
        values = round_trips if is_multiple else problem.local_costs(nodes, hubs)
        parts.append((nodes.astype(np.uint16), hubs[order].astype(np.uint16), values[order]))
    nodes, hubs, values = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(hubs, kind="stable")
    return _lists(n, nodes, hubs, values), _lists(n, hubs[order], nodes[order], values[order])


def _nearest_sites(instance: Instance) -> Ints:
    """For each site, all sites by their round trips from it, itself first."""
    n, distances = instance.n_nodes, instance.distances
    nearest = np.empty((n, n), np.uint16)
    for rows in row_blocks(n):
        round_trips = distances[rows] + (distances[rows] if instance.symmetric else distances[:, rows].T)
        if n > _LARGE:  # Whole numbers of 16 bits sort several times as fast.
            scale = 65_000 / np.maximum(round_trips.max(axis=1, keepdims=True), 1e-300)
            round_trips = (round_trips * scale).astype(np.uint16) + 1
        round_trips[np.arange(len(round_trips)), np.arange(n)[rows]] = 0 if n > _LARGE else -1
        nearest[rows] = round_trips.argsort(axis=1, kind="stable")
    return nearest


def _indexes(values: Ints) -> Ints:
    """Convert to unsigned integers, which spares the kernels Numba's test for a negative index."""
    return values.astype(np.uint32)


def _pairs(problem: Problem) -> Pairs:
    instance = problem.instance
    every, apart = np.arange(instance.n_pairs), instance.origins != instance.destinations
    ends = np.concatenate([instance.origins, instance.destinations[apart]]).astype(np.uint16)
    order = ends.argsort(kind="stable")
    return Pairs(
        origins=_indexes(instance.origins),
        destinations=_indexes(instance.destinations),
        loads=instance.pair_loads,
        distances=instance.pair_distances,
        longest_routes=np.minimum(problem.longest_routes, UNLIMITED),
        direct_costs=problem.direct_costs,
        detour_rates=problem.detour_rates,
        node_starts=_indexes(row_starts(ends[order], instance.n_nodes)),
        at_nodes=_indexes(np.concatenate([every, every[apart]]))[order],
    )


def _lists(n_rows: int, rows: Ints, items: Ints, values: Floats) -> Lists:
    """Build `Lists` from entries that are already sorted by row."""
    return Lists(starts=_indexes(row_starts(rows, n_rows)), items=_indexes(items), values=np.array(values))
