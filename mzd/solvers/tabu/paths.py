"""Updates the shortest paths between hubs, and the cost of the loads on them, as hubs open and close."""

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, signed, unsigned
from mzd.solvers.tabu import steps
from mzd.solvers.tabu.costs import book, difference, pair_totals
from mzd.solvers.tabu.modes import follow_path
from mzd.solvers.tabu.state import FREE, NOWHERE, Scratch, Workspace, members_of, row_length, span
from mzd.solvers.tabu.tables import MOST_LISTED_LANES

_SHORTER = 1 - 1e-13
# This tolerance is generous, since recomputing a path that did not use the closed hub only costs time.
_AS_SHORT = 1 + 1e-10


@inline_kernel
def _reprice_by_pairs(work: Workspace, start: int) -> None:
    """Update the totals, pair by pair, for the new lengths of the paths from slot `start`."""
    outgoing, layout, old, new = work.tables.outgoing, work.layout, work.paths[start], work.scratch.lengths
    for origin in members_of(work, start):
        for pair in span(outgoing.starts, origin):
            end = layout.zone_of[outgoing.items[pair]]
            if new[end] == old[end]:
                continue
            work.steps += steps.PAIR_CHANGE
            if work.rules.free_modes:
                follow_path(work, pair, old[end], new[end])
            else:
                book(layout, difference(pair_totals(work, pair, new[end]), pair_totals(work, pair, old[end])))
        work.steps += steps.NODE_VISIT + row_length(outgoing.starts, origin)


@inline_kernel
def _reprice_by_zones(work: Workspace, start: int, count: int) -> None:
    """As `_reprice_by_pairs`, but from the loads between zones. It needs a linear cost and finite paths."""
    change = 0.0
    for end in work.scratch.pending[:count]:
        loads = 0.0
        for origin in members_of(work, start):
            for destination in members_of(work, end):
                loads += work.tables.loads[origin, destination]
        change += loads * (work.scratch.lengths[end] - work.paths[start, end])
    work.layout.cost += work.rules.lane_rate * change


@inner_kernel
def _set_paths(work: Workspace, start: int, count: int) -> None:
    """Set the paths from slot `start` to `scratch.lengths`, reprice their loads, and journal the old lengths.

    Only the paths to the first `count` slots of `scratch.pending` may have changed.
    """
    journal, lengths, ends = work.journal, work.scratch.lengths, work.scratch.pending[:count]
    n_nodes, both = 0, 0.0
    for end in ends:
        n_nodes += work.sizes[end]
        both += lengths[end] + work.paths[start, end]
    pairs_a_node = len(work.tables.pairs.loads) / len(work.places)
    if work.rules.multiple_allocation:
        pass  # The routes follow once all paths have changed.
    elif work.rules.linear and len(work.tables.loads) and both < np.inf and n_nodes < 2 * pairs_a_node + 4:
        _reprice_by_zones(work, start, count)
        work.steps += (n_nodes + steps.ZONE_SUM * count) * work.sizes[start]
    else:
        _reprice_by_pairs(work, start)
    for end in ends:
        entry = unsigned(journal.n_paths)
        journal.path_cells[entry, 0], journal.path_cells[entry, 1] = start, end
        journal.old_paths[entry], work.paths[start, end] = work.paths[start, end], lengths[end]
        journal.n_paths += 1
    work.steps += steps.PATH_ROW + steps.CHANGED_PATH * count


@inline_kernel
def _lane(work: Workspace, tail: int, head: int) -> float:
    length = work.tables.distances[tail, head]
    return length if length <= work.rules.max_lane and tail != FREE and head != FREE else np.inf


@inline_kernel
def _connect(work: Workspace, new: int, site: int) -> None:
    """Compute the paths to and from a new hub. Its slot is still free, so they need no journal entries."""
    site_of, paths, top = work.layout.site_of, work.paths, unsigned(work.layout.top)
    for slot in range(top):
        paths[new, slot] = paths[slot, new] = np.inf
    for via in range(top):
        length = _lane(work, site, site_of[via])
        if length < np.inf:
            for end in range(top):
                paths[new, end] = min(paths[new, end], length + paths[via, end])
    if not work.rules.symmetric:
        for via in range(top):
            length = _lane(work, site_of[via], site)
            if length < np.inf:
                for start in range(top):
                    paths[start, new] = min(paths[start, new], paths[start, via] + length)
    for slot in range(top):
        if site_of[slot] == FREE:
            paths[new, slot] = paths[slot, new] = np.inf
        elif work.rules.symmetric:
            paths[slot, new] = paths[new, slot]
    paths[new, new] = 0.0


