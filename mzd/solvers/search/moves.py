"""The moves. Each changes hubs or zones, and picks pairs, which lose their routes and get new ones."""

import math

from mzd.compiled import inner_kernel, kernel, signed
from mzd.solvers.search.routing import NOTHING, Style, draw_style, fits_zones, reroute
from mzd.solvers.search.state import (
    State,
    begin_move,
    draw,
    has_changed,
    set_route,
    touch,
    undo_move,
    uniform,
    usual_cost,
)

# After so many moves in a row that change nothing, there is taken to be no other design.
_MOST_TRIES = 500
_MOST_NEIGHBOURS = 12
# Routes that may open hubs search all sites. That is allowed while the pairs times the sites are fewer than
# this.
_MOST_OPENING_WORK = 1500


@kernel
def next_design(state: State, style: Style, typical_lane: float, keeps_last: bool) -> float:
    """Undo the last move unless the search `keeps_last`, and make another. Returns the usual cost, or NaN."""
    if not keeps_last:
        undo_move(state)
    for _ in range(_MOST_TRIES):
        begin_move(state)
        draw_style(state, style, typical_lane)
        _change_something(state, style)
        if state.n_changed * len(state.is_hub) > _MOST_OPENING_WORK:
            style.opening = 0.0
        if _mend_routes(state, style) and _settle_hubs(state) and has_changed(state):
            return usual_cost(state)
        undo_move(state)
    begin_move(state)
    return math.nan


@inner_kernel
def _change_something(state: State, style: Style) -> None:
    """Make one change at a random pair, and now and then more than one."""
    while len(state.loads):
        pair, luck = draw(state, len(state.loads)), uniform(state)
        end = state.origins[pair] if draw(state, signed(2)) else state.destinations[pair]
        stop = draw(state, max(state.relays[pair], 1))
        hub = state.routes[pair, stop] if state.relays[pair] else _near(state, end, True, NOTHING)
        if luck < 0.2:
            _pick_pair(state, style, pair, stop)
        elif luck < 0.35 and state.relays[pair] > 1:
            _pick_link(state, style, hub, state.routes[pair, stop - 1 if stop else 1])
        elif luck < 0.45:
            _pick_between(state, style, pair)
        elif luck < 0.62:
            _move_node(state, end, _near(state, end, True, state.zones[end]))
        elif luck < 0.72 or hub == NOTHING:
            _open(
                state, _near(state, end if hub == NOTHING or draw(state, signed(2)) else hub, False, NOTHING)
            )
        elif luck < 0.8:
            _pick_visitors(state, hub, 1.0 if draw(state, signed(2)) else uniform(state))
            style.avoided_hub = hub if draw(state, signed(2)) else NOTHING
        elif luck < 0.88:
            _close(state, style, hub)
        else:
            _close(state, style, hub)
            _open(state, _near(state, hub, False, hub))
        if luck < 0.45 and hub != NOTHING and uniform(state) < 0.25:
            style.toggled_hub = hub if uniform(state) < 0.3 else _any_site_near(state, hub)
        if uniform(state) < 0.8:
            return
    _open(state, draw(state, len(state.is_hub)))


@inner_kernel
def _near(state: State, node: int, is_hub: bool, other_than: int) -> int:
    """A hub that the node may join, or else a site without one. Nearer ones are likelier."""
    best, least = NOTHING, math.inf
    for site in range(len(state.is_hub)):
        is_allowed = state.may_join[node, site] if is_hub else not state.barred[site]
        if is_allowed and state.is_hub[site] == is_hub and site != other_than:
            scale = (
                state.distances[node, site]
                if site != node
                else state.distances[node, draw(state, len(state.is_hub))] / 8
            )
            weight = scale * math.sqrt(uniform(state))
            if weight < least:
                best, least = site, weight
    return best


@inner_kernel
def _any_site_near(state: State, hub: int) -> int:
    """A site that a lane from the hub could reach, more likely a hub. NOTHING if none is drawn."""
    for tries in range(30):
        site = draw(state, len(state.is_hub))
        if state.has_lane[hub, site] and (state.is_hub[site] or tries % 4 == 3):
            return site
    return NOTHING


@inner_kernel
def _pick_pair(state: State, style: Style, pair: int, stop: int) -> None:
    """Pick one pair, and often make it avoid one of its lanes or hubs."""
    touch(state, pair)
    if stop and draw(state, signed(2)):
        _avoid_link(style, state.routes[pair, stop - 1], state.routes[pair, stop])
    elif stop:
        style.avoided_hub = state.routes[pair, stop]


@inner_kernel
def _avoid_link(style: Style, one: int, other: int) -> None:
    style.avoided_tail, style.avoided_head = min(one, other), max(one, other)


