"""Moves nodes between zones to lower the score."""

import numpy as np

from mzd.compiled import flag, inline_kernel, inner_kernel, kernel, signed, unsigned
from mzd.network.arrays import Ints
from mzd.solvers.tabu import steps
from mzd.solvers.tabu.costs import (
    Totals,
    book,
    difference,
    local_cost,
    node_totals,
    score,
    sum_by_zone,
    summed_totals,
    sums_by_zone_pay,
)
from mzd.solvers.tabu.modes import moved_totals, note_modes
from mzd.solvers.tabu.routes import reroute_pairs_at
from mzd.solvers.tabu.state import NONE, NOWHERE, Workspace, point_at, relocate, row_length, span
from mzd.solvers.tabu.zone_penalties import add_loads, penalty_change

# A gain below this share of a node's cost is only a rounding error.
_NOISE = 1e-12


@inline_kernel
def _totals_here(work: Workspace, node: int) -> Totals:
    """The totals of a node in its present zone. It also fills the scratch that `_change` needs."""
    if work.rules.free_modes:
        return note_modes(work, node)
    if sums_by_zone_pay(work, node):
        sum_by_zone(work, node)
        return summed_totals(work, node)
    return node_totals(work, node)


@inner_kernel
def _change(work: Workspace, node: int, slot: int, here: Totals) -> Totals:
    """What moving a node to a slot would add to the totals. `here` is from `_totals_here`."""
    old, layout = signed(work.layout.zone_of[node]), work.layout
    pickup, delivery = work.pickups[node], work.deliveries[node]
    point_at(work, node, slot)
    if work.rules.free_modes:
        there = moved_totals(work, node, old, flag(False))
    else:
        there = summed_totals(work, node) if sums_by_zone_pay(work, node) else node_totals(work, node)
        if work.rules.prices_zones:
            sent, received = work.tables.sent[node], work.tables.received[node]
            penalty = penalty_change(work, old, -sent, -received) + penalty_change(work, slot, sent, received)
            there = Totals(there.cost, there.stranded, there.circuity, penalty)
    layout.zone_of[node], work.pickups[node], work.deliveries[node] = old, pickup, delivery
    return difference(there, here)


@inner_kernel
def _commit(work: Workspace, node: int, slot: int, change: Totals) -> None:
    old = signed(work.layout.zone_of[node])
    relocate(work, node, old, slot)
    book(work.layout, change)
    if work.rules.free_modes:
        moved_totals(work, node, old, flag(True))
    elif work.rules.prices_zones:
        sent, received = work.tables.sent[node], work.tables.received[node]
        add_loads(work, old, -sent, -received)
        add_loads(work, slot, sent, received)
    work.steps += steps.NODE_MOVE


@inner_kernel
def move_node(work: Workspace, node: int, slot: int) -> None:
    """Move a node to a slot and update the totals, whether or not that is a gain."""
    _commit(work, node, slot, _change(work, node, slot, _totals_here(work, node)))


@inline_kernel
def _cannot_gain(work: Workspace, node: int, slot: int, new_local_cost: float) -> bool:
    """Whether a move's longer local legs cost at least as much as it could save on lanes and penalties."""
    rules, here = work.rules, work.layout.zone_of[node]
    if not rules.linear or here == NOWHERE:
        return False
    sent, received = work.tables.sent[node], work.tables.received[node]
    saving = rules.lane_rate * (sent * work.paths[here, slot] + received * work.paths[slot, here])
    if rules.prices_zones:
        saving -= penalty_change(work, here, -sent, -received) + penalty_change(work, slot, sent, received)
    return new_local_cost >= local_cost(work, node) + saving


@inner_kernel
def rezone(work: Workspace, node: int, must_leave: bool) -> bool:
    """Move a node to the best other of its nearest hubs, if that is a gain or if it `must_leave`.

    Returns whether it moved. It may also be left in no zone, if modes are free or it has no other hub.
    """
    layout, choices = work.layout, work.tables.choices
    slots, count, seen = work.scratch.pending, 0, 0
    for entry in span(choices.starts, node):
        slot = layout.slot_of[choices.items[entry]]
        if slot != NOWHERE:
            if slot != layout.zone_of[node] and (
                must_leave or not _cannot_gain(work, node, slot, choices.values[entry])
            ):
                slots[count] = slot
                count += 1
            seen += 1
            if seen == work.rules.nearest_hubs or seen == layout.top - 1:
                break
    work.steps += steps.NODE_MOVE + steps.LISTED_HUB * row_length(choices.starts, node)
    if layout.zone_of[node] != NOWHERE and (work.rules.free_modes or (must_leave and not count)):
        slots[count] = NOWHERE
        count += 1
    if not count:
        return False
    here = _totals_here(work, node)
    best, best_change, best_score = NONE, here, np.inf if must_leave else -_NOISE * here.cost
    for slot in slots[:count]:
        change = _change(work, node, signed(slot), here)
        if score(work, change) < best_score:
            best, best_change, best_score = signed(slot), change, score(work, change)
    if best != NONE:
        _commit(work, node, best, best_change)
    return best != NONE


@inline_kernel
def _is_among_nearest(work: Workspace, node: int, slot: int) -> bool:
    choices, seen = work.tables.choices, 0
    if work.layout.top <= work.rules.nearest_hubs + 1:
        return True
    for entry in span(choices.starts, node):
        other = work.layout.slot_of[choices.items[entry]]
        seen += other != NOWHERE
        if other == slot or seen == work.rules.nearest_hubs:
            return other == slot
    return False


@inner_kernel
def attract(work: Workspace, slot: int) -> bool:
    """Move to a slot each node that gains by it. Returns whether any did."""
    layout, joiners, moved = work.layout, work.tables.joiners, False
    for entry in span(joiners.starts, unsigned(layout.site_of[slot])):
        node = signed(joiners.items[entry])
        work.steps += steps.LISTED_NODE
        if layout.slot_of[node] or layout.zone_of[node] == slot or node == work.held_node:
            continue
        if _cannot_gain(work, node, slot, joiners.values[entry]):
            continue
        here = _totals_here(work, node)
        change = _change(work, node, slot, here)
        if score(work, change) < -_NOISE * here.cost and _is_among_nearest(work, node, slot):
            _commit(work, node, slot, change)
            moved = True
    return moved


@inner_kernel
def rezone_each(work: Workspace, nodes: Ints) -> bool:
    """`rezone` each node that is not a hub or held. Returns whether any moved.

    Under multiple allocation, reroute the nodes' pairs instead, and return whether any of them changed.
    """
    moved = False
    for node in nodes:
        if work.rules.multiple_allocation:
            moved |= reroute_pairs_at(work, signed(node))
        elif not work.layout.slot_of[node] and node != work.held_node:
            moved |= rezone(work, signed(node), flag(False))
    return moved


@kernel
def settle_nodes(work: Workspace, nodes: Ints) -> None:
    """Reassign `nodes` until none gains by it, for at most ten rounds."""
    for _ in range(10):
        if not rezone_each(work, nodes):
            break


@inner_kernel(spliced=True)
def listed_members(work: Workspace, slot: int) -> Ints:
    """Copy a zone's nodes into the scratch, so that the list stays the same while they move."""
    count = work.sizes[slot]
    for position in range(count):
        work.scratch.leavers[position] = work.members[slot, position]
    return work.scratch.leavers[:count]
