"""A design that is changed in place, with its flows and costs, and a way to undo a move."""

import math
from typing import Any

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, kernel, signed, unsigned
from mzd.compiled.structs import Struct
from mzd.network.arrays import Flags, Floats, Ints
from mzd.network.design import NO_HUB, Design
from mzd.network.evaluation import evaluate
from mzd.network.model import ceiling
from mzd.network.problem import Problem

# The model's usual limits that a move may break, at a price. It never breaks the others.
SOFT_LIMITS = ("max_circuity", "max_imbalance", "zone_capacity")
# A route may get so many hubs more than the longest of the first design.
_SPARE_STOPS = 12


class State(Struct):
    """The problem, the design and the scratch space of one search.

    Pair `p` visits `routes[p, :relays[p]]`. `zones` has the hub that a node's loads use under single
    allocation, also while none is relayed. The pairs in `changed[:n_changed]` have their earlier routes in
    `old_routes`.
    """

    distances: Floats
    has_lane: Flags
    may_join: Flags
    hub_costs: Floats
    required: Flags
    barred: Flags
    capacities: Floats
    origins: Ints
    destinations: Ints
    loads: Floats
    direct_costs: Floats
    longest_routes: Floats
    detour_rates: Floats
    pickup_rate: float
    lane_rate: float
    delivery_rate: float
    imbalance_weight: float
    imbalance_ceiling: float
    n_hubs: int
    is_multiple: bool

    is_hub: Flags
    zones: Ints
    routes: Ints
    relays: Ints

    is_direct: Flags
    lengths: Floats
    pair_costs: Floats
    lane_loads: Floats
    lane_pairs: Ints
    hub_loads: Floats
    hub_pairs: Ints
    sent: Floats
    received: Floats
    excess: Floats

    changed: Ints
    is_changed: Flags
    old_routes: Ints
    old_relays: Ints
    old_is_hub: Flags
    old_zones: Ints
    n_changed: int

    random: Any
    path: Ints
    sites: Ints
    labels: Floats
    previous: Ints
    is_settled: Flags


def new_state(problem: Problem, design: Design, seed: int) -> State:
    """The state of a design, which must break no limit other than the `SOFT_LIMITS`."""
    instance, model, flows = problem.instance, problem.model, evaluate(problem, design).flows
    n, n_pairs = instance.n_nodes, instance.n_pairs
    shape = n_pairs, min(n, flows.relays.max(initial=0) + _SPARE_STOPS)
    arrays: dict[str, Any] = {
        **{
            name: getattr(instance, name)
            for name in ("distances", "required", "barred", "origins", "destinations")
        },
        **{name: getattr(problem, name) for name in ("has_lane", "may_join", "hub_costs", "capacities")},
        **{name: getattr(problem, name) for name in ("direct_costs", "longest_routes", "detour_rates")},
        **{name: np.zeros(n) for name in ("hub_loads", "sent", "received", "labels")},
        **{
            name: np.zeros(n, int)
            for name in ("zones", "hub_pairs", "old_zones", "path", "sites", "previous")
        },
        **{name: np.zeros(n, bool) for name in ("is_hub", "old_is_hub", "is_settled")},
        **{name: np.zeros(n_pairs) for name in ("lengths", "pair_costs")},
        **{name: np.zeros(n_pairs, int) for name in ("relays", "changed", "old_relays")},
        **{name: np.zeros(n_pairs, bool) for name in ("is_direct", "is_changed")},
        **{name: np.zeros(shape, np.int32) for name in ("routes", "old_routes")},
        **{
            name: getattr(model, name)
            for name in ("pickup_rate", "lane_rate", "delivery_rate", "imbalance_weight")
        },
    }
    state = State(
        loads=instance.pair_loads,
        imbalance_ceiling=model.imbalance_ceiling if model.limits_imbalance else ceiling(1),
        n_hubs=-1 if model.n_hubs is None else model.n_hubs,
        is_multiple=model.multiple_allocation,
        lane_loads=np.zeros((n, n)),
        lane_pairs=np.zeros((n, n), np.int32),
        excess=np.zeros(len(SOFT_LIMITS)),
        n_changed=0,
        random=np.array([seed], np.uint64),
        **arrays,
    )
    routes = np.zeros(shape, np.int32)
    for pair in np.flatnonzero(flows.relays).tolist():
        routes[pair, : flows.relays[pair]] = flows.route(pair)
    restore(state, flows.is_hub.copy(), flows.hub_of.copy(), routes, flows.relays.copy())
    return state


