"""Moves nodes between zones, and pairs between relay and direct, to lower the penalised cost."""

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, signed
from mzd.network.arrays import Floats
from mzd.solvers.tabu.pricing import (
    Share,
    book,
    book_pair,
    imbalance_excess,
    node_share,
    price_pair,
    sum_by_zone,
    summed_share,
    sums_by_zone_pay,
    tally_node,
    zone_excess,
)
from mzd.solvers.tabu.state import (
    CHEAPER,
    CIRCUITY,
    DIRECT,
    IMBALANCE,
    MODES,
    NOWHERE,
    RELAY,
    STRANDED,
    Journal,
    State,
)
from mzd.solvers.tabu.tables import Tables

ANY = -1
_BETTER = 1 - 1e-12


@inline_kernel
def _score(tables: Tables, state: State, weights: Floats, node: int, share: Share) -> float:
    """The penalised cost of a node that is missing from the zones' flows, where it stands now."""
    score = share[0] + weights[STRANDED] * share[1] + weights[CIRCUITY] * share[2]
    if tables.rules.max_imbalance < np.inf:
        tally_node(tables, state, node, 1.0)
        score += weights[IMBALANCE] * imbalance_excess(tables.rules, state.zones)
        tally_node(tables, state, node, -1.0)
    return score


@inner_kernel
def move_node(tables: Tables, state: State, node: int, slot: int) -> None:
    for sign in (-1.0, 1.0):
        book(state.zones, node_share(tables, state, node), sign)
        tally_node(tables, state, node, sign)
        state.zones.zone[node] = slot


@inline_kernel
def _cannot_gain(tables: Tables, state: State, node: int, slot: int, local_cost: float) -> bool:
    """Whether the longer local legs outweigh the most that lanes could save."""
    rules, here = tables.rules, state.zones.zone[node]
    if not rules.linear or rules.max_imbalance < np.inf or here == NOWHERE:
        return False
    hub, sent, received = state.zones.site[here], tables.sent[node], tables.received[node]
    pickup = rules.pickup_rate * tables.distances[node, hub] + rules.lane_rate * state.paths[here, slot]
    delivery = rules.delivery_rate * tables.distances[hub, node] + rules.lane_rate * state.paths[slot, here]
    return local_cost >= sent * pickup + received * delivery


@inner_kernel
def rezone(tables: Tables, state: State, weights: Floats, node: int, only: int, must_leave: bool) -> bool:
    """Move a node to the best of its nearest hubs, or to slot `only` if that is one of them and better."""
    zones, choices = state.zones, tables.choices
    here = signed(zones.zone[node])
    best = here
    old_share = best_share = (0.0, 0.0, 0.0)
    best_score, priced, seen = np.inf, False, 0
    summed = sums_by_zone_pay(tables, state, node)
    last = signed(choices.starts[node + 1])
    # The entry after the last stands for no zone.
    for entry in range(signed(choices.starts[node]), last + 1):
        slot = NOWHERE
        if entry < last:
            slot = signed(zones.slot[choices.nodes[entry]])
            if slot == NOWHERE:
                continue
            seen += 1
            if seen > tables.rules.nearest_hubs:
                break
        elif not (tables.rules.free_modes or (must_leave and best == here)):
            break
        if slot == here or (only != ANY and slot != only):
            continue
        if entry < last and not must_leave and _cannot_gain(tables, state, node, slot, choices.values[entry]):
            continue
        if not priced:
            if summed:
                sum_by_zone(tables, state, node)
            old_share = summed_share(tables, state, node) if summed else node_share(tables, state, node)
            best_share = old_share
            tally_node(tables, state, node, -1.0)
            priced = True
            if not must_leave:
                best_score = _score(tables, state, weights, node, old_share) * _BETTER
        zones.zone[node] = slot
        share = summed_share(tables, state, node) if summed else node_share(tables, state, node)
        score = _score(tables, state, weights, node, share)
        if score < best_score:
            best, best_share, best_score = slot, share, score
        zones.zone[node] = here
        if slot == only:
            break
    if priced:
        zones.zone[node] = best
        tally_node(tables, state, node, 1.0)
    if best != here:
        book(zones, old_share, -1.0)
        book(zones, best_share, 1.0)
    return best != here


