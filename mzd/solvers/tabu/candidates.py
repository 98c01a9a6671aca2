"""The moves that each site offers."""

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, signed
from mzd.solvers.tabu.centres import better_centre
from mzd.solvers.tabu.memory import CLOSING, FLIP, REASSIGN, SWAP_ANY, SWAP_NEAREST, SWITCH_MODE, Memory, draw
from mzd.solvers.tabu.moves import LARGE_ZONE, Move
from mzd.solvers.tabu.state import FREE, NONE, NOWHERE, Workspace


@inline_kernel
def no_move() -> Move:
    return Move(signed(NONE), signed(NONE), signed(NONE), signed(NONE))


@inline_kernel
def _hub_move(closed: int, opened: int) -> Move:
    return Move(signed(closed), signed(opened), signed(NONE), signed(NONE))


@inline_kernel
def _heavy_pair(work: Workspace, memory: Memory, site: int) -> int:
    """Draw one of the pairs that start at a site, with a chance in proportion to its loads.

    Heavy pairs are favoured because the prices already switch the light ones.
    """
    outgoing = work.tables.outgoing
    left = work.tables.sent[site] * draw(memory, 2**30) / 2**30
    for pair in range(outgoing.starts[site], outgoing.starts[site + 1]):
        left -= outgoing.values[pair]
        if left < 0:
            return signed(pair)
    return signed(NONE)


@inline_kernel
def _spare_hub(work: Workspace, memory: Memory) -> int:
    """Of a few hubs drawn at random, the one that cost least to close when it was last priced."""
    spare, least = signed(NONE), np.inf
    for _ in range(1 + draw(memory, work.layout.top)):
        hub = signed(work.layout.site_of[1 + draw(memory, work.layout.top - 1)])
        if hub != FREE and work.tables.movable[hub] and memory.candidates[hub, CLOSING].cost < least:
            spare, least = hub, memory.candidates[hub, CLOSING].cost
    return spare


@inner_kernel
def propose(work: Workspace, memory: Memory, site: int, kind: int) -> Move:
    """The move of this kind that a site offers, or `no_move()` if it has none."""
    tables, layout = work.tables, work.layout
    is_hub = layout.slot_of[site] != NOWHERE
    if kind == SWITCH_MODE:
        return Move(signed(NONE), signed(NONE), signed(NONE), _heavy_pair(work, memory, site))
    if kind == REASSIGN:
        stays = is_hub or layout.zone_of[site] == NOWHERE
        return Move(signed(NONE), signed(NONE), signed(NONE) if stays else site, signed(NONE))
    if not tables.movable[site]:
        return no_move()
    if kind == FLIP:
        return _hub_move(site, NONE) if is_hub else _hub_move(NONE, site)
    if kind == CLOSING:
        return _hub_move(site, NONE) if is_hub and layout.top > 2 else no_move()
    if is_hub:
        if len(layout.zone_of) <= LARGE_ZONE * (layout.top - 1) // 2:
            return no_move()
        centre = better_centre(work, site, 0 if kind == SWAP_NEAREST else 1 + draw(memory, 3))
        return no_move() if centre == NONE else _hub_move(site, centre)
    if kind == SWAP_ANY:
        spare = _spare_hub(work, memory) if layout.top > 1 else signed(NONE)
        return no_move() if spare == NONE else _hub_move(spare, site)
    skip = kind - SWAP_NEAREST
    for hub in tables.nearest[site]:
        if layout.slot_of[hub] != NOWHERE and tables.movable[hub]:
            if skip == 0:
                return _hub_move(hub, site)
            skip -= 1
    return no_move()
