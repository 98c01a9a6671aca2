"""The design that the search is working on, with the sums that price it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mzd.compiled import inline_kernel, inner_kernel, signed, unsigned
from mzd.compiled.structs import Struct
from mzd.network.arrays import Flags, Floats, Ints
from mzd.solvers.tabu.tables import Rules, Tables

# Each open hub has a numbered slot. The lowest free slot is used first, so that the paths stay in cache.
# Slot 0 stands for no hub, and is infinitely far from all others.
NOWHERE = 0
FREE = NONE = -1
# A node with this radius has its hubs listed again when they are next needed.
UNLISTED = -1.0

MULTIPLIERS = ("sending_multiplier", "receiving_multiplier", "capacity_multiplier", "weight_multiplier")
# A zone's relayed loads and their prices, which zone_penalties.py explains.
ZONE = np.dtype(
    [
        (name, float)
        for name in (
            *("sent", "received", "penalty", "sending_price", "receiving_price", "settled_price"),
            *("sending_multiplier", "receiving_multiplier", "stiffness", "softness", "excess_price"),
            *("capacity", "capacity_multiplier", "weight", "weight_multiplier", "charge"),
        )
    ]
)
# How a pair goes under multiple allocation. Both slots are NOWHERE if it is direct or stranded.
ROUTE = np.dtype(
    [("first", np.uint16), ("last", np.uint16), ("path", float), ("cost", float), ("circuity", float)],
    align=True,
)
# One of a node's nearest hubs, and the legs to and from it.
END = np.dtype([("slot", np.uint64), ("pickup", float), ("delivery", float)])


class Layout(Struct):
    """A design without its paths and routes, which leaves it small enough to copy for every trial."""

    zone_of: Ints  # for each node, the slot of its zone
    slot_of: Ints  # for each node, the slot of the hub there, or NOWHERE
    site_of: Ints  # for each slot, the node of its hub, or FREE
    relayed: Flags  # for each pair, if modes are free
    zones: NDArray[Any]  # for each slot, if zones are limited
    top: int  # the first slot that was never used
    cost: float
    # How badly each kind of limit is broken: 0, or at least 1.
    stranded: float
    circuity: float


class State(Struct):
    """A saved design with its paths and routes, which can be restored into a workspace."""

    layout: Layout
    paths: Floats  # between slots
    routes: NDArray[Any]  # for each pair, under multiple allocation


class Journal(Struct):
    """What it takes to undo a trial: the layout before it, and each path and route overwritten since."""

    layout: Layout
    n_paths: int
    path_cells: Ints
    old_paths: Floats
    n_routes: int
    rerouted: Ints
    old_routes: NDArray[Any]
    is_rerouted: Flags  # for each pair


class Scratch(Struct):
    """Temporary arrays for the kernels, which do not allocate their own."""

    lane_starts: Ints
    lane_tails: Ints
    lane_lengths: Floats
    pending: Ints
    lengths: Floats
    leavers: Ints
    # The loads between one node, or one zone, and each slot.
    node_sent: Floats
    node_received: Floats
    zone_sent: Floats
    zone_received: Floats
    # Each node's loads that start in one zone, and that end there.
    picked_up: Floats
    delivered: Floats
    # What one node's move adds to the loads of each slot that it touches.
    more_sent: Floats
    more_received: Floats
    touched: Ints
    is_touched: Flags
    n_touched: int
    against_prices: Flags  # for each pair
    # For each node, the least that a load costs on its way to a new hub, and from it.
    to_new_hub: Floats
    from_new_hub: Floats
    # For each possible first and last hub of the pair being routed, the cost of the local leg and zone price.
    end_costs: Floats
    # What a load costs from each slot to each node, and from one node to each node.
    delivery_rates: Floats
    least_rates: Floats


class Workspace(Struct):
    """The state on which a walker makes its moves, with all the data that the moves need."""

    rules: Rules
    tables: Tables
    layout: Layout
    paths: Floats
    routes: NDArray[Any]
    journal: Journal
    scratch: Scratch
    # These follow from the layout. A slot's nodes are `members[slot, : sizes[slot]]`.
    members: Ints
    sizes: Ints
    places: Ints  # each node's position among the members of its slot
    pickups: Floats
    deliveries: Floats
    # Under multiple allocation a node's hubs are `ends[node, : n_ends[node]]`: those within its radius.
    ends: NDArray[Any]
    n_ends: Ints
    radii: Floats
    stranded_weight: float
    circuity_weight: float
    # The scale of the zones' prices: about what it costs to haul an average load.
    price_unit: float
    # The node or pair that the last move changed on purpose. The changes that follow must not undo that.
    held_node: int
    held_pair: int
    # The work so far, as steps.py counts it.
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
    routes = np.zeros(len(tables.pairs.loads) * rules.multiple_allocation, ROUTE)
    return State(layout=_new_layout(rules, tables), paths=paths, routes=routes)


def new_workspace(rules: Rules, tables: Tables, price_unit: float, weight: float) -> Workspace:
    n, n_lanes, state = len(tables.sent), int(tables.lane_counts.sum()), new_state(rules, tables)
    most_ends = min(rules.nearest_hubs, n) * rules.multiple_allocation
    cells = 2 * (n + 3) ** 2  # A swap can rewrite every path twice.
    journal = Journal(
        layout=_new_layout(rules, tables),
        n_paths=0,
        path_cells=np.empty((cells, 2), np.uint32),
        old_paths=np.empty(cells),
        n_routes=0,
        rerouted=np.empty(len(state.routes), np.uint32),
        old_routes=np.empty_like(state.routes),
        is_rerouted=np.zeros(len(state.routes), bool),
    )
    scratch = Scratch(
        lane_starts=np.zeros(n + 2, np.uint32),
        lane_tails=np.empty(n_lanes + 1, np.uint32),
        lane_lengths=np.empty(n_lanes + 1),
        pending=np.zeros(n + 1, np.uint32),
        lengths=np.zeros(n + 1),
        leavers=np.zeros(n, np.uint16),
        node_sent=np.zeros(n + 2),
        node_received=np.zeros(n + 2),
        zone_sent=np.zeros(n + 1),
        zone_received=np.zeros(n + 1),
        picked_up=np.zeros(n),
        delivered=np.zeros(n),
        more_sent=np.zeros(n + 1),
        more_received=np.zeros(n + 1),
        touched=np.zeros(n + 2, np.uint32),
        is_touched=np.zeros(n + 1, bool),
        n_touched=0,
        against_prices=np.zeros(len(state.layout.relayed), bool),
        to_new_hub=np.zeros(n),
        from_new_hub=np.zeros(n),
        end_costs=np.zeros((2, most_ends)),
        delivery_rates=np.empty((n + 1, n * rules.routes_freely)),
        least_rates=np.zeros(n),
    )
    return Workspace(
        rules=rules,
        tables=tables,
        layout=state.layout,
        paths=state.paths,
        routes=state.routes,
        journal=journal,
        scratch=scratch,
        members=np.empty((n + 1, n), np.uint32),
        sizes=np.zeros(n + 1, np.uint32),
        places=np.zeros(n, np.uint32),
        pickups=np.zeros(n),
        deliveries=np.zeros(n),
        ends=np.zeros((n, most_ends), END),
        n_ends=np.zeros(n, np.uint32),
        radii=np.full(n, UNLISTED),
        stranded_weight=weight,
        circuity_weight=weight,
        price_unit=price_unit,
        held_node=NONE,
        held_pair=NONE,
        steps=0,
    )


@inline_kernel
def span(starts: Ints, row: int) -> range:
    """The positions of one row's entries, in lists that are stored end to end."""
    return range(unsigned(starts[row]), unsigned(starts[row + 1]))