@inline_kernel
def _is_over(tables: Tables, state: State, slot: int) -> bool:
    return (
        slot != NOWHERE and zone_excess(tables.rules, state.zones.sent[slot], state.zones.received[slot]) > 0
    )


@inner_kernel
def rebalance(tables: Tables, state: State, weights: Floats, held: int) -> None:
    """Offer each unbalanced zone the nodes around it, and let its own leave. Node `held` stays."""
    zones, joiners = state.zones, tables.joiners
    for slot in range(1, zones.top[0]):
        hub = zones.site[slot]
        if hub < 0 or not _is_over(tables, state, slot):
            continue
        for entry in range(joiners.starts[hub], joiners.starts[hub + 1]):
            node = signed(joiners.nodes[entry])
            if node != held and not zones.slot[node]:
                only = ANY if zones.zone[node] == slot else slot
                if rezone(tables, state, weights, node, only, False) and not _is_over(tables, state, slot):
                    break


@inner_kernel
def switch_mode(tables: Tables, state: State, journal: Journal, origin: int, destination: int) -> None:
    """Send a relayed pair direct, or a direct pair through the hubs if it has a valid route."""
    load, entry = tables.loads[origin, destination], journal.sizes[MODES]
    if entry == len(journal.mode_cells):
        return
    journal.mode_cells[entry, 0], journal.mode_cells[entry, 1] = origin, destination
    journal.mode_cells[entry, 2] = state.modes[origin, destination]
    journal.sizes[MODES] = entry + 1
    relayed = price_pair(tables, state, origin, destination, load)[3]
    book_pair(tables, state, origin, destination, load, -1.0)
    state.modes[origin, destination] = CHEAPER
    if price_pair(tables, state, origin, destination, load)[3] == relayed:
        state.modes[origin, destination] = DIRECT if relayed else RELAY
    book_pair(tables, state, origin, destination, load, 1.0)


@inner_kernel
def _switch_effect(tables: Tables, state: State, origin: int, destination: int) -> tuple[float, float]:
    """What `switch_mode` would add to the cost and to the imbalance excess."""
    rules, zones, load = tables.rules, state.zones, tables.loads[origin, destination]
    cost, _, _, relayed = price_pair(tables, state, origin, destination, load)
    mode = state.modes[origin, destination]
    state.modes[origin, destination] = DIRECT if relayed else RELAY
    new_cost, _, _, now_relayed = price_pair(tables, state, origin, destination, load)
    state.modes[origin, destination] = mode
    if relayed == now_relayed:
        return 0.0, 0.0
    first, last, added = zones.zone[origin], zones.zone[destination], -load if relayed else load
    inside = added if first == last else 0.0
    excess = zone_excess(rules, zones.sent[first] + added, zones.received[first] + inside)
    excess -= zone_excess(rules, zones.sent[first], zones.received[first])
    if first != last:
        excess += zone_excess(rules, zones.sent[last], zones.received[last] + added)
        excess -= zone_excess(rules, zones.sent[last], zones.received[last])
    return new_cost - cost, excess


@inner_kernel
def settle_modes(
    tables: Tables, state: State, journal: Journal, weights: Floats, held: tuple[int, int]
) -> None:
    """Buy balance where it is cheapest, and release the pins that are no longer needed."""
    sends, zones = tables.outgoing, state.zones
    for _ in range(2 * len(zones.zone)):
        state.work[0] += 4 * len(sends.nodes)
        best_price, best_origin, best_destination, released = weights[IMBALANCE], -1, -1, False
        for origin in range(len(zones.zone)):
            unbalanced = _is_over(tables, state, zones.zone[origin])
            for entry in range(sends.starts[origin], sends.starts[origin + 1]):
                destination = signed(sends.nodes[entry])
                pinned = state.modes[origin, destination] != CHEAPER
                if not (pinned or unbalanced or _is_over(tables, state, zones.zone[destination])):
                    continue
                if (origin, destination) == held:
                    continue
                cost, excess = _switch_effect(tables, state, origin, destination)
                if cost < 0 and excess <= 0:
                    switch_mode(tables, state, journal, origin, destination)
                    released = True
                elif excess < -1e-9 and cost < -excess * best_price:
                    best_price, best_origin, best_destination = cost / -excess, origin, destination
        if not released:
            if best_origin < 0:
                return
            switch_mode(tables, state, journal, best_origin, best_destination)
