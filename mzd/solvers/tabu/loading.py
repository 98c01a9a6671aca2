"""Turns a design into the search's state, and back."""

import numpy as np

from mzd.network.design import NO_HUB, Design
from mzd.network.paths import path_lengths
from mzd.network.problem import Problem
from mzd.solvers.tabu.costs import flag_cheaper_relays, reprice
from mzd.solvers.tabu.snapshots import restore
from mzd.solvers.tabu.state import FREE, MULTIPLIERS, NONE, NOWHERE, State, Workspace, new_state
from mzd.solvers.tabu.tables import UNLIMITED
from mzd.solvers.tabu.zones import settle_nodes


def load(
    problem: Problem,
    work: Workspace,
    design: Design,
    keep_modes: bool = False,
    prices_of: State | None = None,
) -> None:
    """Put a design in the workspace. Each pair goes its cheapest way, unless `keep_modes` is set.

    Each zone starts with the multipliers of the zone that its hub has in `prices_of`.
    """
    state, hubs = new_state(work.rules, work.tables), design.hubs
    layout = state.layout
    layout.top = top = len(hubs) + 1
    layout.site_of[1:top], layout.slot_of[hubs] = hubs, np.arange(1, top)
    layout.zones["capacity"][:top] = np.append(UNLIMITED, work.tables.capacities[hubs])
    layout.zones["weight"][1:top] = work.rules.imbalance_weight
    if prices_of is not None:
        old = prices_of.layout
        slots = (old.slot_of if work.rules.multiple_allocation else old.zone_of)[hubs]
        for name in MULTIPLIERS:
            layout.zones[name][1:top] = old.zones[name][slots]
    slot_of = np.append(layout.slot_of, NOWHERE)  # NO_HUB is -1, so it indexes the extra last entry.
    if work.rules.multiple_allocation:
        state.routes["first"], state.routes["last"] = (slot_of[ends] for ends in design.ends(problem))
    else:
        layout.zone_of[:] = slot_of[design.hub_of]
    state.paths[NOWHERE, :top] = state.paths[:top, NOWHERE] = np.inf
    state.paths[1:top, 1:top] = path_lengths(problem.lane_lengths(hubs))
    restore(work, state)
    if keep_modes and work.rules.free_modes:
        work.layout.relayed[:] = design.relayed(problem)
    else:
        flag_cheaper_relays(work, work.layout.relayed)
    reprice(work)
    if work.rules.multiple_allocation and not keep_modes:
        work.held_pair = NONE
        settle_nodes(work, np.arange(problem.instance.n_nodes, dtype=np.uint16))


def design_of(work: Workspace) -> Design:
    """The design that is in the workspace."""
    layout, relayed = work.layout, work.layout.relayed
    if work.rules.multiple_allocation:
        ends = (layout.site_of[work.routes[side]] for side in ("first", "last"))
        return Design.routed(np.flatnonzero(layout.slot_of), *ends)
    hub_of = layout.site_of[layout.zone_of]
    hub_of[hub_of == FREE] = NO_HUB
    if not work.rules.allows_direct:
        return Design(hub_of)
    if not work.rules.free_modes:
        relayed = np.zeros(len(work.tables.pairs.loads), bool)
        flag_cheaper_relays(work, relayed)
    return Design(hub_of, np.flatnonzero(~relayed))