def snapshot(state: State) -> tuple[Flags, Ints, Ints, Ints]:
    """A copy of the design, as `restore` and `design_of` take it."""
    return state.is_hub.copy(), state.zones.copy(), state.routes.copy(), state.relays.copy()


def design_of(is_hub: Flags, _zones: Ints, routes: Ints, relays: Ints) -> Design:
    visited = routes[np.arange(routes.shape[1]) < relays[:, None]]
    return Design.of_stops(np.flatnonzero(is_hub), np.insert(visited, np.cumsum(relays), NO_HUB))


class StateFlows:
    """The `FlowSource` of a state, whose arrays are those of the design that it holds at the moment."""

    def __init__(self, problem: Problem, state: State) -> None:
        self._problem, self._state = problem, state

    def array(self, name: str) -> Any:
        state = self._state
        if name != "hub_of":
            return getattr(state, name)
        if state.is_multiple:
            return design_of(*snapshot(state)).with_zones(self._problem).hub_of
        is_zoned, is_relayed = state.is_hub.copy(), ~state.is_direct
        is_zoned[state.origins[is_relayed]] = is_zoned[state.destinations[is_relayed]] = True
        return np.where(is_zoned, state.zones, NO_HUB)

    def route(self, pair: int) -> list[int]:
        return list(self._state.routes[pair, : self._state.relays[pair]].tolist())


@inner_kernel
def draw(state: State, count: int) -> int:
    """Draw a whole number from 0 to `count` - 1 by SplitMix64."""
    state.random[0] += unsigned(0x9E3779B97F4A7C15)
    bits = state.random[0]
    bits = (bits ^ (bits >> unsigned(30))) * unsigned(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> unsigned(27))) * unsigned(0x94D049BB133111EB)
    return signed((bits ^ (bits >> unsigned(31))) % unsigned(count))


@inline_kernel
def uniform(state: State) -> float:
    return (draw(state, signed(1 << 40)) + 0.5) / (1 << 40)


@inner_kernel
def _carry(state: State, pair: int, sign: int) -> None:
    """Add a pair's loads to its lanes and hubs, or with a `sign` of -1 take them away."""
    load = sign * state.loads[pair]
    for stop in range(state.relays[pair]):
        hub = state.routes[pair, stop]
        state.hub_pairs[hub] += sign
        # Where no pair is left the loads are exactly 0, whatever rounding has built up.
        state.hub_loads[hub] = state.hub_loads[hub] + load if state.hub_pairs[hub] else 0.0
        if stop:
            tail = state.routes[pair, stop - 1]
            state.lane_pairs[tail, hub] += sign
            state.lane_loads[tail, hub] = (
                state.lane_loads[tail, hub] + load if state.lane_pairs[tail, hub] else 0.0
            )


@inner_kernel
def _put(state: State, pair: int, count: int) -> None:
    """Give a pair the route `path[:count]`, and price it."""
    _carry(state, pair, signed(-1))
    lanes = 0.0
    for stop in range(count):
        state.routes[pair, stop] = state.path[stop]
        lanes += state.distances[state.path[stop - 1], state.path[stop]] if stop else 0.0
    state.relays[pair], state.is_direct[pair] = count, count == 0
    state.lengths[pair], state.pair_costs[pair] = 0.0, state.direct_costs[pair]
    if count:
        origin, destination = state.origins[pair], state.destinations[pair]
        pickup = state.distances[origin, state.path[0]]
        delivery = state.distances[state.path[count - 1], destination]
        state.lengths[pair] = pickup + lanes + delivery
        rate = state.pickup_rate * pickup + state.lane_rate * lanes + state.delivery_rate * delivery
        detour = max(state.lengths[pair] - state.distances[origin, destination], 0.0)
        state.pair_costs[pair] = state.loads[pair] * (rate + state.detour_rates[pair] * detour)
    _carry(state, pair, signed(1))


