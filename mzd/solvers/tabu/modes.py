"""Chooses each pair's mode, relayed or direct, where limits on zones mean that cheaper may not be better."""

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
    """Send a relayed pair direct, or a direct one through the hubs. `cost` is the cost of relaying it."""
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
    """Switch a pair's mode if that lowers the score. Returns whether it switched.

    Penalties are convex, so a switch that does not pay at the zones' prices needs no exact check.
    """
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
    """Choose the mode again for each pair that starts or ends in a zone. Returns whether any switched."""
    pairs, switched = work.tables.pairs, False
    for node in members_of(work, slot):
        for entry in span(pairs.node_starts, node):
            pair = pairs.at_nodes[entry]
            switched |= _choose_mode(work, pair, relay_cost(work, pair, path_of(work, pair)))
        work.steps += steps.NODE_VISIT + steps.PAIR_WITH_MODE * row_length(pairs.node_starts, node)
    return switched


@inner_kernel
def note_modes(work: Workspace, node: int) -> Totals:
    """Return the totals of a node's pairs in their present modes, and note which go against the prices.

    `moved_totals` lets the noted pairs keep their mode when the node moves.
    """
    pairs, relayed, total = work.tables.pairs, work.layout.relayed, 0.0
    for entry in span(pairs.node_starts, node):
        pair = pairs.at_nodes[entry]
        cost = relay_cost(work, pair, path_of(work, pair))
        work.scratch.against_prices[pair] = _prices_favour_relay(work, pair, cost) != relayed[pair]
        total += cost if relayed[pair] else pairs.direct_costs[pair]
    work.steps += steps.NODE_PRICE + steps.PAIR_WITH_MODE * row_length(pairs.node_starts, node)
    return Totals(total, 0.0, 0.0, 0.0)


@inline_kernel
def _note_load_change(work: Workspace, slot: int, more_sent: float, more_received: float) -> None:
    """Note in the scratch a change to a zone's loads, for `moved_totals` to price."""
    scratch = work.scratch
    scratch.more_sent[slot] += more_sent
    scratch.more_received[slot] += more_received
    if not scratch.is_touched[slot]:
        scratch.is_touched[slot], scratch.touched[scratch.n_touched] = True, slot
        scratch.n_touched += 1


@inner_kernel
def moved_totals(work: Workspace, node: int, old: int, commit: bool) -> Totals:
    """The totals of a node's pairs in the zone that `point_at` gave it, with modes chosen by the prices.

    Call `note_modes` first, while the node is still in slot `old`. If `commit`, the new modes and the zones'
    new loads are stored.
    """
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
                _note_load_change(work, last if out else first, sign * into, sign * out)
            if commit:
                layout.relayed[pair] = now
    _note_load_change(work, old, -old_sent, -old_received)
    _note_load_change(work, signed(layout.zone_of[node]), sent, received)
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
