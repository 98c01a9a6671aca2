"""Chooses between relay and direct where zones are limited, and the cheaper way is not always best."""

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, signed, unsigned
from mzd.solvers.tabu import steps
from mzd.solvers.tabu.costs import Totals, end_zones, path_of, relay_cost, relay_penalty
from mzd.solvers.tabu.state import Workspace, members_of, row_length, span
from mzd.solvers.tabu.zone_penalties import add_loads, penalty_change


@inline_kernel
def _prices_favour_relay(work: Workspace, pair: int, cost: float) -> bool:
    zones, pairs = work.layout.zones, work.tables.pairs
    first, last = end_zones(work, pair)
    price = zones[unsigned(first)].sending_price + zones[unsigned(last)].receiving_price
    return cost + pairs.loads[pair] * price < pairs.direct_costs[pair]


@inner_kernel
def switch_mode(work: Workspace, pair: int, cost: float) -> None:
    """Send a relayed pair direct, or a direct one through the hubs. `cost` is that of its relay."""
    layout, pairs = work.layout, work.tables.pairs
    sign = -1.0 if layout.relayed[pair] else 1.0
    layout.relayed[pair] = not layout.relayed[pair]
    layout.cost += sign * (cost - pairs.direct_costs[pair])
    first, last = end_zones(work, pair)
    add_loads(work, first, sign * pairs.loads[pair], 0.0)
    add_loads(work, last, 0.0, sign * pairs.loads[pair])
    work.steps += steps.MODE_SWITCH


@inline_kernel
def _choose_mode(work: Workspace, pair: int, cost: float) -> bool:
    """Switch a pair if that lowers the score. Penalties are convex, so the prices tell when it cannot."""
    relayed, pairs = work.layout.relayed[pair], work.tables.pairs
    if _prices_favour_relay(work, pair, cost) == relayed or pair == work.held_pair:
        return False
    sign = -1.0 if relayed else 1.0
    work.steps += steps.PAIR_CHANGE
    change = sign * (cost - pairs.direct_costs[pair]) + relay_penalty(work, pair, sign * pairs.loads[pair])
    if change < -1e-12 * cost:
        switch_mode(work, signed(pair), cost)
        return True
    return False


@inline_kernel
def follow_path(work: Workspace, pair: int, old_path: float, new_path: float) -> None:
    """Reprice a pair whose path has changed, and choose its mode again."""
    cost = relay_cost(work, pair, new_path)
    if work.layout.relayed[pair]:
        old_cost = relay_cost(work, pair, old_path)
        if cost == np.inf:
            switch_mode(work, signed(pair), old_cost)
            return
        work.layout.cost += cost - old_cost
    _choose_mode(work, pair, cost)


@inner_kernel
def choose_modes(work: Workspace, slot: int) -> bool:
    """For the pairs of a zone's nodes. Returns whether any switched."""
    pairs, switched = work.tables.pairs, False
    for node in members_of(work, slot):
        for entry in span(pairs.node_starts, node):
            pair = pairs.at_nodes[entry]
            switched |= _choose_mode(work, pair, relay_cost(work, pair, path_of(work, pair)))
        work.steps += steps.NODE_VISIT + steps.PAIR_WITH_MODE * row_length(pairs.node_starts, node)
    return switched


@inner_kernel
def note_modes(work: Workspace, node: int) -> Totals:
    """The totals of a node's pairs as they go now. Those that defy the prices keep their mode if it moves."""
    pairs, relayed, total = work.tables.pairs, work.layout.relayed, 0.0
    for entry in span(pairs.node_starts, node):
        pair = pairs.at_nodes[entry]
        cost = relay_cost(work, pair, path_of(work, pair))
        work.scratch.against_prices[pair] = _prices_favour_relay(work, pair, cost) != relayed[pair]
        total += cost if relayed[pair] else pairs.direct_costs[pair]
    work.steps += steps.NODE_PRICE + steps.PAIR_WITH_MODE * row_length(pairs.node_starts, node)
    return Totals(total, 0.0, 0.0, 0.0)


@inline_kernel
def _touch(work: Workspace, slot: int, more_sent: float, more_received: float) -> None:
    scratch = work.scratch
    scratch.more_sent[slot] += more_sent
    scratch.more_received[slot] += more_received
    if not scratch.is_touched[slot]:
        scratch.is_touched[slot], scratch.touched[scratch.n_touched] = True, slot
        scratch.n_touched += 1


@inner_kernel
def moved_totals(work: Workspace, node: int, old: int, commit: bool) -> Totals:
    """After `note_modes` in slot `old`: the node's totals where it points now, with modes by the prices."""
    pairs, layout, scratch = work.tables.pairs, work.layout, work.scratch
    total = old_sent = old_received = sent = received = 0.0
    for entry in span(pairs.node_starts, node):
        pair = pairs.at_nodes[entry]
        cost, was = relay_cost(work, pair, path_of(work, pair)), layout.relayed[pair]
        now = (
            (was and cost < np.inf)
            if scratch.against_prices[pair]
            else _prices_favour_relay(work, pair, cost)
        )
        total += cost if now else pairs.direct_costs[pair]
        out = pairs.loads[pair] if pairs.origins[pair] == node else 0.0
        into = pairs.loads[pair] if pairs.destinations[pair] == node else 0.0
        old_sent, old_received = old_sent + was * out, old_received + was * into
        sent, received = sent + now * out, received + now * into
        if now != was:
            first, last = end_zones(work, pair)
            sign = 1.0 if now else -1.0
            if out != into:
                _touch(work, last if out else first, sign * into, sign * out)
            if commit:
                layout.relayed[pair] = now
    _touch(work, old, -old_sent, -old_received)
    _touch(work, signed(layout.zone_of[node]), sent, received)
    penalty = 0.0
    for slot in scratch.touched[: scratch.n_touched]:
        penalty += penalty_change(work, slot, scratch.more_sent[slot], scratch.more_received[slot])
        if commit:
            add_loads(work, signed(slot), scratch.more_sent[slot], scratch.more_received[slot])
        scratch.more_sent[slot] = scratch.more_received[slot] = 0.0
        scratch.is_touched[slot] = False
    work.steps += (
        steps.NODE_MOVE
        + steps.PAIR_WITH_NEW_MODE * row_length(pairs.node_starts, node)
        + steps.ZONE_PENALTY * scratch.n_touched
    )
    scratch.n_touched = 0
    return Totals(total, 0.0, 0.0, penalty)
