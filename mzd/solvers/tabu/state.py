"""The design that the search is working on, with the sums that price it."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inner_kernel, kernel
from mzd.network.arrays import Floats, Ints

# Hubs sit in slots, packed low so that their paths stay in cache. Slot 0 is no hub, infinitely far from all.
NOWHERE = 0
FREE = -1

# The entries of `totals`: the cost, and how badly each kind of limit is broken (0, or at least 1).
COST, STRANDED, CIRCUITY, IMBALANCE = range(4)
N_TOTALS = 4

# A pair goes the cheaper way unless the search has pinned it.
CHEAPER, DIRECT, RELAY = range(3)

# The entries of `Journal.sizes`.
PATHS, MODES = range(2)


class Zones(NamedTuple):
    """The part of a state that is small enough to copy for every trial."""

    zone: Ints  # of each node, as a slot
    slot: Ints  # of the hub at each node
    site: Ints  # of the hub in each slot
    top: Ints  # one number: the first slot that was never used
    sent: Floats  # by each slot's zone
    received: Floats
    totals: Floats


class State(NamedTuple):
    zones: Zones
    paths: Floats  # between slots
    modes: Ints  # between nodes
    zone_loads: Floats  # between the node being priced and each slot: sent, and received
    work: Floats  # one number: steps spent on this state, a clock that reads the same on every machine


class Journal(NamedTuple):
    """What it takes to undo a trial: the zones before it, and each cell overwritten since."""

    zones: Zones
    sizes: Ints
    path_cells: Ints
    old_paths: Floats
    mode_cells: Ints


class Scratch(NamedTuple):
    """Room for a move to work in."""

    member_starts: Ints
    members: Ints
    lane_starts: Ints
    lane_tails: Ints
    lane_lengths: Floats
    pending: Ints
    lengths: Floats
    exchanged: Floats  # between one zone and each slot: sent, and received


def new_zones(n_nodes: int) -> Zones:
    slots = n_nodes + 1
    return Zones(
        zone=np.zeros(n_nodes, np.uint32),
        slot=np.zeros(n_nodes, np.uint32),
        site=np.full(slots, FREE),
        top=np.ones(1, np.int64),
        sent=np.zeros(slots),
        received=np.zeros(slots),
        totals=np.zeros(N_TOTALS),
    )


def new_state(n_nodes: int) -> State:
    # Pages that no slot reaches are never touched, so they take no memory.
    paths = np.empty((n_nodes + 1, n_nodes + 1))
    paths[NOWHERE, NOWHERE] = np.inf
    return State(
        new_zones(n_nodes),
        paths,
        np.zeros((n_nodes, n_nodes), np.int8),
        np.zeros((2, n_nodes + 2)),
        np.zeros(1),
    )


def new_scratch(n_nodes: int, n_lanes: int) -> Scratch:
    slots = n_nodes + 1
    return Scratch(
        member_starts=np.zeros(slots + 2, np.uint32),
        members=np.zeros(n_nodes, np.uint32),
        lane_starts=np.zeros(slots + 1, np.uint32),
        lane_tails=np.empty(n_lanes + 1, np.uint32),
        lane_lengths=np.empty(n_lanes + 1),
        pending=np.zeros(slots, np.uint32),
        lengths=np.zeros(slots),
        exchanged=np.zeros((2, slots)),
    )


def new_journal(n_nodes: int) -> Journal:
    cells = 2 * (n_nodes + 3) ** 2  # A swap can rewrite every path twice.
    return Journal(
        new_zones(n_nodes),
        sizes=np.zeros(2, np.int64),
        path_cells=np.empty((cells, 2), np.uint32),
        old_paths=np.empty(cells),
        mode_cells=np.empty((cells, 3), np.int32),
    )


@inner_kernel
def copy_zones(source: Zones, target: Zones) -> None:
    for node in range(len(source.zone)):
        target.zone[node] = source.zone[node]
        target.slot[node] = source.slot[node]
    target.top[0] = source.top[0]
    for slot in range(source.top[0]):
        target.site[slot] = source.site[slot]
        target.sent[slot] = source.sent[slot]
        target.received[slot] = source.received[slot]
    for entry in range(N_TOTALS):
        target.totals[entry] = source.totals[entry]


@kernel
def copy_state(source: State, target: State, with_modes: bool) -> None:
    copy_zones(source.zones, target.zones)
    for start in range(source.zones.top[0]):
        for end in range(source.zones.top[0]):
            target.paths[start, end] = source.paths[start, end]
    if with_modes:
        for origin in range(len(source.modes)):
            for destination in range(len(source.modes)):
                target.modes[origin, destination] = source.modes[origin, destination]


@inner_kernel
def begin_trial(state: State, journal: Journal) -> None:
    copy_zones(state.zones, journal.zones)
    journal.sizes[PATHS] = journal.sizes[MODES] = 0


@inner_kernel
def undo_trial(state: State, journal: Journal) -> None:
    copy_zones(journal.zones, state.zones)
    for entry in range(journal.sizes[PATHS] - 1, -1, -1):
        state.paths[journal.path_cells[entry, 0], journal.path_cells[entry, 1]] = journal.old_paths[entry]
    for entry in range(journal.sizes[MODES] - 1, -1, -1):
        state.modes[journal.mode_cells[entry, 0], journal.mode_cells[entry, 1]] = journal.mode_cells[entry, 2]


@inner_kernel
def list_members(zones: Zones, scratch: Scratch) -> None:
    """Sort the nodes by zone: those of slot s lie from `member_starts[s]` to `member_starts[s + 1]`."""
    starts = scratch.member_starts
    for slot in range(zones.top[0] + 2):
        starts[slot] = 0
    for node in range(len(zones.zone)):
        starts[zones.zone[node] + 2] += 1
    for slot in range(2, zones.top[0] + 2):
        starts[slot] += starts[slot - 1]
    for node in range(len(zones.zone)):
        scratch.members[starts[zones.zone[node] + 1]] = node
        starts[zones.zone[node] + 1] += 1
