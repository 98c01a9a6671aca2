"""A tabu walk: in one region, take the best move that is not tabu, even if it is uphill."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, kernel, signed, spliced_kernel
from mzd.network.arrays import Floats, Ints
from mzd.solvers.tabu.centres import better_centre
from mzd.solvers.tabu.memory import (
    FLIP,
    IMPROVEMENTS,
    ITERATION,
    REASSIGN,
    STALE,
    SWAP_ANY,
    SWAP_NEAREST,
    SWITCH_MODE,
    Memory,
    Tactics,
    draw,
    now,
)
from mzd.solvers.tabu.moves import (
    HUBS,
    LARGE_ZONE,
    MODE,
    NONE,
    ZONE,
    Bench,
    Move,
    apply_move,
    settle,
    try_move,
)
from mzd.solvers.tabu.pricing import is_valid
from mzd.solvers.tabu.state import CIRCUITY, COST, IMBALANCE, N_TOTALS, NOWHERE, STRANDED, State, copy_state

_NO_MOVE = (NONE, NONE, NONE)
_BETTER = 1 - 1e-11


class Course(NamedTuple):
    """The plan of one walk."""

    region: Ints  # the sites whose moves are considered, nearest to its anchor first
    kicks: int  # random moves to begin with
    length: int  # most iterations
    patience: int  # most iterations in a row without improvement
    repriced: int  # sites around a move whose prices it outdates
    rezoned: int  # nodes around a move that may change zones after it


@inner_kernel
def _propose(bench: Bench, memory: Memory, site: int, offer: int) -> Move:
    tables, zones = bench.tables, bench.state.zones
    is_hub = zones.slot[site] != NOWHERE
    if offer == SWITCH_MODE:
        first, last = signed(tables.outgoing.starts[site]), signed(tables.outgoing.starts[site + 1])
        if first == last:
            return _NO_MOVE
        return MODE, site, signed(tables.outgoing.nodes[first + draw(memory, last - first)])
    if offer == REASSIGN:
        return _NO_MOVE if is_hub or zones.zone[site] == NOWHERE else (ZONE, site, NONE)
    if not tables.movable[site]:
        return _NO_MOVE
    if is_hub and offer != FLIP:
        if len(zones.zone) <= LARGE_ZONE * (zones.top[0] - 1) // 2:
            return _NO_MOVE
        centre = better_centre(bench, site, 0 if offer == SWAP_NEAREST else 1 + draw(memory, 3))
        return _NO_MOVE if centre == NONE else (HUBS, site, centre)
    if offer == FLIP:
        return (HUBS, site, NONE) if is_hub else (HUBS, NONE, site)
    skip = draw(memory, zones.top[0]) if offer == SWAP_ANY else offer - SWAP_NEAREST
    for hub in memory.nearest[site]:
        if zones.slot[hub] != NOWHERE and tables.movable[hub]:
            if skip == 0:
                return HUBS, hub, site
            skip -= 1
    return _NO_MOVE


@spliced_kernel
def _price(bench: Bench, memory: Memory, site: int, offer: int) -> None:
    move, change = _propose(bench, memory, site, offer), memory.changes[site, offer]
    memory.moves[site, offer, 0], memory.moves[site, offer, 1], memory.moves[site, offer, 2] = move
    memory.priced_at[site, offer] = memory.counts[ITERATION]
    if move[0] != NONE:
        try_move(bench, move, change)
        if (
            move[0] != HUBS
            and abs(change[COST]) + abs(change[IMBALANCE]) <= 1e-12 * bench.state.zones.totals[COST]
        ):
            memory.moves[site, offer, 0] = NONE


@inline_kernel
def _stored(memory: Memory, site: int, offer: int) -> Move:
    return memory.moves[site, offer, 0], memory.moves[site, offer, 1], memory.moves[site, offer, 2]


@inline_kernel
def _is_tabu(memory: Memory, move: Move) -> bool:
    kind, first, second = move
    until = memory.tabu_until[kind, first] if first != NONE else 0
    if kind == HUBS and second != NONE:
        until = max(until, memory.tabu_until[kind, second])
    return until > memory.counts[ITERATION]


@inline_kernel
def _beats_best(memory: Memory, totals: Floats, change: Floats) -> bool:
    return totals[COST] + change[COST] < memory.best_cost[0] * _BETTER and is_valid(
        totals[STRANDED] + change[STRANDED],
        totals[CIRCUITY] + change[CIRCUITY],
        totals[IMBALANCE] + change[IMBALANCE],
    )


@spliced_kernel
def _choose(bench: Bench, memory: Memory, tactics: Tactics, region: Ints) -> Move:
    """The best admissible move. Remembered prices rank the moves; the winner's must be fresh."""
    while True:
        best_score, best_site, best_offer = np.inf, NONE, NONE
        for site in region:
            for offer in tactics.offers:
                if memory.priced_at[site, offer] == STALE:
                    if now(memory) > tactics.deadline:
                        return _NO_MOVE
                    _price(bench, memory, site, offer)
                move, change, score = _stored(memory, site, offer), memory.changes[site, offer], 0.0
                for entry in range(N_TOTALS):
                    score += bench.weights[entry] * change[entry]
                if move[0] == NONE or score >= best_score:
                    continue
                aspires = tactics.aspiration and _beats_best(memory, bench.state.zones.totals, change)
                if aspires or not _is_tabu(memory, move):
                    best_score, best_site, best_offer = score, site, offer
        if best_site == NONE:
            return _NO_MOVE
        if memory.priced_at[best_site, best_offer] == memory.counts[ITERATION]:
            return _stored(memory, best_site, best_offer)
        memory.priced_at[best_site, best_offer] = STALE


