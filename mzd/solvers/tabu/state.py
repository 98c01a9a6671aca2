"""The design that the search is working on, with the sums that price it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mzd.compiled import inline_kernel, inner_kernel, kernel, signed, spliced_kernel, unsigned
from mzd.network.arrays import Flags, Floats, Ints
from mzd.solvers.tabu.tables import Rules, Tables
from mzd.structs import Struct

# Hubs sit in slots, packed low so that their paths stay in cache. Slot 0 is no hub, infinitely far from all.
NOWHERE = 0
FREE = NONE = -1

# A zone's relayed loads and their prices, which prices.py explains.
ZONE = np.dtype(
    [
        (name, float)
        for name in (
            *("sent", "received", "penalty", "sending_price", "receiving_price", "settled_price"),
            *("sending_multiplier", "receiving_multiplier", "stiffness", "softness", "excess_price"),
        )
    ]
)


class Layout(Struct):
    """All of a design but its paths: small enough to copy for every trial."""

    zone_of: Ints  # each node's, as a slot
    slot_of: Ints  # the hub at each node
    site_of: Ints  # the hub in each slot
    relayed: Flags  # for each pair, if modes are free
    zones: NDArray[Any]  # for each slot, if zones are limited
    top: int  # the first slot that was never used
    cost: float
    # How badly each kind of limit is broken: 0, or at least 1.
    stranded: float
    circuity: float


class State(Struct):
    layout: Layout
    paths: Floats  # between slots


class Journal(Struct):
    """What it takes to undo a trial: the layout before it, and each path overwritten since."""

    layout: Layout
    n_paths: int
    path_cells: Ints
    old_paths: Floats


class Scratch(Struct):
    """Room for a move to work in."""

    lane_starts: Ints
    lane_tails: Ints
    lane_lengths: Floats
    pending: Ints
    lengths: Floats
    leavers: Ints
    # Between one node, or one zone, and each slot.
    node_sent: Floats
    node_received: Floats
    zone_sent: Floats
    zone_received: Floats
    # What one node's move adds to the loads of each slot that it touches.
    more_sent: Floats
    more_received: Floats
    touched: Ints
    is_touched: Flags
    n_touched: int
    against_prices: Flags  # for each pair


class Workspace(Struct):
    """The one state that moves are made on, with all that they need."""

    rules: Rules
    tables: Tables
    layout: Layout
    paths: Floats
    journal: Journal
    scratch: Scratch
    # These follow from the layout. A slot's nodes are `members[slot, : sizes[slot]]`.
    members: Ints
    sizes: Ints
    places: Ints
    pickups: Floats
    deliveries: Floats
    stranded_weight: float
    circuity_weight: float
    # The price of a load that is large for this network.
    price_unit: float
    # What the last move changed on purpose, which the changes that follow from it must leave alone.
    held_node: int
    held_pair: int
    # A clock that reads the same on every machine. A step takes a nanosecond or two.
    steps: float


def _new_layout(rules: Rules, tables: Tables) -> Layout:
    n = len(tables.sent)
    return Layout(
        zone_of=np.zeros(n, np.uint32),
        slot_of=np.zeros(n, np.uint32),
        site_of=np.full(n + 1, FREE),
        relayed=np.zeros(len(tables.pairs.loads) * rules.free_modes, bool),
        zones=np.zeros(n + 1, ZONE),
        top=1,
        cost=np.inf,
        stranded=0,
        circuity=0,
    )


def new_state(rules: Rules, tables: Tables) -> State:
    # Pages that no slot reaches are never touched, so they take no memory.
    paths = np.empty((len(tables.sent) + 1,) * 2)
    paths[NOWHERE, NOWHERE] = np.inf
    return State(layout=_new_layout(rules, tables), paths=paths)


def new_workspace(rules: Rules, tables: Tables, price_unit: float, weight: float) -> Workspace:
    n, n_lanes, state = len(tables.sent), len(tables.lanes_in.items), new_state(rules, tables)
    cells = 2 * (n + 3) ** 2  # A swap can rewrite every path twice.
    journal = Journal(
        layout=_new_layout(rules, tables),
        n_paths=0,
        path_cells=np.empty((cells, 2), np.uint32),
        old_paths=np.empty(cells),
    )
    scratch = Scratch(
        lane_starts=np.zeros(n + 2, np.uint32),
        lane_tails=np.empty(n_lanes + 1, np.uint32),
        lane_lengths=np.empty(n_lanes + 1),
        pending=np.zeros(n + 1, np.uint32),
        lengths=np.zeros(n + 1),
        leavers=np.zeros(n, np.int32),
        node_sent=np.zeros(n + 2),
        node_received=np.zeros(n + 2),
        zone_sent=np.zeros(n + 1),
        zone_received=np.zeros(n + 1),
        more_sent=np.zeros(n + 1),
        more_received=np.zeros(n + 1),
        touched=np.zeros(n + 2, np.uint32),
        is_touched=np.zeros(n + 1, bool),
        n_touched=0,
        against_prices=np.zeros(len(state.layout.relayed), bool),
    )
    return Workspace(
        rules=rules,
        tables=tables,
        layout=state.layout,
        paths=state.paths,
        journal=journal,
        scratch=scratch,
        members=np.empty((n + 1, n), np.uint32),
        sizes=np.zeros(n + 1, np.uint32),
        places=np.zeros(n, np.uint32),
        pickups=np.zeros(n),
        deliveries=np.zeros(n),
        stranded_weight=weight,
        circuity_weight=weight,
        price_unit=price_unit,
        held_node=NONE,
        held_pair=NONE,
        steps=0,
    )


@inline_kernel
def span(starts: Ints, row: int) -> range:
    return range(unsigned(starts[row]), unsigned(starts[row + 1]))


@spliced_kernel
def members_of(work: Workspace, slot: int) -> Ints:
    return work.members[slot, : work.sizes[slot]]


@inline_kernel
def point_at(work: Workspace, node: int, slot: int) -> None:
    """Give a node the zone and the legs of a slot. This suffices to price it there, but does not move it."""
    work.layout.zone_of[node] = slot
    hub = work.layout.site_of[slot] if slot != NOWHERE else signed(node)
    work.pickups[node] = work.tables.distances[node, unsigned(hub)]
    work.deliveries[node] = (
        work.pickups[node] if work.rules.symmetric else work.tables.distances[unsigned(hub), node]
    )


@inline_kernel
def _enrol(work: Workspace, node: int, slot: int) -> None:
    work.members[slot, work.sizes[slot]], work.places[node] = node, work.sizes[slot]
    work.sizes[slot] += 1
    point_at(work, node, slot)


@inner_kernel
def relocate(work: Workspace, node: int, old: int, new: int) -> None:
    """Move a node between slots, without pricing that."""
    work.sizes[old] -= 1
    last = work.members[old, work.sizes[old]]
    work.members[old, work.places[node]], work.places[last] = last, work.places[node]
    _enrol(work, node, new)


@inline_kernel
def _copy(source: NDArray[Any], target: NDArray[Any], count: int) -> None:
    for position in range(unsigned(count)):
        target[position] = source[position]


@inner_kernel
def _copy_layout(rules: Rules, source: Layout, target: Layout) -> None:
    _copy(source.zone_of, target.zone_of, len(source.zone_of))
    _copy(source.slot_of, target.slot_of, len(source.slot_of))
    _copy(source.site_of, target.site_of, source.top)
    _copy(source.relayed, target.relayed, len(source.relayed))
    _copy(source.zones, target.zones, source.top * rules.limits_zones)
    target.top, target.cost = source.top, source.cost
    target.stranded, target.circuity = source.stranded, source.circuity


@inner_kernel
def _copy_paths(source: Floats, target: Floats, top: int) -> None:
    for start in range(top):
        _copy(source[start], target[start], top)


@kernel
def save(work: Workspace, state: State) -> None:
    _copy_layout(work.rules, work.layout, state.layout)
    _copy_paths(work.paths, state.paths, work.layout.top)


@kernel
def restore(work: Workspace, state: State) -> None:
    _copy_layout(work.rules, state.layout, work.layout)
    _copy_paths(state.paths, work.paths, work.layout.top)
    work.sizes[:] = 0
    for node in range(len(work.places)):
        _enrol(work, node, work.layout.zone_of[node])


@inline_kernel
def begin_trial(work: Workspace) -> None:
    _copy_layout(work.rules, work.layout, work.journal.layout)
    work.journal.n_paths = 0


@inner_kernel
def undo_trial(work: Workspace) -> None:
    journal, now, before = work.journal, work.layout, work.journal.layout
    _copy(before.site_of, now.site_of, before.top)
    for node in range(unsigned(len(now.zone_of))):
        if now.zone_of[node] != before.zone_of[node]:
            relocate(work, signed(node), signed(now.zone_of[node]), signed(before.zone_of[node]))
    _copy_layout(work.rules, before, now)
    for entry in range(journal.n_paths - 1, -1, -1):
        work.paths[journal.path_cells[entry, 0], journal.path_cells[entry, 1]] = journal.old_paths[entry]
