"""Finds new routes for the pairs of a move.

Nothing is known about what the model rewards. So each move draws a `Style`, and takes the paths that are
shortest when seen in that way.
"""

import math

from mzd.compiled import inner_kernel, signed
from mzd.compiled.structs import Struct
from mzd.solvers.search.state import State, draw, set_route, uniform

# Whether a pair that could go direct keeps its mode, takes the cheaper, goes direct, is relayed, or draws
# lots.
KEEP, CHEAPER, DIRECT, RELAY, EITHER = range(5)
NOTHING = -1


class Style(Struct):
    """How the routes of one move are chosen.

    A lane's length counts `1 + new_lane` times if no load uses it either way, and `1 - against` times if more
    loads come the other way. Each lane adds `each_lane`, and its length is changed at random by up to
    `noise`. Routes avoid the link between `avoided_tail` and `avoided_head`, and do not pass through
    `avoided_hub`. If `opening` is above 0, they may open hubs, whose costs count so many times. With a
    `toggled_hub`, a route stays as it was, but gains or loses that hub. So routes can be found that are
    shortest in no way.
    """

    mode: int = 0
    new_lane: float = 0.0
    against: float = 0.0
    each_lane: float = 0.0
    noise: float = 0.0
    opening: float = 0.0
    avoided_tail: int = NOTHING
    avoided_head: int = NOTHING
    avoided_hub: int = NOTHING
    toggled_hub: int = NOTHING


@inner_kernel
def _sometimes(state: State, chance: float, most: float) -> float:
    """With this chance, a number up to `most`. Otherwise 0."""
    return most * uniform(state) if uniform(state) < chance else 0.0


@inner_kernel
def draw_style(state: State, style: Style, typical_lane: float) -> None:
    luck = uniform(state)
    style.mode = (
        KEEP
        if luck < 0.4
        else CHEAPER
        if luck < 0.65
        else RELAY
        if luck < 0.8
        else DIRECT + draw(state, signed(2)) * 2
    )
    style.new_lane = _sometimes(state, 0.6, 1.5) ** 4
    style.against = _sometimes(state, 0.3, 0.8)
    style.each_lane = typical_lane * _sometimes(state, 0.25, 1.5) ** 2
    style.noise = _sometimes(state, 0.3, 0.6)
    style.opening = _sometimes(state, 0.1, 1.0)
    style.avoided_tail = style.avoided_head = style.avoided_hub = style.toggled_hub = NOTHING


@inner_kernel
def _lane_weight(state: State, style: Style, tail: int, head: int) -> float:
    if min(tail, head) == style.avoided_tail and max(tail, head) == style.avoided_head:
        return math.inf
    weight = state.distances[tail, head]
    if state.lane_pairs[tail, head] + state.lane_pairs[head, tail] == 0:
        weight *= 1 + style.new_lane
    elif state.lane_loads[head, tail] > state.lane_loads[tail, head]:
        weight *= 1 - style.against
    if style.noise:
        weight *= 1 + style.noise * (2 * uniform(state) - 1)
    return weight + style.each_lane


@inner_kernel
def _local_weight(state: State, style: Style, node: int, hub: int, length: float) -> float:
    """The weight of a local leg, or infinity if the node may not use this hub."""
    if not _may_use(state, node, hub):
        return math.inf
    return length * (1 + style.noise * (2 * uniform(state) - 1) if style.noise else 1.0)


@inner_kernel
def _candidates(state: State, style: Style) -> int:
    """List in `sites` the nodes that a route may visit, and return their number."""
    count = 0
    for node in range(len(state.is_hub)):
        may_open = style.opening > 0 and not state.barred[node] and node != style.avoided_hub
        if state.is_hub[node] or may_open:
            state.sites[count] = node
            count += 1
    return count