@inline_kernel
def row_length(starts: Ints, row: int) -> int:
    return signed(starts[row + 1]) - signed(starts[row])


@inner_kernel(spliced=True)
def members_of(work: Workspace, slot: int) -> Ints:
    return work.members[slot, : work.sizes[slot]]


@inline_kernel
def point_at(work: Workspace, node: int, slot: int) -> None:
    """Give a node the zone and the legs of a slot, to price it there. The lists of members do not change."""
    work.layout.zone_of[node] = slot
    hub = work.layout.site_of[slot] if slot != NOWHERE else signed(node)
    work.pickups[node] = work.tables.distances[node, unsigned(hub)]
    work.deliveries[node] = (
        work.pickups[node] if work.rules.symmetric else work.tables.distances[unsigned(hub), node]
    )


@inline_kernel
def add_member(work: Workspace, node: int, slot: int) -> None:
    work.members[slot, work.sizes[slot]], work.places[node] = node, work.sizes[slot]
    work.sizes[slot] += 1
    point_at(work, node, slot)


@inner_kernel
def relocate(work: Workspace, node: int, old: int, new: int) -> None:
    """Move a node from one slot to another, without updating the totals."""
    work.sizes[old] -= 1
    last = work.members[old, work.sizes[old]]
    work.members[old, work.places[node]], work.places[last] = last, work.places[node]
    add_member(work, node, new)


@inner_kernel
def unlist_ends(work: Workspace, site: int) -> None:
    """Mark as out of date the hub lists of the nodes that have `site` within their radius.

    Call this when a hub has opened or closed there.
    """
    joiners = work.tables.joiners
    for entry in span(joiners.starts, site):
        if joiners.values[entry] <= work.radii[joiners.items[entry]]:
            work.radii[joiners.items[entry]] = UNLISTED
    work.steps += row_length(joiners.starts, site)
