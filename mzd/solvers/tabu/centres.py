"""Guesses where the hub of a large zone should stand, far more cheaply than by trying each site."""

import numpy as np

from mzd.compiled import inner_kernel, signed, unsigned
from mzd.network.arrays import Ints
from mzd.solvers.tabu import steps
from mzd.solvers.tabu.costs import sum_by_zone
from mzd.solvers.tabu.moves import LARGE_ZONE
from mzd.solvers.tabu.state import FREE, NONE, Workspace, members_of


@inner_kernel(spliced=True)
def _sum_members(work: Workspace, slot: int) -> Ints:
    """Sum the zone's loads into the scratch, by node and by other zone. Returns the zone's nodes.

    Nothing is summed unless the zone has more than `LARGE_ZONE` nodes.
    """
    scratch, members = work.scratch, members_of(work, slot)
    for node in members[: len(members) * (len(members) > LARGE_ZONE)]:
        scratch.picked_up[node], scratch.delivered[node] = work.tables.sent[node], work.tables.received[node]
        sum_by_zone(work, signed(node))
        for other in range(work.layout.top):
            scratch.zone_sent[other] += scratch.node_sent[other]
            scratch.zone_received[other] += scratch.node_received[other]
    return members


@inner_kernel(spliced=True)
def _sum_routes(work: Workspace, slot: int) -> Ints:
    """As `_sum_members`, under multiple allocation."""
    scratch, pairs, count = work.scratch, work.tables.pairs, 0
    scratch.picked_up[:] = scratch.delivered[:] = 0.0
    for pair in range(unsigned(len(work.routes))):
        route = work.routes[pair]
        if route.first == slot:
            scratch.picked_up[pairs.origins[pair]] += pairs.loads[pair]
            scratch.zone_sent[route.last] += pairs.loads[pair]
        if route.last == slot:
            scratch.delivered[pairs.destinations[pair]] += pairs.loads[pair]
            scratch.zone_received[route.first] += pairs.loads[pair]
    for node in range(len(scratch.picked_up)):
        if scratch.picked_up[node] + scratch.delivered[node] > 0:
            scratch.pending[count], count = node, count + 1
    work.steps += steps.ROUGH_END * len(work.routes)
    return scratch.pending[:count]


@inner_kernel
def better_centre(work: Workspace, hub: int, rank: int) -> int:
    """Guess the best other member of a hub's zone to be its hub, or the one `rank` places behind the best.

    Returns NONE if the zone is not large or has no such member. The guess assumes that no node changes zone
    and that lanes run straight, since the move is priced properly afterwards.
    """
    rules, tables, layout, scratch = work.rules, work.tables, work.layout, work.scratch
    slot, distances = layout.slot_of[hub], tables.distances
    costs, sent, received = scratch.lengths, scratch.zone_sent, scratch.zone_received
    sent[: layout.top] = received[: layout.top] = 0.0
    members = _sum_routes(work, slot) if rules.multiple_allocation else _sum_members(work, slot)
    if len(members) <= LARGE_ZONE:
        return NONE
    for position, site in enumerate(members):
        cost = tables.hub_costs[site] if tables.movable[site] and not layout.slot_of[site] else np.inf
        if rules.has_capacities:
            cost += work.price_unit * max(layout.zones[slot].sent - tables.capacities[site], 0.0)
        for node in members:
            cost += rules.pickup_rate * scratch.picked_up[node] * distances[node, site]
            cost += rules.delivery_rate * scratch.delivered[node] * distances[site, node]
        for other in range(1, layout.top):
            there = layout.site_of[other]
            if other != slot and there != FREE:
                cost += rules.lane_rate * (
                    sent[other] * distances[site, there] + received[other] * distances[there, site]
                )
        costs[position] = cost
    work.steps += len(members) * (steps.ZONE_SUM * len(members) + steps.CHECKED_ROUTE * layout.top)
    best = 0
    for _ in range(rank + 1):
        for position in range(len(members)):
            if costs[position] < costs[best]:
                best = position
        if costs[best] == np.inf:
            return NONE
        costs[best] = np.inf
    return signed(members[best])
