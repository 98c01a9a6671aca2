"""Guesses where the hub of a large zone should stand, far more cheaply than by trying each site."""

import numpy as np

from mzd.compiled import inner_kernel, signed
from mzd.solvers.tabu.moves import LARGE_ZONE
from mzd.solvers.tabu.pricing import sum_by_zone
from mzd.solvers.tabu.state import FREE, NONE, Workspace, members_of


@inner_kernel
def better_centre(work: Workspace, hub: int, rank: int) -> int:
    """The other member that would serve the zone best (or `rank` places behind) if no zone changed.

    Lanes are taken to run straight, since the move is priced properly afterwards.
    """
    rules, tables, layout, scratch = work.rules, work.tables, work.layout, work.scratch
    slot, distances = layout.slot_of[hub], tables.distances
    members = members_of(work, slot)
    if len(members) <= LARGE_ZONE:
        return NONE
    costs, sent, received = scratch.lengths, scratch.zone_sent, scratch.zone_received
    sent[: layout.top] = received[: layout.top] = 0.0
    for node in members:
        sum_by_zone(work, signed(node))
        for other in range(layout.top):
            sent[other] += scratch.node_sent[other]
            received[other] += scratch.node_received[other]
    for position, site in enumerate(members):
        cost = tables.hub_costs[site] if tables.movable[site] and site != hub else np.inf
        for node in members:
            cost += rules.pickup_rate * tables.sent[node] * distances[node, site]
            cost += rules.delivery_rate * tables.received[node] * distances[site, node]
        for other in range(1, layout.top):
            there = layout.site_of[other]
            if other != slot and there != FREE:
                cost += rules.lane_rate * (
                    sent[other] * distances[site, there] + received[other] * distances[there, site]
                )
        costs[position] = cost
    work.steps += len(members) * (2 * len(members) + 3 * layout.top)
    best = 0
    for _ in range(rank + 1):
        for position in range(len(members)):
            if costs[position] < costs[best]:
                best = position
        if costs[best] == np.inf:
            return NONE
        costs[best] = np.inf
    return signed(members[best])
