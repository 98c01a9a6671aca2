"""Makes the moves of the search, with the changes to zones, modes and routes that follow from them."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import flag, inline_kernel, inner_kernel, signed
from mzd.solvers.tabu import steps
from mzd.solvers.tabu.balancing import follow_prices
from mzd.solvers.tabu.costs import Totals, difference, path_of, relay_cost, totals
from mzd.solvers.tabu.modes import switch_mode
from mzd.solvers.tabu.paths import add_to_paths, remove_from_paths
from mzd.solvers.tabu.routes import follow_hubs, reroute, sweeping_pays, swept_cost
from mzd.solvers.tabu.snapshots import begin_trial, undo_trial
from mzd.solvers.tabu.state import FREE, NONE, NOWHERE, Workspace, unlist_ends
from mzd.solvers.tabu.zone_penalties import close_zone, open_zone
from mzd.solvers.tabu.zones import attract, listed_members, move_node, rezone, rezone_each

# A zone with more nodes than this counts as large.
LARGE_ZONE = 8


class Move(NamedTuple):
    """Closes a hub, opens one, or both; or moves a node to another zone; or sends a pair another way."""

    closed: int = NONE
    opened: int = NONE
    node: int = NONE
    pair: int = NONE


@inline_kernel
def _close(work: Workspace, site: int) -> int:
    gone = signed(work.layout.slot_of[site])
    if work.rules.prices_zones:
        close_zone(work, gone)
    remove_from_paths(work, gone)
    leavers = listed_members(work, gone)
    for node in leavers:
        rezone(work, signed(node), flag(True))
    # The first nodes chose as if the others would stay. That misleads nodes with many partners.
    if len(leavers) > LARGE_ZONE and len(work.tables.pairs.loads) > 3 * len(work.places):
        rezone_each(work, leavers)
    work.layout.site_of[gone] = FREE
    work.layout.cost -= work.tables.hub_costs[site]
    return gone


@inline_kernel
def _open(work: Workspace, site: int) -> int:
    slot = add_to_paths(work, site)
    if work.rules.prices_zones:
        open_zone(work, slot, site)
    work.layout.cost += work.tables.hub_costs[site]
    if not work.rules.multiple_allocation:
        move_node(work, site, slot)
    return slot


@inline_kernel
def _move_nodes(work: Workspace, move: Move, new: int) -> None:
    if new != NOWHERE:
        attract(work, new)
    if move.node != NONE:
        rezone(work, move.node, flag(True))
    if move.pair != NONE:
        cost = relay_cost(work, move.pair, path_of(work, move.pair))
        if cost < np.inf:
            switch_mode(work, move.pair, cost)


@inline_kernel
def _move_pairs(work: Workspace, move: Move, new: int, is_trial: bool) -> None:
    for site in (move.closed, move.opened):
        if site != NONE:
            unlist_ends(work, site)
    cost = swept_cost(work) if is_trial and sweeping_pays(work) else np.inf
    if cost < np.inf:
        work.layout.cost, work.layout.stranded = cost, 0.0
        return
    if move.closed != NONE or new != NOWHERE:
        follow_hubs(work, new)
    if move.pair != NONE:
        reroute(work, move.pair, flag(True))


@inner_kernel
def apply_move(work: Workspace, move: Move, is_trial: bool) -> None:
    """Make a move in the workspace. A trial must be undone, since only its totals are sure to be right."""
    begin_trial(work)
    work.steps += steps.TRIAL + len(work.places) + steps.COPIED_MODE * len(work.layout.relayed)
    work.held_node, work.held_pair = move.node, move.pair
    new = _open(work, move.opened) if move.opened != NONE else NOWHERE
    gone = _close(work, move.closed) if move.closed != NONE else NOWHERE
    if work.rules.multiple_allocation:
        _move_pairs(work, move, new, is_trial)
    else:
        _move_nodes(work, move, new)
    if gone != NOWHERE:  # Rounding may have left some loads in the closed zone.
        work.layout.zones[gone].sent = work.layout.zones[gone].received = 0.0
    follow_prices(work, signed(1))


@inner_kernel
def try_move(work: Workspace, move: Move) -> Totals:
    """Price a move by making and undoing it. Returns what it would add to the totals."""
    before, held = totals(work), (work.held_node, work.held_pair)
    apply_move(work, move, flag(True))
    change = difference(totals(work), before)
    undo_trial(work)
    work.held_node, work.held_pair = held
    return change
