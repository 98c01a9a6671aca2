"""Rules out the zones, hubs and lanes that no optimal design needs, before a model is built."""

from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints, row_starts
from mzd.network.problem import Problem
from mzd.network.reach import ROUNDING, Reach, rated


class Trips(NamedTuple):
    """The pairs that need a path of their own, and the loads that take it."""

    pairs: Ints
    loads: Floats


def trips(problem: Problem) -> Trips:
    """The pairs that need a path, with their loads.

    If zones alone decide the routes and distances are symmetric, the path from j to i is that from i to j
    reversed, so the two pairs are one trip.
    """
    instance = problem.instance
    origins, destinations = instance.origins, instance.destinations
    keep, loads = (origins != destinations) | problem.model.multiple_allocation, instance.pair_loads
    if instance.symmetric and not problem.model.has_route_choice:
        returning = instance.loads[destinations, origins]
        keep &= (origins < destinations) | (returning == 0)
        loads = loads + returning
    return Trips(np.flatnonzero(keep), loads[keep])


def narrowed_reach(problem: Problem) -> Reach:
    """The reach left once no node may join a hub from which one of its loads has no valid route."""
    instance = problem.instance
    may_join = problem.may_join & ((instance.traffic > 0)[:, None] | np.eye(instance.n_nodes, dtype=bool))
    if problem.model.has_route_choice:
        return Reach(problem, may_join)
    with_hub = instance.sent[:, None] + np.where(np.eye(instance.n_nodes, dtype=bool), 0, instance.sent)
    may_join &= with_hub <= problem.capacities * ROUNDING
    while True:
        reach = Reach(problem, may_join)
        narrower = may_join & _routable_zones(problem, reach)
        narrower &= narrower.diagonal()
        if np.array_equal(narrower, may_join):
            return reach
        may_join = narrower


def _routable_zones(problem: Problem, reach: Reach) -> Flags:
    """For each node and hub, whether all the node's loads could have a short enough route from that zone."""
    instance = problem.instance
    routable = np.ones_like(reach.may_join)
    limits = _finite(problem.longest_routes)
    for ends, partners, legs, onward in (
        (instance.origins, instance.destinations, instance.distances, reach.inbound),
        (instance.destinations, instance.origins, instance.distances.T, reach.outbound),
    ):
        order = np.argsort(ends, kind="stable")
        starts = row_starts(ends[order], instance.n_nodes)
        for node in range(instance.n_nodes):
            pairs, hubs = order[starts[node] : starts[node + 1]], np.flatnonzero(reach.may_join[node])
            lengths = legs[node, hubs] + onward[partners[pairs, None], hubs]
            routable[node, hubs] &= (lengths <= limits[pairs, None]).all(axis=0)
    return routable


def _finite(limits: Floats) -> Floats:
    """The limits with room for rounding, and made finite so that a missing route (inf) always breaks them."""
    return np.minimum(limits * ROUNDING, 1e300)


def _relay_budgets(problem: Problem) -> Floats:
    """For each pair, the cost of a load above which relaying cannot be better than going direct.

    Under an imbalance limit there is no such cost, since balancing a zone can justify any price.
    """
    if problem.model.limits_imbalance:
        return _finite(np.full(problem.instance.n_pairs, np.inf))
    return _finite(problem.direct_costs / problem.instance.pair_loads + 2 * problem.model.imbalance_weight)


def end_hubs(problem: Problem, reach: Reach) -> tuple[Flags, Flags] | None:
    """For each pair, the hubs at which its relay could usefully begin, and those at which it could end.

    None if the zones alone decide the ends.
    """
    instance, model = problem.instance, problem.model
    if not model.has_route_choice:
        return None
    limits, budgets = _finite(problem.longest_routes)[:, None], _relay_budgets(problem)[:, None]
    origins, destinations = instance.origins, instance.destinations
    pickups, deliveries = instance.distances[origins], instance.distances.T[destinations]
    first = reach.may_join[origins] & (pickups + reach.inbound[destinations] <= limits)
    first &= model.pickup_rate * pickups + reach.inbound_rates[destinations] <= budgets
    last = reach.may_join[destinations] & (reach.outbound[origins] + deliveries <= limits)
    last &= reach.outbound_rates[origins] + model.delivery_rate * deliveries <= budgets
    if problem.has_capacities:
        first &= instance.pair_loads[:, None] <= problem.capacities
    if model.limits_imbalance:
        _keep_balanceable_ends(problem, first, last)
    return first, last


def _keep_balanceable_ends(problem: Problem, first: Flags, last: Flags) -> None:
    """Rule out each end of a pair at a hub where the loads that could go the other way cannot balance it."""
    loads, share, count = problem.instance.pair_loads, 1 - problem.model.imbalance_ceiling, -1
    needs, nodes = share * loads / ROUNDING, (problem.instance.origins, problem.instance.destinations)
    while count != (count := int(np.count_nonzero(first) + np.count_nonzero(last))):
        for own, other, (own_nodes, other_nodes) in ((first, last, nodes), (last, first, nodes[::-1])):
            offsets = np.einsum("p,pk->k", loads, other)
            own &= (needs[:, None] <= offsets) & other.any(axis=1, keepdims=True)
            if problem.model.multiple_allocation:
                continue
            # A pair within the zone counts on both sides, so it gives only `1 - share` of its loads.
            in_doubt = own & ~other & (needs[:, None] > (1 - share) * offsets)
            for hub in np.flatnonzero(in_doubt.any(axis=0)):
                given = loads * other[:, hub]
                lost = _least_loss(given, share * given * own[:, hub], other_nodes, own_nodes)
                own[:, hub] &= other[:, hub] | (needs <= offsets[hub] - lost)


def _least_loss(given: Floats, lost: Floats, near: Ints, far: Ints) -> float:
    """A lower bound on what any zone loses of the sum of `given`.

    A pair gives its amount if its `near` node is in the zone, and loses `lost` of it if its `far` node is
    too. That is at least `lost` for each of the two that is in the zone, less `lost` once. So each node can
    be judged alone: in the zone it bears its pairs' losses, and outside it gives nothing.
    """
    count = max(near.max(), far.max()) + 1
    borne = np.bincount(near, lost, count) + np.bincount(far, lost, count)
    return float(np.minimum(np.bincount(near, given, count), borne).sum() - lost.sum())


class UsefulLanes:
    """The lanes that can lie on a valid and worthwhile route of a pair."""

    def __init__(self, problem: Problem, reach: Reach) -> None:
        self._instance, self._reach = problem.instance, reach
        self._tails, self._heads = np.nonzero(np.isfinite(reach.lanes))
        self._lengths = reach.lanes[self._tails, self._heads]
        self._rates = rated(self._lengths, problem.model.lane_rate)
        self._limits, self._budgets = _finite(problem.longest_routes), _relay_budgets(problem)

    def of(self, pair: int) -> tuple[Ints, Ints]:
        """The tails and the heads of the pair's useful lanes."""
        reach, tails, heads = self._reach, self._tails, self._heads
        origin, destination = self._instance.origins[pair], self._instance.destinations[pair]
        lengths = reach.outbound[origin, tails] + self._lengths + reach.inbound[destination, heads]
        rates = reach.outbound_rates[origin, tails] + self._rates + reach.inbound_rates[destination, heads]
        useful = (lengths <= self._limits[pair]) & (rates <= self._budgets[pair])
        return tails[useful], heads[useful]