@inner_kernel
def touch(state: State, pair: int) -> None:
    """List a pair among those of this move, and remember its route."""
    if not state.is_changed[pair]:
        state.is_changed[pair], state.changed[state.n_changed] = True, pair
        state.n_changed += 1
        state.old_relays[pair] = state.relays[pair]
        for stop in range(state.relays[pair]):
            state.old_routes[pair, stop] = state.routes[pair, stop]


@inner_kernel
def set_route(state: State, pair: int, count: int) -> None:
    """As part of a move, give a pair the route `path[:count]`. A count of 0 sends it direct."""
    touch(state, pair)
    _put(state, pair, count)


@inner_kernel
def begin_move(state: State) -> None:
    for position in range(state.n_changed):
        state.is_changed[state.changed[position]] = False
    state.n_changed = 0
    for node in range(len(state.is_hub)):
        state.old_is_hub[node], state.old_zones[node] = state.is_hub[node], state.zones[node]


@inner_kernel
def undo_move(state: State) -> None:
    for position in range(state.n_changed):
        pair = state.changed[position]
        for stop in range(state.old_relays[pair]):
            state.path[stop] = state.old_routes[pair, stop]
        _put(state, pair, state.old_relays[pair])
    for node in range(len(state.is_hub)):
        state.is_hub[node], state.zones[node] = state.old_is_hub[node], state.old_zones[node]


@inner_kernel
def has_changed(state: State) -> bool:
    """Whether the move has left another design than it found."""
    for position in range(state.n_changed):
        pair = state.changed[position]
        if state.relays[pair] != state.old_relays[pair]:
            return True
        for stop in range(state.relays[pair]):
            if state.routes[pair, stop] != state.old_routes[pair, stop]:
                return True
    differences = 0
    for node in range(len(state.is_hub)):
        differences += state.is_hub[node] != state.old_is_hub[node]
    return differences > 0


@inner_kernel
def usual_cost(state: State) -> float:
    """The cost without the model's own terms. Also sets by how much each of the `SOFT_LIMITS` is passed."""
    cost = too_long = unbalanced = overfull = 0.0
    for node in range(len(state.is_hub)):
        state.sent[node] = state.received[node] = 0.0
    for pair in range(len(state.loads)):
        cost += state.pair_costs[pair]
        if state.relays[pair]:
            state.sent[state.routes[pair, 0]] += state.loads[pair]
            state.received[state.routes[pair, state.relays[pair] - 1]] += state.loads[pair]
            too_long += max(state.lengths[pair] / state.longest_routes[pair] - 1, 0.0)
    for hub in range(len(state.is_hub)):
        if state.is_hub[hub]:
            difference = abs(state.sent[hub] - state.received[hub])
            cost += state.hub_costs[hub] + state.imbalance_weight * difference
            unbalanced += max(
                difference - state.imbalance_ceiling * max(state.sent[hub], state.received[hub]), 0.0
            )
            overfull += max(state.sent[hub] - state.capacities[hub], 0.0)
    state.excess[0], state.excess[1], state.excess[2] = too_long, unbalanced, overfull
    return cost if cost < math.inf else math.nan


@kernel
def restore(state: State, is_hub: Flags, zones: Ints, routes: Ints, relays: Ints) -> float:
    """Put a `snapshot` into the state, and return its `usual_cost`."""
    for pair in range(len(relays)):
        for stop in range(relays[pair]):
            state.path[stop] = routes[pair, stop]
        _put(state, pair, relays[pair])
    for node in range(len(is_hub)):
        state.is_hub[node], state.zones[node] = is_hub[node], zones[node]
    begin_move(state)
    return usual_cost(state)
