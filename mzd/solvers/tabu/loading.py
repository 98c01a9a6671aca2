"""Turns a design into the search's state, and back."""

import numpy as np

from mzd.network.design import NO_HUB, Design
from mzd.network.paths import path_lengths
from mzd.network.problem import Problem
from mzd.solvers.tabu.pricing import flag_cheaper_relays, reprice
from mzd.solvers.tabu.state import FREE, NOWHERE, Workspace, new_state, restore


def load(problem: Problem, work: Workspace, design: Design, keep_modes: bool = False) -> None:
    """Each pair goes the cheaper way, unless modes are free and are to be kept."""
    state, hubs = new_state(work.rules, work.tables), design.hubs
    layout = state.layout
    layout.top = top = len(hubs) + 1
    layout.site_of[1:top], layout.slot_of[hubs] = hubs, np.arange(1, top)
    layout.zone_of[:] = np.where(design.hub_of == NO_HUB, NOWHERE, layout.slot_of[design.hub_of])
    state.paths[NOWHERE, :top] = state.paths[:top, NOWHERE] = np.inf
    state.paths[1:top, 1:top] = path_lengths(problem.lane_lengths(hubs))
    restore(work, state)
    if keep_modes and work.rules.free_modes:
        work.layout.relayed[:] = design.relayed(problem)
    else:
        flag_cheaper_relays(work, work.layout.relayed)
    reprice(work)


def design_of(work: Workspace) -> Design:
    layout, relayed = work.layout, work.layout.relayed
    hub_of = layout.site_of[layout.zone_of]
    hub_of[hub_of == FREE] = NO_HUB
    if not work.rules.allows_direct:
        return Design(hub_of)
    if not work.rules.free_modes:
        relayed = np.zeros(len(work.tables.pairs.loads), bool)
        flag_cheaper_relays(work, relayed)
    return Design(hub_of, np.flatnonzero(~relayed))
