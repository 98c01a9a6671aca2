"""A tabu walk: in one region, keep taking the best move that is not tabu, even if it raises the score."""

from typing import Any

import numpy as np

from mzd.compiled import flag, inline_kernel, inner_kernel, kernel, signed
from mzd.compiled.structs import Struct
from mzd.network.arrays import Ints
from mzd.solvers.tabu import steps
from mzd.solvers.tabu.balancing import follow_prices, meet_limits, use_room
from mzd.solvers.tabu.candidates import no_move, propose
from mzd.solvers.tabu.costs import Totals, infeasibility, routes_are_valid, score, totals
from mzd.solvers.tabu.memory import CLOSING, STALE, Memory, draw, now
from mzd.solvers.tabu.moves import Move, apply_move, try_move
from mzd.solvers.tabu.snapshots import begin_trial, save, undo_trial
from mzd.solvers.tabu.state import FREE, NONE, NOWHERE, State, Workspace
from mzd.solvers.tabu.zone_penalties import (
    UNSETTLED,
    clear_prices,
    copy_multipliers,
    priced_slots,
    set_stiffness,
    stiffen,
    update_multipliers,
)
from mzd.solvers.tabu.zones import settle_nodes

_BETTER = 1 - 1e-11
_RAISE_FACTOR, _LOWER_FACTOR = 1.5, 0.85
_SETTLING_ROUNDS = 5
_STIFFENING = 1.2


class Walk(Struct):
    """The settings of one walk, and the best state on it."""

    kinds: Ints  # the kinds of move to try
    tenure: int
    dynamic_tenure: bool
    aspiration: bool
    adaptive_penalties: bool
    base_weight: float  # the weights of broken limits stay within fixed multiples of this
    best: State
    # Limits on zones are smoothed where pairs choose their way. Elsewhere only an excess has a price.
    stiffness: float = 0  # in the walk's region. It grows with each move, up to that of the other zones
    outer_stiffness: float = 0
    excess_price: float = 0
    kicks: int = 0  # random moves to begin with
    length: int = 0  # most iterations
    patience: int = 0  # most iterations in a row without improvement
    repriced: int = 0  # how many sites around a move have their moves priced again
    rezoned: int = 0  # how many nodes around a move may change zones after it
    ceiling: float = 0  # a state that costs this much or more is of no use to the caller
    lowest_score: float = 0


@inline_kernel
def _move_of(candidate: Any) -> Move:
    return Move(candidate.closed, candidate.opened, candidate.node, candidate.pair)


@inline_kernel
def _change_of(candidate: Any) -> Totals:
    return Totals(candidate.cost, candidate.stranded, candidate.circuity, candidate.penalty)


@inline_kernel
def _is_move(move: Move) -> bool:
    return max(move.closed, move.opened, move.node, move.pair) != NONE


@inline_kernel
def _price(work: Workspace, memory: Memory, site: int, kind: int) -> None:
    """Price the move of this kind that a site offers, and remember it as a candidate."""
    move, candidate = propose(work, memory, site, kind), memory.candidates[site, kind]
    if _is_move(move):
        change = try_move(work, move)
        candidate.cost, candidate.stranded, candidate.circuity, candidate.penalty = change
        # Node and pair moves that gain nothing are dropped. They are so many that no hub would ever move.
        if max(move.node, move.pair) != NONE and score(work, change) > -1e-12 * work.layout.cost:
            move = no_move()
    candidate.closed, candidate.opened, candidate.node, candidate.pair = (
        no_move() if kind == CLOSING else move
    )
    candidate.priced_at = memory.iteration


@inline_kernel
def _node_of(work: Workspace, move: Move) -> int:
    return signed(work.tables.pairs.origins[move.pair]) if move.pair != NONE else move.node


@inline_kernel
def _is_tabu(work: Workspace, memory: Memory, move: Move) -> bool:
    node = _node_of(work, move)
    until = memory.node_tabu_until[node] if node != NONE else 0
    for site in (move.closed, move.opened):
        if site != NONE:
            until = max(until, memory.hub_tabu_until[site])
    return until > memory.iteration


@inline_kernel
def _beats_best(memory: Memory, walk: Walk, here: Totals, change: Totals) -> bool:
    new_score = here.cost + here.penalty + change.cost + change.penalty
    return new_score < min(memory.best_cost, walk.lowest_score) * _BETTER and routes_are_valid(
        here.stranded + change.stranded, here.circuity + change.circuity
    )


