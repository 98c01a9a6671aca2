"""The moves of the search, each followed by the reassignments that it calls for."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import kernel, signed, spliced_kernel
from mzd.network.arrays import Floats
from mzd.solvers.tabu.paths import add_to_paths, remove_from_paths
from mzd.solvers.tabu.pricing import imbalance_excess
from mzd.solvers.tabu.state import (
    COST,
    FREE,
    IMBALANCE,
    N_TOTALS,
    NOWHERE,
    Journal,
    Scratch,
    State,
    begin_trial,
    undo_trial,
)
from mzd.solvers.tabu.tables import Tables
from mzd.solvers.tabu.zones import ANY, move_node, rebalance, rezone, settle_modes, switch_mode

# A move is (HUBS, leaving, entering), (ZONE, node, NONE) or (MODE, origin, destination).
Move = tuple[int, int, int]
HUBS, ZONE, MODE = range(3)
NONE = -1
LARGE_ZONE = 8


class Bench(NamedTuple):
    """A state with all that a move needs. `weights` price the entries of its totals."""

    tables: Tables
    state: State
    journal: Journal
    scratch: Scratch
    weights: Floats


@spliced_kernel
def _close(bench: Bench, site: int) -> None:
    tables, state, journal, scratch, weights = bench
    zones = state.zones
    gone = signed(zones.slot[site])
    remove_from_paths(tables, state, journal, scratch, gone)
    for position in range(scratch.member_starts[gone], scratch.member_starts[gone + 1]):
        rezone(tables, state, weights, signed(scratch.members[position]), ANY, True)
    # The first to leave still counted on the others staying, which in a large zone misleads them.
    if scratch.member_starts[gone + 1] - scratch.member_starts[gone] > LARGE_ZONE:
        for position in range(scratch.member_starts[gone], scratch.member_starts[gone + 1]):
            rezone(tables, state, weights, signed(scratch.members[position]), ANY, False)
    zones.site[gone] = FREE
    zones.sent[gone] = zones.received[gone] = 0.0
    zones.totals[COST] -= tables.hub_costs[site]


@spliced_kernel
def _change_hubs(bench: Bench, leaving: int, entering: int) -> None:
    tables, state, journal, scratch, weights = bench
    zones, joiners, new = state.zones, tables.joiners, NOWHERE
    if entering != NONE:
        new = add_to_paths(tables, state, journal, scratch, entering)
        zones.totals[COST] += tables.hub_costs[entering]
        move_node(tables, state, entering, new)
    if leaving != NONE:
        _close(bench, leaving)
    if entering != NONE:
        for entry in range(joiners.starts[entering], joiners.starts[entering + 1]):
            node = signed(joiners.nodes[entry])
            if not zones.slot[node] and zones.zone[node] != new:
                rezone(tables, state, weights, node, new, False)


@kernel
def apply_move(bench: Bench, move: Move) -> None:
    tables, state, journal, _, weights = bench
    kind, first, second = move
    begin_trial(state, journal)
    state.work[0] += 600 + 6 * len(state.zones.zone) + (kind == HUBS) * state.zones.top[0] ** 2
    if kind == HUBS:
        _change_hubs(bench, first, second)
    elif kind == ZONE:
        rezone(tables, state, weights, first, ANY, True)
    else:
        switch_mode(tables, state, journal, first, second)
    if tables.rules.max_imbalance < np.inf:
        if tables.rules.free_modes:
            settle_modes(tables, state, journal, weights, (first, second) if kind == MODE else (NONE, NONE))
        if imbalance_excess(tables.rules, state.zones) > 0:
            rebalance(tables, state, weights, first if kind == ZONE else NONE)
        state.zones.totals[IMBALANCE] = imbalance_excess(tables.rules, state.zones)


@kernel
def try_move(bench: Bench, move: Move, change: Floats) -> None:
    """Write into `change` what a move would add to the totals."""
    apply_move(bench, move)
    for entry in range(N_TOTALS):
        change[entry] = bench.state.zones.totals[entry] - bench.journal.zones.totals[entry]
    undo_trial(bench.state, bench.journal)


@kernel
def settle(bench: Bench, nodes: np.ndarray) -> None:
    """Reassign `nodes` until none gains by it."""
    tables, state, _, _, weights = bench
    for _ in range(10):
        moved = False
        for node in nodes:
            if not state.zones.slot[node]:
                moved |= rezone(tables, state, weights, node, ANY, False)
        if not moved:
            break
    state.zones.totals[IMBALANCE] = imbalance_excess(tables.rules, state.zones)
