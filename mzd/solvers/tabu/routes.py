"""Chooses each pair's first and last hub, under multiple allocation."""

import numpy as np

from mzd.compiled import flag, inline_kernel, inner_kernel, least, signed, unsigned
from mzd.solvers.tabu import steps
from mzd.solvers.tabu.costs import book_route, circuity_excess, detour_rate
from mzd.solvers.tabu.snapshots import journal_route
from mzd.solvers.tabu.state import FREE, NOWHERE, UNLISTED, Workspace, span
from mzd.solvers.tabu.tables import UNLIMITED
from mzd.solvers.tabu.zone_penalties import add_loads, penalty_change

_BETTER = 1e-12
_FIRST, _LAST = range(2)


@inner_kernel
def _list_ends(work: Workspace, node: int) -> None:
    """List a node's nearest open hubs. Its radius is the round trip to the last, or infinite if more fit."""
    choices, distances, count = work.tables.choices, work.tables.distances, 0
    work.radii[node] = np.inf
    for entry in span(choices.starts, node):
        site = choices.items[entry]
        work.steps += 1
        if work.layout.slot_of[site] != NOWHERE:
            end = work.ends[node, count]
            end.slot, end.pickup, end.delivery = (
                work.layout.slot_of[site],
                distances[node, site],
                distances[site, node],
            )
            count += 1
            if count == work.ends.shape[1]:
                work.radii[node] = choices.values[entry]
                break
    work.n_ends[node] = count


@inline_kernel
def _count_ends(work: Workspace, node: int) -> int:
    """The number of hubs that a node may use. They are listed again first if the list is out of date."""
    if work.radii[node] == UNLISTED:
        _list_ends(work, signed(node))
    return unsigned(work.n_ends[node])


@inline_kernel
def _price_ends(work: Workspace, node: int, side: int, load: float, exactly: bool) -> int:
    """Price each hub of a node as a pair's first or last hub. Returns how many are worth trying.

    The costs go in `scratch.end_costs[side]`. They include the zone's price, or if `exactly` the true change
    in its penalty.
    """
    rules, costs, count = work.rules, work.scratch.end_costs[side], _count_ends(work, node)
    for at in range(count):
        end = work.ends[node, at]
        costs[at] = load * (rules.delivery_rate * end.delivery if side else rules.pickup_rate * end.pickup)
        if exactly:
            costs[at] += penalty_change(work, end.slot, 0.0 if side else load, load if side else 0.0)
        else:
            zone = work.layout.zones[end.slot]
            costs[at] += load * (zone.receiving_price if side else zone.sending_price)
    if not (rules.prices_zones or rules.limits_or_prices_circuity):
        # A hub is of no use if the nearest one reaches it as cheaply.
        nearest = work.ends[node, 0].slot
        while count > 1:
            slot = work.ends[node, count - unsigned(1)].slot
            path = work.paths[slot, nearest] if side else work.paths[nearest, slot]
            if not costs[count - unsigned(1)] >= costs[0] + load * rules.lane_rate * path:
                break
            count -= unsigned(1)
    return count