@inline_kernel
def _choose(work: Workspace, memory: Memory, walk: Walk, region: Ints) -> Move:
    """Choose the best move that is not tabu, or that aspiration allows.

    Remembered prices rank the moves, but a move wins only with a price from this iteration.
    """
    here = totals(work)
    while True:
        best_score, best_site, best_kind = np.inf, signed(NONE), signed(NONE)
        for site in region:
            for kind in walk.kinds:
                candidate = memory.candidates[site, kind]
                if candidate.priced_at == STALE:
                    if now(memory) > memory.deadline:
                        return no_move()
                    _price(work, memory, signed(site), kind)
                move, change = _move_of(candidate), _change_of(candidate)
                if not _is_move(move) or score(work, change) >= best_score:
                    continue
                aspires = walk.aspiration and _beats_best(memory, walk, here, change)
                if aspires or not _is_tabu(work, memory, move):
                    best_score, best_site, best_kind = score(work, change), signed(site), kind
        work.steps += steps.CANDIDATE * len(region) * len(walk.kinds)
        if best_site == NONE:
            return no_move()
        candidate = memory.candidates[best_site, best_kind]
        if candidate.priced_at == memory.iteration:
            return _move_of(candidate)
        candidate.priced_at = STALE


@inline_kernel
def _forget_prices(memory: Memory, walk: Walk, sites: Ints) -> None:
    for site in sites:
        for kind in walk.kinds:
            memory.candidates[site, kind].priced_at = STALE


