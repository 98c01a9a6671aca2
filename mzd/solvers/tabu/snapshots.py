"""Saves and restores the workspace's design, and undoes a trial."""

from typing import Any

from numpy.typing import NDArray

from mzd.compiled import inline_kernel, inner_kernel, kernel, signed, unsigned
from mzd.network.arrays import Floats
from mzd.solvers.tabu.state import UNLISTED, Layout, State, Workspace, add_member, relocate, unlist_ends
from mzd.solvers.tabu.tables import Rules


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
    _copy(source.zones, target.zones, source.top * rules.prices_zones)
    target.top, target.cost = source.top, source.cost
    target.stranded, target.circuity = source.stranded, source.circuity


@inner_kernel
def _copy_paths(source: Floats, target: Floats, top: int) -> None:
    for start in range(top):
        _copy(source[start], target[start], top)


@kernel
def save(work: Workspace, state: State) -> None:
    """Copy the workspace's design into `state`."""
    _copy_layout(work.rules, work.layout, state.layout)
    _copy_paths(work.paths, state.paths, work.layout.top)
    _copy(work.routes, state.routes, len(work.routes))


@kernel
def restore(work: Workspace, state: State) -> None:
    """Copy `state` into the workspace, and rebuild the zones' lists of members."""
    _copy_layout(work.rules, state.layout, work.layout)
    _copy_paths(state.paths, work.paths, work.layout.top)
    _copy(state.routes, work.routes, len(work.routes))
    work.sizes[:] = 0
    for node in range(len(work.places)):
        work.radii[node] = UNLISTED
        add_member(work, node, work.layout.zone_of[node])


@inline_kernel
def begin_trial(work: Workspace) -> None:
    """Start a new journal, so that `undo_trial` can return to the present state."""
    journal = work.journal
    _copy_layout(work.rules, work.layout, journal.layout)
    for entry in range(journal.n_routes):
        journal.is_rerouted[journal.rerouted[entry]] = False
    journal.n_paths = journal.n_routes = 0


@inline_kernel
def journal_route(work: Workspace, pair: int) -> None:
    """Remember a pair's route for `undo_trial`. Call this before the route changes."""
    journal = work.journal
    if not journal.is_rerouted[pair]:
        entry = unsigned(journal.n_routes)
        journal.is_rerouted[pair], journal.rerouted[entry] = True, pair
        journal.old_routes[entry] = work.routes[pair]
        journal.n_routes += 1


@inner_kernel
def undo_trial(work: Workspace) -> None:
    journal, now, before = work.journal, work.layout, work.journal.layout
    _copy(before.site_of, now.site_of, before.top)
    for node in range(unsigned(len(now.zone_of))):
        if now.zone_of[node] != before.zone_of[node]:
            relocate(work, signed(node), signed(now.zone_of[node]), signed(before.zone_of[node]))
    for site in range(len(now.slot_of) * work.rules.multiple_allocation):
        if now.slot_of[site] != before.slot_of[site]:
            unlist_ends(work, signed(site))
    for entry in range(journal.n_routes):
        work.routes[journal.rerouted[entry]] = journal.old_routes[entry]
    _copy_layout(work.rules, before, now)
    for entry in range(journal.n_paths - 1, -1, -1):
        work.paths[journal.path_cells[entry, 0], journal.path_cells[entry, 1]] = journal.old_paths[entry]