@inner_kernel
def _best_ends(work: Workspace, pair: int, exactly: bool, must_leave: bool) -> tuple[float, int, int]:
    """Find a pair's best way. Returns its score and its first and last slots (NOWHERE if not relayed).

    If `exactly`, the pair's loads must first be taken out of their zones. `must_leave` excludes its present
    way.
    """
    rules, pairs, costs, route = work.rules, work.tables.pairs, work.scratch.end_costs, work.routes[pair]
    origin, destination, load = pairs.origins[pair], pairs.destinations[pair], pairs.loads[pair]
    n_firsts = _price_ends(work, origin, _FIRST, load, exactly)
    n_lasts = _price_ends(work, destination, _LAST, load, exactly)
    best_first = best_last = unsigned(NOWHERE)
    best = np.inf if must_leave and route.first == NOWHERE else pairs.direct_costs[pair]
    for one in range(n_firsts):
        first = work.ends[origin, one]
        for other in range(n_lasts):
            last = work.ends[destination, other]
            path = work.paths[first.slot, last.slot]
            score = costs[_FIRST, one] + costs[_LAST, other] + load * rules.lane_rate * path
            if exactly and first.slot == last.slot:
                score = load * (rules.pickup_rate * first.pickup + rules.delivery_rate * last.delivery)
                score += penalty_change(work, first.slot, load, load)
            if not score < best or (must_leave and first.slot == route.first and last.slot == route.last):
                continue
            if rules.limits_or_prices_circuity:
                length = first.pickup + path + last.delivery
                excess = circuity_excess(work, pair, length)
                score += load * detour_rate(work, pair, length) + work.circuity_weight * excess
                if not score < best or (excess and rules.allows_direct):
                    continue
            best, best_first, best_last = score, first.slot, last.slot
    work.steps += (
        steps.PAIR_CHANGE
        + (n_firsts + n_lasts) * (steps.EXACT_END if exactly else steps.ROUGH_END)
        + steps.TWO_ENDS * n_firsts * n_lasts
    )
    return best, signed(best_first), signed(best_last)


@inline_kernel
def _priced_score(work: Workspace, pair: int) -> float:
    """The score of a pair as it goes at present, at the zones' prices."""
    route, zones = work.routes[pair], work.layout.zones
    if route.first == NOWHERE:
        return work.tables.pairs.direct_costs[pair]
    prices = zones[route.first].sending_price + zones[route.last].receiving_price
    return route.cost + work.circuity_weight * route.circuity + work.tables.pairs.loads[pair] * prices


@inline_kernel
def _add_pair_loads(work: Workspace, pair: int, sign: float) -> None:
    """Add a pair's loads to its first and last zone, or with a `sign` of -1 take them out."""
    route, load = work.routes[pair], sign * work.tables.pairs.loads[pair]
    if work.rules.prices_zones and route.first != NOWHERE:
        add_loads(work, signed(route.first), load, 0.0)
        add_loads(work, signed(route.last), 0.0, load)


@inner_kernel
def reroute(work: Workspace, pair: int, must_leave: bool) -> bool:
    """Send a pair its best way, or if `must_leave` its best other way. Returns whether its ends changed."""
    rules, layout, route = work.rules, work.layout, work.routes[pair]
    old_first, old_last = signed(route.first), signed(route.last)
    journal_route(work, pair)
    _add_pair_loads(work, pair, -1.0)
    _, first, last = _best_ends(work, pair, rules.prices_zones, must_leave)
    if must_leave and first == NOWHERE and not rules.allows_direct:
        first, last = old_first, old_last
    layout.cost -= route.cost
    layout.circuity -= route.circuity
    layout.stranded -= route.first == NOWHERE and not rules.allows_direct
    book_route(work, pair, first, last)
    _add_pair_loads(work, pair, 1.0)
    work.steps += steps.PRICED_REROUTE if rules.prices_zones else steps.PAIR_CHANGE
    return first != old_first or last != old_last


@inner_kernel
def reroute_pairs_at(work: Workspace, node: int) -> bool:
    """Reroute each pair that starts or ends at a node and may gain by it. Returns whether any changed.

    Penalties are convex, so a pair that does not gain at the zones' prices needs no exact check.
    """
    pairs, changed = work.tables.pairs, False
    for entry in span(pairs.node_starts, node):
        pair = signed(pairs.at_nodes[entry])
        best = _best_ends(work, pair, flag(False), flag(False))[0]
        if best + _BETTER * abs(best) < _priced_score(work, pair) and pair != work.held_pair:
            changed |= reroute(work, pair, flag(False))
    return changed


@inner_kernel
def reroute_near(work: Workspace, slot: int) -> bool:
    """Reroute the pairs of each node that may use the hub in a slot. Returns whether any changed."""
    joiners, changed = work.tables.joiners, False
    for entry in span(joiners.starts, unsigned(work.layout.site_of[slot])):
        node = joiners.items[entry]
        if _count_ends(work, node) and joiners.values[entry] <= work.radii[node]:
            changed |= reroute_pairs_at(work, signed(node))
        work.steps += steps.ROUGH_END
    return changed


