"""Guesses where the hub of a large zone should stand, far more cheaply than by trying each site."""

import numpy as np

from mzd.compiled import inner_kernel, signed
from mzd.solvers.tabu.moves import LARGE_ZONE, NONE, Bench
from mzd.solvers.tabu.pricing import sum_by_zone
from mzd.solvers.tabu.state import FREE, list_members


@inner_kernel
def better_centre(bench: Bench, hub: int, rank: int) -> int:
    """The other member that would serve the zone best (or `rank` places behind) if no zone changed.

    Lanes are taken to run straight, since the move is priced properly afterwards.
    """
    tables, state, _, scratch, _ = bench
    rules, zones, distances = tables.rules, state.zones, tables.distances
    slot = zones.slot[hub]
    list_members(zones, scratch)
    members = scratch.members[scratch.member_starts[slot] : scratch.member_starts[slot + 1]]
    if len(members) <= LARGE_ZONE:
        return NONE
    costs, (sent, received) = scratch.lengths, (scratch.exchanged[0], scratch.exchanged[1])
    sent[: zones.top[0]] = received[: zones.top[0]] = 0.0
    for node in members:
        sum_by_zone(tables, state, signed(node))
        for other in range(zones.top[0]):
            sent[other] += state.zone_loads[0, other]
            received[other] += state.zone_loads[1, other]
    for position, site in enumerate(members):
        cost = tables.hub_costs[site] if tables.movable[site] and site != hub else np.inf
        for node in members:
            cost += rules.pickup_rate * tables.sent[node] * distances[node, site]
            cost += rules.delivery_rate * tables.received[node] * distances[site, node]
        for other in range(1, zones.top[0]):
            there = zones.site[other]
            if other != slot and there != FREE:
                cost += rules.lane_rate * (
                    sent[other] * distances[site, there] + received[other] * distances[there, site]
                )
        costs[position] = cost
    state.work[0] += 2 * len(members) ** 2
    best = 0
    for _ in range(rank + 1):
        for position in range(len(members)):
            if costs[position] < costs[best]:
                best = position
        if costs[best] == np.inf:
            return NONE
        costs[best] = np.inf
    return signed(members[best])
