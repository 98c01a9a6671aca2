"""Completes a partial design, by giving each undecided ("open") place and pair its cheapest choice."""

import dataclasses

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints, row_starts
from mzd.network.design import NO_HUB, Design
from mzd.network.model import ceiling
from mzd.network.paths import path_lengths
from mzd.network.problem import Problem
from mzd.network.reach import rated


def cheapest_routes(problem: Problem, hubs: Ints) -> Design:
    """Give each pair its cheapest valid way over these hubs. A pair without a valid route goes direct.

    This is the best design with these hubs under multiple allocation, unless `problem.couples_pairs`.
    """
    instance, model = problem.instance, problem.model
    paths, starts = path_lengths(problem.lane_lengths(hubs)), row_starts(instance.origins, instance.n_nodes)
    local = problem.may_join[:, hubs]
    pickups, deliveries = (
        np.where(local, legs, np.inf) for legs in (instance.distances[:, hubs], instance.distances[hubs].T)
    )
    lane_rates, delivery_rates = rated(paths, model.lane_rate), rated(deliveries, model.delivery_rate)
    ends = np.full((2, instance.n_pairs), NO_HUB)
    for origin in np.flatnonzero((instance.sent > 0) & local.any(axis=1)):
        pairs, firsts = np.arange(starts[origin], starts[origin + 1]), np.flatnonzero(local[origin])
        destinations, legs = instance.destinations[pairs], pickups[origin, firsts, None]
        onward = model.pickup_rate * legs + lane_rates[firsts]
        if model.limits_or_prices_circuity:
            lengths = legs + paths[firsts] + deliveries[destinations, None]
            allowed = np.isfinite(lengths) & (lengths <= problem.longest_routes[pairs, None, None])
            detours = np.maximum(
                np.where(allowed, lengths, 0) - instance.pair_distances[pairs, None, None], 0
            )
            onward = np.where(allowed, onward + problem.detour_rates[pairs, None, None] * detours, np.inf)
        rates = onward.min(axis=-2) + delivery_rates[destinations]
        best_firsts = np.broadcast_to(onward.argmin(axis=-2), rates.shape)
        rows, lasts = np.arange(len(pairs)), rates.argmin(axis=1)
        costs = instance.pair_loads[pairs] * rates[rows, lasts]
        relayed = np.isfinite(costs) & (costs <= problem.direct_costs[pairs])
        ends[:, pairs[relayed]] = hubs[np.stack([firsts[best_firsts[rows, lasts]], lasts])[:, relayed]]
    return Design.routed(hubs, *ends)


def complete_routes(problem: Problem, hubs: Ints, ends: Ints, is_open: Flags) -> Design:
    """Under multiple allocation, give each open pair its cheapest route.

    `ends` are the first and last hubs of the other pairs. A pair that has no valid choice takes the cheapest
    that breaks `max_local` or `max_circuity`.
    """
    ends = np.where(is_open, cheapest_routes(problem, hubs).ends(problem), ends)
    if not problem.model.allows_direct:
        relaxed = Problem(
            problem.instance, dataclasses.replace(problem.model, max_local=None, max_circuity=None)
        )
        ends = np.where(is_open & (ends[0] == NO_HUB), cheapest_routes(relaxed, hubs).ends(relaxed), ends)
    return Design.routed(hubs, *ends)


def complete_zones(problem: Problem, hub_of: Ints, is_direct: Flags, is_open: Flags) -> Design:
    """Give each open pair its cheapest mode, and each of its nodes that lacks a zone the cheapest zone.

    `is_direct` is the mode of the other pairs. A choice within `max_local` and `max_circuity` is preferred to
    any other. Imbalance and capacities are not considered.
    """
    instance, hub_of = problem.instance, hub_of.copy()
    open_pairs = _OpenPairs(problem, hub_of, np.flatnonzero(is_open))
    if not open_pairs.hubs.size:
        return Design(hub_of, np.flatnonzero(is_direct | is_open))
    ends = np.stack([instance.origins, instance.destinations])
    free = np.unique(ends[:, is_open])
    free = free[hub_of[free] == NO_HUB]
    free = free[np.argsort(-instance.traffic[free], kind="stable")]
    # New places may send loads to each other, so one's choice can change another's.
    while sum(open_pairs.choose_zone(node) for node in free.tolist()):
        pass
    is_direct = is_direct.copy()
    is_direct[is_open] = open_pairs.go_direct()
    used = np.intersect1d(free, ends[:, ~is_direct])
    hub_of[used] = open_pairs.hubs[open_pairs.zone_of[used]]
    return Design(hub_of, np.flatnonzero(is_direct))