@inline_kernel
def _price_ways_through(work: Workspace, new: int) -> None:
    """For each node, find the least cost of a load on its way to the hub in slot `new`, and from it."""
    rules, zones, scratch = work.rules, work.layout.zones, work.scratch
    for node in range(len(work.radii)):
        there = back = np.inf
        for at in range(_count_ends(work, node)):
            end = work.ends[node, at]
            out = rules.pickup_rate * end.pickup + rules.lane_rate * work.paths[end.slot, new]
            into = rules.delivery_rate * end.delivery + rules.lane_rate * work.paths[new, end.slot]
            out, into = out + zones[end.slot].sending_price, into + zones[end.slot].receiving_price
            there, back = out if out < there else there, into if into < back else back
        scratch.to_new_hub[node], scratch.from_new_hub[node] = there, back
        work.steps += steps.CHECKED_ROUTE + steps.ROUGH_END * work.n_ends[node]


@inner_kernel
def follow_hubs(work: Workspace, new: int) -> None:
    """After a move of hubs, reroute each pair whose route has changed, or that slot `new` may improve."""
    pairs, site_of, scratch = work.tables.pairs, work.layout.site_of, work.scratch
    if new != NOWHERE:
        _price_ways_through(work, new)
    for pair in range(unsigned(len(work.routes))):
        route = work.routes[pair]
        is_stale = route.first != NOWHERE and (
            work.paths[route.first, route.last] != route.path
            or site_of[route.first] == FREE
            or site_of[route.last] == FREE
        )
        if not is_stale and new != NOWHERE:
            rate = scratch.to_new_hub[pairs.origins[pair]] + scratch.from_new_hub[pairs.destinations[pair]]
            is_stale = pairs.loads[pair] * rate < _priced_score(work, pair)
        if is_stale:
            reroute(work, signed(pair), flag(False))
    work.steps += steps.CHECKED_ROUTE * len(work.routes)


@inline_kernel
def sweeping_pays(work: Workspace) -> bool:
    """Whether pairs are so many, and hubs so few, that `swept_cost` is the quicker way to price a move."""
    has_many_pairs = len(work.radii) ** 2 * work.layout.top < 100 * len(work.routes)
    return work.rules.routes_freely and has_many_pairs and len(work.tables.loads) > 0


@inner_kernel
def swept_cost(work: Workspace) -> float:
    """The cost of the hubs and of every pair's best route. Infinite if a pair is stranded.

    The routes are not stored. All destinations of an origin are priced together, in loops that LLVM
    vectorises.
    """
    rules, layout, n = work.rules, work.layout, unsigned(len(work.radii))
    onward, rates, sums = work.scratch.delivery_rates, work.scratch.least_rates, work.scratch.lengths
    for slot in range(unsigned(layout.top)):
        for node in range(n):
            onward[slot, node] = UNLIMITED
    for node in range(n):
        sums[node] = work.tables.hub_costs[node] if layout.slot_of[node] else 0.0
        for at in range(_count_ends(work, node)):
            onward[work.ends[node, at].slot, node] = rules.delivery_rate * work.ends[node, at].delivery
    for origin in range(n):
        for node in range(n):
            rates[node] = UNLIMITED
        for last in range(unsigned(1), unsigned(layout.top)):
            rate = UNLIMITED
            for at in range(unsigned(work.n_ends[origin])):
                first = work.ends[origin, at]
                through = rules.pickup_rate * first.pickup + rules.lane_rate * work.paths[first.slot, last]
                rate = through if through < rate else rate
            for node in range(n * unsigned(layout.site_of[last] != FREE)):
                rates[node] = least(rates[node], rate + onward[last, node])
        for node in range(n):
            sums[node] += work.tables.loads[origin, node] * rates[node]
    work.steps += n * (steps.SWEPT_ROUTE * n + steps.ROUGH_END) * (layout.top + steps.SWEEP_PASSES)
    total = 0.0
    for node in range(n):
        total += sums[node]
    return total if total < UNLIMITED**0.5 else np.inf