@inner_kernel
def add_to_paths(work: Workspace, site: int) -> int:
    """Give a new hub at `site` a slot with an empty zone, and let paths run through it. Returns the slot."""
    layout, paths, scratch, new = work.layout, work.paths, work.scratch, signed(1)
    while new < layout.top and layout.site_of[new] != FREE:
        new += 1
    layout.top = max(layout.top, new + 1)
    layout.site_of[new] = FREE
    _connect(work, new, site)
    onward, top = paths[new], unsigned(layout.top)
    for start in range(1, layout.top):
        arrival, old, count = paths[start, new], paths[start], 0
        if start == new or arrival == np.inf:
            continue
        for end in range(top):
            count += arrival + onward[end] < old[end] * _SHORTER
        if count:
            count = 0
            for end in range(top):
                shorter = arrival + onward[end] < old[end] * _SHORTER
                scratch.lengths[end] = arrival + onward[end] if shorter else old[end]
                scratch.pending[unsigned(count)] = end
                count += shorter
            _set_paths(work, signed(start), count)
            work.steps += layout.top
    work.steps += steps.COMPARED_PATH * layout.top**2
    layout.site_of[new], layout.slot_of[site] = site, new
    return new


@inline_kernel
def _list_lanes(work: Workspace) -> None:
    """List in the scratch, for each slot, the lanes that reach it from open hubs."""
    layout, lanes, scratch, count = work.layout, work.tables.lanes_in, work.scratch, unsigned(0)
    for head in range(1, layout.top):
        scratch.lane_starts[head], site = count, layout.site_of[head]
        if site == FREE:
            continue
        if work.tables.lane_counts[site] < min(2 * layout.top, MOST_LISTED_LANES):
            for entry in span(lanes.starts, site):
                tail = layout.slot_of[lanes.items[entry]]
                scratch.lane_tails[count], scratch.lane_lengths[count] = tail, lanes.values[entry]
                count += unsigned(tail != NOWHERE)
        else:
            for slot in range(1, layout.top):
                length = _lane(work, layout.site_of[slot], site)
                scratch.lane_tails[count], scratch.lane_lengths[count] = slot, length
                count += unsigned(
                    length < np.inf and slot != head and layout.slot_of[layout.site_of[slot]] > 0
                )
        work.steps += min(work.tables.lane_counts[site], 2 * layout.top)
    scratch.lane_starts[layout.top] = count


@inner_kernel
def remove_from_paths(work: Workspace, gone: int) -> None:
    """Recompute the paths between other hubs so that they avoid the hub in slot `gone`.

    The paths to and from that slot stay, since they are needed until its zone has been emptied.
    """
    layout, paths, top = work.layout, work.paths, unsigned(work.layout.top)
    pending, lengths, onward = work.scratch.pending, work.scratch.lengths, paths[gone]
    layout.slot_of[layout.site_of[gone]] = NOWHERE
    listed = False
    for start in range(1, layout.top):
        arrival, old, count = paths[start, gone], paths[start], 0
        if start == gone or layout.site_of[start] == FREE or arrival == np.inf:
            continue
        for end in range(top):
            count += (arrival + onward[end] <= old[end] * _AS_SHORT) & (old[end] < np.inf)
        if count == 1:  # Only the path to the closed hub itself uses it.
            continue
        count = 0
        for end in range(top):
            lengths[end] = old[end]
            if arrival + onward[end] <= old[end] * _AS_SHORT < np.inf:  # noqa: SIM102
                if end != start and end != gone and layout.site_of[end] != FREE:
                    pending[count], lengths[end] = end, np.inf
                    count += 1
        work.steps += layout.top + steps.SEARCHED_PATH * count
        if count:
            if not listed:
                _list_lanes(work)
                listed = True
            _find_detours(work.scratch, count)
            _set_paths(work, signed(start), count)
    work.steps += steps.COMPARED_PATH * layout.top**2


@inline_kernel
def _find_detours(scratch: Scratch, count: int) -> None:
    """Find the lengths to the pending slots by Bellman-Ford, sweeping back and forth. The rest are final."""
    lengths, shortened, forward = scratch.lengths, count > 0, True
    while shortened:
        shortened = False
        for position in range(count):
            head = scratch.pending[position if forward else count - 1 - position]
            best = lengths[head]
            for lane in span(scratch.lane_starts, head):
                best = min(best, lengths[scratch.lane_tails[lane]] + scratch.lane_lengths[lane])
            if best < lengths[head]:
                lengths[head], shortened = best, count > 1
        forward = not forward