@inner_kernel
def _pick_link(state: State, style: Style, one: int, other: int) -> None:
    """Pick the pairs that travel between two hubs: mostly all of them, which then avoid that link."""
    share = 1.0 if uniform(state) < 0.7 else uniform(state)
    for pair in range(len(state.loads)):
        for stop in range(1, state.relays[pair]):
            tail, head = state.routes[pair, stop - 1], state.routes[pair, stop]
            if ((tail == one and head == other) or (tail == other and head == one)) and uniform(
                state
            ) < share:
                touch(state, pair)
    _avoid_link(style, one, other)


@inner_kernel
def _pick_between(state: State, style: Style, pair: int) -> None:
    """Pick a pair, and others that go either way between places near its ends."""
    one, other, distances = state.origins[pair], state.destinations[pair], state.distances
    radius, share = distances[one, other] * (0.2 + uniform(state)), 0.4 + uniform(state)
    touch(state, pair)
    first, most = draw(state, len(state.loads)), state.n_changed + 1 + draw(state, signed(_MOST_NEIGHBOURS))
    for position in range(len(state.loads)):
        rival = (first + position) % len(state.loads)
        origin, destination = state.origins[rival], state.destinations[rival]
        along = distances[one, origin] + distances[other, destination]
        against = distances[one, destination] + distances[other, origin]
        if min(along, against) <= radius and state.n_changed < most and uniform(state) < share:
            touch(state, rival)


@inner_kernel
def _pick_visitors(state: State, hub: int, share: float) -> None:
    for pair in range(len(state.loads)):
        for stop in range(state.relays[pair]):
            if state.routes[pair, stop] == hub and uniform(state) < share:
                touch(state, pair)


@inner_kernel
def _pick_own_pairs(state: State, node: int) -> None:
    for pair in range(len(state.loads)):
        if state.origins[pair] == node or state.destinations[pair] == node:
            touch(state, pair)


@inner_kernel
def _move_node(state: State, node: int, hub: int) -> None:
    """Move a node that is no hub to another zone, and pick its pairs in any case."""
    if not state.is_hub[node]:
        state.zones[node] = hub
    _pick_own_pairs(state, node)


@inner_kernel
def _open(state: State, site: int) -> None:
    """Open a hub. It takes over nodes to which it is nearer, and may serve pairs that pass by."""
    if site == NOTHING or state.barred[site]:
        return
    state.is_hub[site], state.zones[site] = True, site
    _pick_own_pairs(state, site)
    reach, distances = 0.5 + uniform(state), state.distances
    for node in range(len(state.is_hub)):
        zone = state.zones[node]
        is_nearer = zone == NOTHING or distances[node, site] < reach * distances[node, zone]
        if is_nearer and not state.is_hub[node] and state.may_join[node, site]:
            _move_node(state, node, site if zone != NOTHING else NOTHING)
    detour = 1 + 0.5 * uniform(state) ** 2
    for pair in range(len(state.loads) * draw(state, signed(2))):
        for stop in range(1, state.relays[pair]):
            tail, head = state.routes[pair, max(stop - 2, 0)], state.routes[pair, stop]
            if distances[tail, site] + distances[site, head] < detour * distances[tail, head]:
                touch(state, pair)


@inner_kernel
def _close(state: State, style: Style, hub: int) -> None:
    """Close a hub. Its nodes join the zones that their first new routes lead them to."""
    if state.required[hub]:
        return
    state.is_hub[hub], style.avoided_hub = False, hub
    for node in range(len(state.is_hub)):
        if state.zones[node] == hub:
            state.zones[node] = NOTHING


@inner_kernel
def _mend_routes(state: State, style: Style) -> bool:
    """Reroute the picked pairs in random order, and then any that no longer fit. False if one has no way."""
    done = 0
    while True:
        for pair in range(len(state.loads)):
            if not fits_zones(state, pair):
                if state.is_changed[pair] and _position_of(state, pair) < done:
                    return False  # A hub that was opened for a later pair has changed this one's zone.
                touch(state, pair)
        end = state.n_changed
        if done == end:
            return True
        for position in range(done, end):
            other = position + draw(state, end - position)
            state.changed[position], state.changed[other] = state.changed[other], state.changed[position]
            set_route(state, state.changed[position], signed(0))
        for position in range(done, end):
            pair = state.changed[position]
            if not reroute(state, style, pair, state.old_relays[pair] > 0):
                return False
        done = end


@inner_kernel
def _position_of(state: State, pair: int) -> int:
    position = 0
    while state.changed[position] != pair:
        position += 1
    return position


@inner_kernel
def _settle_hubs(state: State) -> bool:
    """Mostly close the hubs that no load visits. Returns whether the number of hubs is allowed."""
    closes_idle, count = state.n_hubs < 0 and uniform(state) < 0.95, 0
    for hub in range(len(state.is_hub)):
        if closes_idle and state.is_hub[hub] and not state.hub_pairs[hub] and not state.required[hub]:
            state.is_hub[hub] = False
        count += state.is_hub[hub]
    for node in range(len(state.is_hub)):
        if state.zones[node] != NOTHING and not state.is_hub[state.zones[node]]:
            state.zones[node] = NOTHING
    return state.n_hubs < 0 or count == state.n_hubs