class _OpenPairs:
    """Prices the open pairs, to choose their modes and their nodes' zones.

    `zone_of` has positions in `hubs`, or -1 for a zone not yet chosen.
    """

    def __init__(self, problem: Problem, hub_of: Ints, pairs: Ints) -> None:
        instance = problem.instance
        self._problem, self._pairs = problem, pairs
        self.hubs = np.flatnonzero(hub_of == np.arange(len(hub_of)))
        self.zone_of = np.where(np.isin(hub_of, self.hubs), np.searchsorted(self.hubs, hub_of), -1)
        self._is_kept = self.zone_of >= 0
        self._paths = path_lengths(problem.lane_lengths(self.hubs))
        self._origins, self._destinations = instance.origins[pairs], instance.destinations[pairs]
        self._is_near = np.maximum(
            instance.distances[:, self.hubs], instance.distances[self.hubs].T
        ) <= ceiling(problem.model.max_local)
        # This penalty is more than any route costs, so that breaking a limit is the last resort.
        rates = problem.model.pickup_rate + problem.model.lane_rate + problem.model.delivery_rate + 1
        longest = (len(self.hubs) + 2) * instance.distances.max() + 1
        self._limit_penalty = 10 * float(
            (rates + problem.detour_rates.max(initial=0)) * longest * instance.pair_loads.sum()
        )
        self._limit_penalty += float(problem.direct_costs[np.isfinite(problem.direct_costs)].sum())

    def choose_zone(self, node: int) -> bool:
        """Move a node to the zone in which its pairs cost least, and say whether it moved."""
        totals = np.zeros(len(self.hubs))
        for at in np.flatnonzero((self._origins == node) | (self._destinations == node)).tolist():
            origin, destination = self._origins[at], self._destinations[at]
            firsts, lasts = (self._choices(end, node) for end in (origin, destination))
            if origin == destination:
                costs = self._relay_costs(at, firsts, lasts)
            else:
                costs = self._relay_costs(at, firsts[:, None], lasts).min(axis=int(origin == node))
            totals += np.minimum(costs, self._direct_costs(at))
        best, now = int(totals.argmin()), self.zone_of[node]
        moves = now < 0 or totals[best] < totals[now] * (1 - 1e-12)
        if moves:
            self.zone_of[node] = best
        return bool(moves)

    def go_direct(self) -> Flags:
        """For each open pair, whether going direct is cheaper than being relayed."""
        every = np.arange(len(self._pairs))
        relayed = self._relay_costs(every, self.zone_of[self._origins], self.zone_of[self._destinations])
        return self._direct_costs(every) < relayed

    def _choices(self, end: int, moving: int) -> Ints:
        """The zones that node `end` may have: all if it is `moving` or has no zone, and otherwise its own."""
        is_free = end == moving or self.zone_of[end] < 0
        return np.arange(len(self.hubs)) if is_free else self.zone_of[[end]]

    def _direct_costs(self, at: Ints | int) -> Floats:
        return self._problem.direct_costs[self._pairs[at]]

    def _relay_costs(self, at: Ints | int, firsts: Ints, lasts: Ints) -> Floats:
        """The cost of relaying pairs between these zones, plus a penalty for each limit that is broken."""
        problem, pairs = self._problem, self._pairs[at]
        origins, destinations, distances = (
            self._origins[at],
            self._destinations[at],
            problem.instance.distances,
        )
        pickups, deliveries = distances[origins, self.hubs[firsts]], distances[self.hubs[lasts], destinations]
        is_connected = np.isfinite(self._paths[firsts, lasts])
        paths = np.where(is_connected, self._paths[firsts, lasts], 0)
        broken = 10.0 * ~is_connected + (pickups + paths + deliveries > problem.longest_routes[pairs])
        for ends, zones in ((origins, firsts), (destinations, lasts)):
            broken = broken + (~self._is_near[ends, zones] & ~self._is_kept[ends])
        return problem.relay_costs(pairs, pickups, paths, deliveries) + self._limit_penalty * broken