@inner_kernel
def _best_path(state: State, style: Style, pair: int) -> int:
    """Put the pair's lightest route into `path` (Dijkstra). Returns its number of hubs, 0 if it has none."""
    origin, destination, count = state.origins[pair], state.destinations[pair], _candidates(state, style)
    per_load = style.opening / state.loads[pair]
    for position in range(count):
        hub = state.sites[position]
        leg = _local_weight(state, style, origin, hub, state.pickup_rate * state.distances[origin, hub])
        state.labels[hub] = leg + (0.0 if state.is_hub[hub] else per_load * state.hub_costs[hub])
        state.previous[hub], state.is_settled[hub] = NOTHING, False
    best, last, lane_rate = math.inf, NOTHING, max(state.lane_rate, 1e-9)
    while True:
        tail, least = NOTHING, best
        for position in range(count):
            hub = state.sites[position]
            if not state.is_settled[hub] and state.labels[hub] < least:
                tail, least = hub, state.labels[hub]
        if tail == NOTHING:
            break
        state.is_settled[tail] = True
        leg = _local_weight(
            state, style, destination, tail, state.delivery_rate * state.distances[tail, destination]
        )
        if least + leg < best:
            best, last = least + leg, tail
        if tail == style.avoided_hub and state.previous[tail] != NOTHING:
            continue
        for position in range(count):
            head = state.sites[position]
            if state.has_lane[tail, head] and not state.is_settled[head]:
                label = least + lane_rate * _lane_weight(state, style, tail, head)
                label += 0.0 if state.is_hub[head] else per_load * state.hub_costs[head]
                if label < state.labels[head]:
                    state.labels[head], state.previous[head] = label, tail
    return _trace(state, last)


@inner_kernel
def _trace(state: State, last: int) -> int:
    """Put the path that ends at `last` into `path`, and return its hubs. 0 if it has no room in a route."""
    count, hub = 0, last
    while hub != NOTHING:
        count, hub = count + 1, state.previous[hub]
    hub = last
    for stop in range(count - 1, -1, -1):
        state.path[stop], hub = hub, state.previous[hub]
    return count if count <= state.routes.shape[1] else 0


@inner_kernel
def _toggled_path(state: State, pair: int, hub: int) -> int:
    """Put the pair's last route into `path`, with the hub added or taken out. 0 if that is no route."""
    count, gap = 0, draw(state, state.old_relays[pair] + 1)
    for stop in range(state.old_relays[pair]):
        gap = NOTHING if state.old_routes[pair, stop] == hub else gap
    for stop in range(state.old_relays[pair] + 1):
        if stop == gap:
            state.path[count], count = hub, count + 1
        if stop < state.old_relays[pair] and state.old_routes[pair, stop] != hub:
            state.path[count], count = state.old_routes[pair, stop], count + 1
    is_route = 0 < count <= state.routes.shape[1]
    for stop in range(count):
        is_route &= state.is_hub[state.path[stop]] or state.path[stop] == hub
        is_route &= stop == 0 or state.has_lane[state.path[stop - 1], state.path[stop]]
    if not (is_route and _may_use(state, state.origins[pair], state.path[0])):
        return 0
    return count if _may_use(state, state.destinations[pair], state.path[count - 1]) else 0


@inner_kernel
def _may_use(state: State, node: int, hub: int) -> bool:
    """Whether a node's loads may begin or end their relay at a hub."""
    zone = NOTHING if state.is_multiple else state.zones[node]
    return bool(hub == zone or (zone == NOTHING and state.may_join[node, hub]))


@inner_kernel
def reroute(state: State, style: Style, pair: int, was_relayed: bool) -> bool:
    """Give a pair that has no route at the moment a new route or mode. Returns False if it has none."""
    may_go_direct = state.direct_costs[pair] < math.inf
    mode = style.mode if may_go_direct else RELAY
    if mode == DIRECT or (mode == KEEP and not was_relayed) or (mode == EITHER and draw(state, signed(2))):
        return True
    count = _toggled_path(state, pair, style.toggled_hub) if style.toggled_hub != NOTHING else 0
    count = count or _best_path(state, style, pair)
    if count == 0:
        return may_go_direct
    set_route(state, pair, count)
    if mode == CHEAPER and state.pair_costs[pair] > state.direct_costs[pair]:
        set_route(state, pair, signed(0))
        return True
    origin, destination = state.origins[pair], state.destinations[pair]
    if state.zones[origin] == NOTHING:
        state.zones[origin] = state.path[0]
    if state.zones[destination] == NOTHING:
        state.zones[destination] = state.path[count - 1]
    for stop in range(count):
        state.is_hub[state.path[stop]], state.zones[state.path[stop]] = True, state.path[stop]
    return True


@inner_kernel
def fits_zones(state: State, pair: int) -> bool:
    """Whether a pair's route visits only hubs, and under single allocation ends at those of its zones."""
    count = state.relays[pair]
    for stop in range(count):
        if not state.is_hub[state.routes[pair, stop]]:
            return False
    if count == 0 or state.is_multiple:
        return True
    first, last = state.zones[state.origins[pair]], state.zones[state.destinations[pair]]
    return bool(state.routes[pair, 0] == first and state.routes[pair, count - 1] == last)
