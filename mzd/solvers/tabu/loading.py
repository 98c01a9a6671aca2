"""Turns a design into a state of the search, and back."""

import numpy as np

from mzd.network.design import NO_HUB, Design
from mzd.network.paths import path_lengths
from mzd.network.problem import Problem
from mzd.solvers.tabu.moves import Bench
from mzd.solvers.tabu.pricing import flag_direct, reprice
from mzd.solvers.tabu.state import (
    CHEAPER,
    DIRECT,
    FREE,
    N_TOTALS,
    NOWHERE,
    RELAY,
    State,
    new_journal,
    new_scratch,
    new_state,
)
from mzd.solvers.tabu.tables import Tables, tabulate


def new_bench(problem: Problem, nearest_hubs: int) -> Bench:
    tables, n = tabulate(problem, nearest_hubs), problem.instance.n_nodes
    scratch = new_scratch(n, len(tables.lanes_in.nodes))
    return Bench(tables, new_state(n), new_journal(n), scratch, np.ones(N_TOTALS))


def load(problem: Problem, bench: Bench, design: Design, keep_modes: bool = False) -> None:
    """Set the bench to a design whose zones are allowed. Pairs go the cheaper way unless `keep_modes`."""
    state, zones, hubs = bench.state, bench.state.zones, design.hubs
    zones.top[0] = top = len(hubs) + 1
    zones.site[:] = FREE
    zones.site[1:top] = hubs
    zones.slot[:] = NOWHERE
    zones.slot[hubs] = np.arange(1, top)
    zones.zone[:] = np.where(design.hub_of == NO_HUB, NOWHERE, zones.slot[design.hub_of])
    state.paths[NOWHERE, :top] = state.paths[:top, NOWHERE] = np.inf
    state.paths[1:top, 1:top] = path_lengths(problem.lane_lengths(hubs))
    if bench.tables.rules.free_modes:
        state.modes[:] = CHEAPER
        if keep_modes:
            relayed = design.relayed(problem)
            pinned = np.flatnonzero(relayed == _direct_flags(bench.tables, state))
            cells = problem.instance.origins[pinned], problem.instance.destinations[pinned]
            state.modes[cells] = np.where(relayed[pinned], RELAY, DIRECT)
    reprice(bench.tables, state)


def design_of(tables: Tables, state: State) -> Design:
    hub_of = state.zones.site[state.zones.zone]
    if tables.rules.direct_penalty == np.inf:
        return Design(hub_of)
    return Design(hub_of, np.flatnonzero(_direct_flags(tables, state)))


def _direct_flags(tables: Tables, state: State) -> np.ndarray:
    direct = np.zeros(len(tables.outgoing.nodes), dtype=bool)
    flag_direct(tables, state, direct)
    return direct