@inline_kernel
def _take(work: Workspace, memory: Memory, walk: Walk, move: Move) -> None:
    """Make a move, forbid its reversal, and forget the prices of the sites around it."""
    apply_move(work, move, flag(False))
    node = _node_of(work, move)
    for site in (move.closed, move.opened, node):
        if site == NONE:
            continue
        tenure = walk.tenure
        if walk.dynamic_tenure:
            tenure = (tenure + 1) // 2 + draw(memory, tenure + 1)
        if site == move.opened:
            tenure = min(tenure, work.layout.top // 3)  # With few hubs, they must not all be tabu at once.
        tabu_until = memory.node_tabu_until if site == node else memory.hub_tabu_until
        tabu_until[site] = memory.iteration + 1 + tenure
        memory.frequency[site] += 1
        if site != node and not work.rules.routes_freely:
            settle_nodes(work, work.tables.nearest[site, : walk.rezoned])
        _forget_prices(memory, walk, work.tables.nearest[site, : walk.repriced])


@inline_kernel
def _next_weight(walk: Walk, weight: float, broken: float) -> float:
    """The next weight of a limit: higher if the limit is broken, and lower if it holds."""
    return min(
        max(weight * (_RAISE_FACTOR if broken > 0.5 else _LOWER_FACTOR), 1e-3 * walk.base_weight),
        1e5 * walk.base_weight,
    )


@inline_kernel
def _adapt_penalties(work: Workspace, walk: Walk, region: Ints) -> None:
    work.stranded_weight = _next_weight(walk, work.stranded_weight, work.layout.stranded)
    work.circuity_weight = _next_weight(walk, work.circuity_weight, work.layout.circuity)
    if work.rules.smooths_prices:
        factor = _STIFFENING if walk.stiffness < walk.outer_stiffness else 1.0
        walk.stiffness *= factor
        for site in region:
            if work.layout.slot_of[site] != NOWHERE:
                update_multipliers(work, signed(work.layout.slot_of[site]))
                stiffen(work, signed(work.layout.slot_of[site]), factor)
    else:
        walk.excess_price *= _RAISE_FACTOR if infeasibility(work, work.layout) > 0 else _LOWER_FACTOR
        for slot in priced_slots(work, work.layout):
            clear_prices(work, signed(slot), walk.excess_price * work.price_unit)
    follow_prices(work, signed(_SETTLING_ROUNDS))


@inline_kernel
def _soften_limits(work: Workspace, walk: Walk, region: Ints) -> None:
    """Replace the limits on zones by prices, and adjust the region's zones and modes to those prices."""
    layout = work.layout
    for slot in priced_slots(work, layout):
        if not work.rules.smooths_prices:
            clear_prices(work, signed(slot), walk.excess_price * work.price_unit)
            zone = layout.zones[slot]
            zone.settled_price = zone.sending_price - zone.receiving_price
        elif layout.site_of[slot] != FREE:
            set_stiffness(work, signed(slot), walk.outer_stiffness)
    for site in region:
        if layout.slot_of[site] != NOWHERE:
            if work.rules.smooths_prices:
                set_stiffness(work, signed(layout.slot_of[site]), walk.stiffness)
            layout.zones[layout.slot_of[site]].settled_price = UNSETTLED
    follow_prices(work, signed(_SETTLING_ROUNDS))


@kernel
def keep_if_better(work: Workspace, memory: Memory, best: State) -> bool:
    """Save the workspace in `best` if it is nearer to valid, or as near and cheaper."""
    cost, broken = work.layout.cost, infeasibility(work, work.layout)
    if best.layout.cost < np.inf and (broken, cost) >= (infeasibility(work, best.layout), best.layout.cost):
        return False
    save(work, best)
    if broken == 0 and cost < memory.best_cost * _BETTER:
        entry = min(memory.n_improvements, len(memory.improvements) - 1)
        memory.improvements[entry, 0] = now(memory)
        memory.best_cost = memory.improvements[entry, 1] = cost
        memory.n_improvements = entry + 1
    return True


@inner_kernel
def _record(work: Workspace, memory: Memory, walk: Walk, region: Ints) -> bool:
    """Keep the state, or a valid one near it, if it is the walk's best.

    Returns whether the walk made progress: a state was kept or, where zones have prices, the score is
    the walk's lowest.
    """
    here, best = totals(work), walk.best.layout
    if not (work.rules.prices_zones and routes_are_valid(here.stranded, here.circuity)):
        return keep_if_better(work, memory, walk.best)
    lower = here.cost + here.penalty < walk.lowest_score
    walk.lowest_score = min(walk.lowest_score, here.cost + here.penalty)
    # Meeting the limits seldom costs less than their prices say.
    if here.cost + here.penalty >= min(walk.ceiling, best.cost if infeasibility(work, best) == 0 else np.inf):
        return lower
    held = work.held_node, work.held_pair
    begin_trial(work)
    if meet_limits(work):
        use_room(work, region)
    kept = keep_if_better(work, memory, walk.best)
    if kept:
        for slot in range(1, work.layout.top):
            copy_multipliers(work.journal.layout.zones[slot], best.zones[slot])
    undo_trial(work)
    work.held_node, work.held_pair = held
    return kept or lower


@inline_kernel
def _kick(work: Workspace, memory: Memory, walk: Walk, sites: Ints) -> Move:
    """Draw a random move that is not tabu, favouring sites that have seldom changed."""
    for _ in range(20):
        site, rival = sites[draw(memory, len(sites))], sites[draw(memory, len(sites))]
        if memory.frequency[rival] < memory.frequency[site]:
            site = rival
        kind = walk.kinds[draw(memory, len(walk.kinds))]
        move = propose(work, memory, signed(site), kind)
        if kind != CLOSING and _is_move(move) and not _is_tabu(work, memory, move):
            return move
    return no_move()


@inline_kernel
def _replace_in_region(region: Ints, closed: int, opened: int) -> None:
    """Put a new hub from outside the region in the closed hub's place in it, so that it can move again."""
    place = NONE
    for position in range(len(region)):
        if region[position] == opened:
            return
        if region[position] == closed:
            place = position
    if place != NONE:
        region[place] = opened


@kernel
def run_walk(work: Workspace, memory: Memory, walk: Walk, region: Ints) -> None:
    """Walk among the sites of `region`, which are in order of distance from the first."""
    _forget_prices(memory, walk, region)
    memory.hub_tabu_until[:] = memory.node_tabu_until[:] = 0
    work.held_node = work.held_pair = NONE
    walk.lowest_score = np.inf
    _soften_limits(work, walk, region)
    if not walk.kicks:
        _record(work, memory, walk, region)
    idle = 0
    for step in range(walk.length):
        memory.iteration += 1
        if step < walk.kicks:
            move = _kick(work, memory, walk, region[: 2 * (walk.repriced + walk.kicks)])
        else:
            move = _choose(work, memory, walk, region)
        if _is_move(move):
            if move.opened != NONE:
                _replace_in_region(region, move.closed, move.opened)
            _take(work, memory, walk, move)
        if walk.adaptive_penalties:
            _adapt_penalties(work, walk, region)
        idle = 0 if _record(work, memory, walk, region) or step < walk.kicks else idle + 1
        if idle >= walk.patience or now(memory) > memory.deadline:
            return