@spliced_kernel
def _take(bench: Bench, memory: Memory, tactics: Tactics, move: Move, course: Course) -> None:
    """Make a move, forbid its reversal, and forget the prices of the sites around it."""
    apply_move(bench, move)
    kind, first, second = move
    for site in (first, second):
        if site == NONE:
            continue
        tenure = tactics.tenure
        if tactics.dynamic_tenure:
            tenure = (tenure + 1) // 2 + draw(memory, tenure + 1)
        if kind == HUBS and site == second:
            tenure = min(tenure, bench.state.zones.top[0] // 3)  # Few hubs must not all be frozen.
        if kind == HUBS or site == first:
            memory.tabu_until[kind, site] = memory.counts[ITERATION] + 1 + tenure
            memory.frequency[site] += 1
        if kind == HUBS:
            settle(bench, memory.nearest[site, : course.rezoned])
        for neighbour in memory.nearest[site, : course.repriced]:
            for offer in tactics.offers:
                memory.priced_at[neighbour, offer] = STALE


@spliced_kernel
def _adapt_weights(bench: Bench, tactics: Tactics) -> None:
    """A limit grows dearer while it is broken, and cheaper while it holds."""
    for entry in range(STRANDED, N_TOTALS):
        factor = 1.5 if bench.state.zones.totals[entry] > 0.01 else 0.85
        bench.weights[entry] = min(
            max(bench.weights[entry] * factor, 1e-3 * tactics.base_weight), 1e5 * tactics.base_weight
        )


@kernel
def distress(totals: Floats) -> float:
    """How far from valid a state is; 0 if it is valid."""
    broken = not is_valid(totals[STRANDED], totals[CIRCUITY], totals[IMBALANCE])
    return totals[STRANDED] + totals[CIRCUITY] + totals[IMBALANCE] if broken else 0.0


@kernel
def keep_if_better(bench: Bench, memory: Memory, kept: State) -> None:
    """Copy the state into `kept` if it is nearer to valid, or as near and cheaper."""
    totals = bench.state.zones.totals
    broken, kept_broken = distress(totals), distress(kept.zones.totals)
    if broken < kept_broken or (broken == kept_broken and totals[COST] < kept.zones.totals[COST]):
        copy_state(bench.state, kept, bench.tables.rules.free_modes)
        if broken == 0 and totals[COST] < memory.best_cost[0] * _BETTER:
            entry = min(memory.counts[IMPROVEMENTS], len(memory.improvements) - 1)
            memory.improvements[entry, 0] = now(memory)
            memory.best_cost[0] = memory.improvements[entry, 1] = totals[COST]
            memory.counts[IMPROVEMENTS] = entry + 1


@spliced_kernel
def _kick(bench: Bench, memory: Memory, tactics: Tactics, region: Ints) -> Move:
    """A random move at a site that has seldom changed."""
    for _ in range(20):
        site, rival = region[draw(memory, len(region))], region[draw(memory, len(region))]
        if memory.frequency[rival] < memory.frequency[site]:
            site = rival
        move = _propose(bench, memory, site, tactics.offers[draw(memory, len(tactics.offers))])
        if move[0] != NONE and not _is_tabu(memory, move):
            return move
    return _NO_MOVE


@inline_kernel
def _admit(region: Ints, leaving: int, entering: int) -> None:
    """A new hub from outside the region takes the old one's place in it, so that it can move again."""
    place = NONE
    for position in range(len(region)):
        if region[position] == entering:
            return
        if region[position] == leaving:
            place = position
    if place != NONE:
        region[place] = entering


@kernel
def walk(bench: Bench, memory: Memory, tactics: Tactics, kept: State, course: Course) -> None:
    """Leave in `kept` the best state on the way."""
    region, kicks = course.region, course.kicks
    for site in region:
        for offer in tactics.offers:
            memory.priced_at[site, offer] = STALE
    memory.tabu_until[:] = 0
    idle = -kicks
    for step in range(course.length):
        memory.counts[ITERATION] += 1
        if step < kicks:
            move = _kick(bench, memory, tactics, region[: 2 * (course.repriced + kicks)])
        else:
            move = _choose(bench, memory, tactics, region)
        if move[0] != NONE:
            if move[0] == HUBS and move[2] != NONE:
                _admit(region, move[1], move[2])
            _take(bench, memory, tactics, move, course)
        if tactics.adaptive_penalties:
            _adapt_weights(bench, tactics)
        before = kept.zones.totals[COST]
        keep_if_better(bench, memory, kept)
        idle = 0 if kept.zones.totals[COST] != before and step >= kicks else idle + 1
        if idle >= course.patience or now(memory) > tactics.deadline:
            return
