"""Keeps the shortest paths, and the price of the loads on them, right as hubs open and close."""

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, signed, unsigned
from mzd.solvers.tabu.pricing import book_pair
from mzd.solvers.tabu.state import COST, FREE, NOWHERE, PATHS, Journal, Scratch, State, list_members
from mzd.solvers.tabu.tables import Tables

_SHORTER = 1 - 1e-13
# Generous, since looking again at a path that did not need the hub only costs time.
_AS_SHORT = 1 + 1e-10


@inner_kernel
def _reprice_cell(
    tables: Tables, state: State, scratch: Scratch, start: int, end: int, length: float
) -> None:
    starts, members, old = scratch.member_starts, scratch.members, state.paths[start, end]
    for first in range(starts[start], starts[start + 1]):
        for last in range(starts[end], starts[end + 1]):
            origin, destination = members[first], members[last]
            load = tables.loads[origin, destination]
            if load > 0:
                state.paths[start, end] = old
                book_pair(tables, state, origin, destination, load, -1.0)
                state.paths[start, end] = length
                book_pair(tables, state, origin, destination, load, 1.0)


@inline_kernel
def _set_path(
    tables: Tables, state: State, journal: Journal, scratch: Scratch, start: int, end: int, length: float
) -> None:
    old, entry = state.paths[start, end], journal.sizes[PATHS]
    journal.path_cells[entry, 0], journal.path_cells[entry, 1], journal.old_paths[entry] = start, end, old
    journal.sizes[PATHS] = entry + 1
    starts, members = scratch.member_starts, scratch.members
    cells = (starts[start + 1] - starts[start]) * (starts[end + 1] - starts[end])
    state.work[0] += 30 + cells * (1 if tables.rules.linear else 5)
    if tables.rules.linear and old + length < np.inf:
        loads = 0.0
        for first in range(starts[start], starts[start + 1]):
            for last in range(starts[end], starts[end + 1]):
                loads += tables.loads[members[unsigned(first)], members[unsigned(last)]]
        state.zones.totals[COST] += tables.rules.lane_rate * loads * (length - old)
    else:
        _reprice_cell(tables, state, scratch, start, end, length)
    state.paths[start, end] = length


@inline_kernel
def _lane(tables: Tables, tail: int, head: int) -> float:
    length = tables.distances[tail, head]
    return length if length <= tables.rules.max_lane and tail != FREE and head != FREE else np.inf


@inner_kernel
def _connect(tables: Tables, state: State, new: int, site: int) -> None:
    """Fill the row and column of a slot that is still free. Those of free slots need no journal."""
    zones, paths, top = state.zones, state.paths, state.zones.top[0]
    for slot in range(top):
        paths[new, slot] = paths[slot, new] = np.inf
    for via in range(1, top):
        length = _lane(tables, site, zones.site[via])
        if length < np.inf:
            for end in range(1, top):
                paths[new, end] = min(paths[new, end], length + paths[via, end])
    if not tables.rules.symmetric:
        for via in range(1, top):
            length = _lane(tables, zones.site[via], site)
            if length < np.inf:
                for start in range(1, top):
                    paths[start, new] = min(paths[start, new], paths[start, via] + length)
    for slot in range(1, top):
        if zones.site[slot] == FREE:
            paths[new, slot] = paths[slot, new] = np.inf
        elif tables.rules.symmetric:
            paths[slot, new] = paths[new, slot]
    paths[new, new] = 0.0


@inner_kernel
def add_to_paths(tables: Tables, state: State, journal: Journal, scratch: Scratch, site: int) -> int:
    """Give a hub at `site` a slot, as yet with an empty zone, and let paths run through it."""
    zones, paths = state.zones, state.paths
    new = 1
    while new < zones.top[0] and zones.site[new] != FREE:
        new += 1
    top = max(zones.top[0], new + 1)
    zones.top[0] = top
    zones.site[new] = FREE
    zones.sent[new] = zones.received[new] = 0.0
    _connect(tables, state, new, site)
    list_members(zones, scratch)
    for start in range(1, top):
        arrival = paths[start, new]
        if start != new and arrival < np.inf:
            for end in range(unsigned(1), unsigned(top)):
                length = arrival + paths[new, end]
                if length < paths[start, end] * _SHORTER:
                    _set_path(tables, state, journal, scratch, start, signed(end), length)
    zones.site[new], zones.slot[site] = site, new
    return new


@inner_kernel
def _list_lanes(tables: Tables, state: State, scratch: Scratch) -> None:
    """For each slot, the lanes that reach it from open hubs."""
    zones, lanes, count = state.zones, tables.lanes_in, 0
    for head in range(1, zones.top[0]):
        scratch.lane_starts[head] = count
        site = zones.site[head]
        if site != FREE:
            for entry in range(lanes.starts[site], lanes.starts[site + 1]):
                tail = zones.slot[lanes.nodes[unsigned(entry)]]
                scratch.lane_tails[count], scratch.lane_lengths[count] = tail, lanes.values[unsigned(entry)]
                count += tail != NOWHERE
    scratch.lane_starts[zones.top[0]] = count


@inner_kernel
def remove_from_paths(tables: Tables, state: State, journal: Journal, scratch: Scratch, gone: int) -> None:
    """Route the paths between other hubs around a slot. Its own stay, until its zone has been emptied."""
    zones, paths, top = state.zones, state.paths, state.zones.top[0]
    pending, lengths = scratch.pending, scratch.lengths
    zones.slot[zones.site[gone]] = NOWHERE
    list_members(zones, scratch)
    listed = False
    for start in range(1, top):
        arrival = paths[start, gone]
        if start == gone or zones.site[start] == FREE or arrival == np.inf:
            continue
        count = 0
        for end in range(unsigned(1), unsigned(top)):
            lengths[end] = paths[start, end]
            if arrival + paths[gone, end] <= lengths[end] * _AS_SHORT < np.inf:  # noqa: SIM102
                if end != start and end != gone and zones.site[end] != FREE:
                    pending[count], lengths[end] = end, np.inf
                    count += 1
        if count and not listed:
            _list_lanes(tables, state, scratch)
            listed = True
        _find_detours(scratch, count)
        for position in range(count):
            if lengths[pending[position]] != paths[start, pending[position]]:
                end = signed(pending[position])
                _set_path(tables, state, journal, scratch, start, end, lengths[end])


@inline_kernel
def _find_detours(scratch: Scratch, count: int) -> None:
    """Bellman-Ford over the pending slots, sweeping back and forth. The others' lengths are final."""
    lengths, shortened, forward = scratch.lengths, count > 0, True
    while shortened:
        shortened = False
        for position in range(count):
            head = scratch.pending[position if forward else count - 1 - position]
            best = lengths[head]
            for lane in range(scratch.lane_starts[head], scratch.lane_starts[head + 1]):
                at = unsigned(lane)
                best = min(best, lengths[scratch.lane_tails[at]] + scratch.lane_lengths[at])
            if best < lengths[head]:
                lengths[head], shortened = best, count > 1
        forward = not forward
