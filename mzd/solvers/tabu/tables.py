"""A problem laid out in the arrays that the kernels read."""

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints, row_starts
from mzd.network.model import ceiling
from mzd.network.problem import Problem
from mzd.structs import Struct

# Stands for no limit where a missing route, of infinite length, must still pass it.
UNLIMITED = 1e300


class Lists(Struct):
    """For each node, a list of items with a number each: entries `starts[i]` to `starts[i + 1]`."""

    starts: Ints
    items: Ints
    values: Floats


class Pairs(Struct):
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
    """The model in plain numbers."""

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
    minds_circuity: bool
    charges_detours: bool
    has_capacities: bool
    imbalance_weight: float
    # The zones' loads are limited or charged for.
    prices_zones: bool
    # Pairs can also follow those prices one by one, so the prices may be smooth.
    smooths_prices: bool
    # Every pair is relayed, at a cost linear in its path.
    linear: bool
    # Prices are smooth and each node has one hub, so a pair's mode is a decision of its own.
    free_modes: bool
    # Every pair is relayed over whichever hubs cost it least, so the hubs alone settle the cost.
    routes_freely: bool


class Tables(Struct):
    distances: Floats
    loads: Floats
    hub_costs: Floats
    capacities: Floats
    sent: Floats
    received: Floats
    movable: Flags
    pairs: Pairs
    # A node's partners, with their loads. The entries of `outgoing` are the pairs, in order.
    outgoing: Lists
    incoming: Lists
    lanes_in: Lists
    # The hubs that a node may join, nearest first, and the nodes that may join a hub. Their numbers are the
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
        minds_circuity=model.minds_circuity,
        charges_detours=model.circuity_weight > 0,
        has_capacities=problem.has_capacities,
        imbalance_weight=model.imbalance_weight,
        prices_zones=problem.couples_pairs,
        smooths_prices=problem.couples_pairs and model.pairs_choose,
        linear=not (model.minds_circuity or model.allows_direct),
        free_modes=problem.couples_pairs and model.allows_direct and not model.multiple_allocation,
        routes_freely=problem.pairs_route_freely and not model.allows_direct,
    )


def tables_of(problem: Problem) -> Tables:
    instance = problem.instance
    lanes_in, local_costs = problem.site_lanes().T, problem.local_costs()
    round_trips = instance.distances + instance.distances.T
    joins = problem.may_join & (instance.traffic > 0)[:, None]
    if problem.model.multiple_allocation:
        local_costs = round_trips.copy()
    else:
        np.fill_diagonal(joins, False)
    elsewhere = instance.loads.T > 0
    np.fill_diagonal(elsewhere, False)  # A node's loads to itself are listed once, as outgoing.
    np.fill_diagonal(round_trips, -1)
    return Tables(
        distances=instance.distances,
        loads=instance.loads,
        hub_costs=problem.hub_costs,
        capacities=np.minimum(problem.capacities, UNLIMITED),
        sent=instance.sent,
        received=instance.received,
        movable=~(instance.required | instance.barred),
        pairs=_pairs(problem),
        outgoing=_lists(instance.loads > 0, instance.loads),
        incoming=_lists(elsewhere, instance.loads.T),
        lanes_in=_lists(np.isfinite(lanes_in), lanes_in),
        choices=_lists(joins, local_costs, order_by=round_trips),
        joiners=_lists(joins.T, local_costs.T),
        nearest=round_trips.argsort(axis=1, kind="stable").astype(np.int32),
    )


def _indexes(values: Ints) -> Ints:
    """Unsigned, which spares the kernels Numba's test for a negative index."""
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


def _lists(present: Flags, values: Floats, order_by: Floats | None = None) -> Lists:
    rows, items = np.nonzero(present)
    if order_by is not None:
        items = items[np.lexsort((order_by[rows, items], rows))]
    starts = row_starts(rows, len(present))
    return Lists(starts=_indexes(starts), items=_indexes(items), values=values[rows, items])
