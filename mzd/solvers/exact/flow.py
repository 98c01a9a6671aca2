"""One trip's minimum-cost flow through partly open hubs, and the potentials that prove it shortest.

Hub k is two vertices: its in-vertex 2k, where lanes and pickups arrive, and its out-vertex 2k + 1, from which
lanes and deliveries leave. The hub's value is the capacity from in-vertex to out-vertex. Potentials are valid
if no lane is shorter than the rise from its tail's out-vertex to its head's in-vertex.
"""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, signed, unsigned
from mzd.network.arrays import Flags, Floats, Ints, row_starts

NEGLIGIBLE = 1e-7
_SOURCE, _THROUGH = -1, -2


class Lanes(NamedTuple):
    """Lanes sorted by their end `here`. Entries `starts[k]` to `starts[k + 1]` have that end at hub k."""

    starts: Ints
    here: Ints
    there: Ints
    lengths: Floats

    @classmethod
    def among(cls, lengths: Floats, hubs: Flags) -> "Lanes":
        """The lanes of finite length that have both ends among the flagged `hubs`."""
        here, there = np.nonzero(np.isfinite(lengths) & hubs & hubs[:, None])
        indexes = (row_starts(here, len(hubs)), here, there)
        starts, first, second = (values.astype(np.uint32) for values in indexes)
        return cls(starts, first, second, lengths[here, there])


class Flow(NamedTuple):
    """The working arrays of one flow: first those by hub, then those by vertex, then those by lane."""

    supply: Floats
    demand: Floats
    room: Floats
    through: Floats
    last_arrival: Ints  # heads a list of the lanes that have carried flow to the hub
    potentials: Floats
    labels: Floats
    came_by: Ints
    frontier: Ints
    carried: Floats
    earlier_arrival: Ints
    most_paths: int


def new_flow(n_hubs: int, n_lanes: int) -> Flow:
    return Flow(
        supply=np.zeros(n_hubs),
        demand=np.zeros(n_hubs),
        room=np.zeros(n_hubs),
        through=np.zeros(n_hubs),
        last_arrival=np.full(n_hubs, -1),
        potentials=np.zeros(2 * n_hubs),
        labels=np.zeros(2 * n_hubs),
        came_by=np.zeros(2 * n_hubs, np.int64),
        frontier=np.zeros(2 * n_hubs, np.int64),
        carried=np.zeros(n_lanes),
        earlier_arrival=np.full(n_lanes, -2),
        most_paths=1000,
    )


@inline_kernel
def _lower_label(flow: Flow, vertex: int, label: float, came_by: int, size: int) -> int:
    """Lower a vertex's label if the new one is smaller. Returns the new size of the frontier."""
    if label < flow.labels[vertex]:
        if flow.labels[vertex] == np.inf:
            flow.frontier[size] = vertex
            size += 1
        flow.labels[vertex], flow.came_by[vertex] = label, came_by
    return size


@inner_kernel
def _nearest_demand(lanes: Lanes, flow: Flow, hubs: Ints) -> int:
    """The out-vertex with demand that is nearest to any supply, or -1. Dijkstra on reduced lengths."""
    labels, potentials, size = flow.labels, flow.potentials, 0
    for hub in hubs:
        labels[2 * hub] = labels[2 * hub + 1] = np.inf
        if flow.supply[hub] > NEGLIGIBLE:
            size = _lower_label(flow, 2 * hub, 0.0, _SOURCE, size)
    while size:
        nearest, label = 0, np.inf
        for position in range(size):
            if labels[unsigned(flow.frontier[position])] < label:
                nearest, label = position, labels[flow.frontier[position]]
        vertex, size = flow.frontier[nearest], size - 1
        flow.frontier[nearest] = flow.frontier[size]
        hub, level = vertex >> 1, label + potentials[vertex]
        if vertex & 1:
            if flow.demand[hub] > NEGLIGIBLE:
                return vertex
            if flow.through[hub] > NEGLIGIBLE:
                size = _lower_label(
                    flow, vertex - 1, max(level - potentials[vertex - 1], label), _THROUGH, size
                )
            for lane in range(unsigned(lanes.starts[hub]), unsigned(lanes.starts[hub + 1])):
                in_vertex = unsigned(2 * lanes.there[lane])
                arrival = max(level + lanes.lengths[lane] - potentials[in_vertex], label)
                size = _lower_label(flow, in_vertex, arrival, signed(lane), size)
        else:
            if flow.room[hub] - flow.through[hub] > NEGLIGIBLE:
                size = _lower_label(
                    flow, vertex + 1, max(level - potentials[vertex + 1], label), _THROUGH, size
                )
            used = flow.last_arrival[hub]
            while used >= 0:
                if flow.carried[used] > NEGLIGIBLE:
                    out_vertex = 2 * signed(lanes.here[used]) + 1
                    size = _lower_label(
                        flow,
                        out_vertex,
                        max(level - lanes.lengths[used] - potentials[out_vertex], label),
                        used,
                        size,
                    )
                used = flow.earlier_arrival[used]
    return -1


@inline_kernel
def _previous(lanes: Lanes, vertex: int, came_by: int) -> int:
    """The vertex before this one on the path that the search found."""
    if came_by == _THROUGH:
        return vertex ^ 1
    return 2 * signed(lanes.there[came_by]) if vertex & 1 else 2 * signed(lanes.here[came_by]) + 1


@inner_kernel
def _augment(lanes: Lanes, flow: Flow, end: int) -> float:
    """Send as much as fits along the path that the search found to `end`. Returns the amount."""
    amount, vertex = flow.demand[end >> 1], end
    while flow.came_by[vertex] != _SOURCE:
        hub, came_by = vertex >> 1, flow.came_by[vertex]
        if came_by == _THROUGH:
            amount = min(amount, flow.room[hub] - flow.through[hub] if vertex & 1 else flow.through[hub])
        elif vertex & 1:
            amount = min(amount, flow.carried[came_by])
        vertex = _previous(lanes, vertex, came_by)
    amount = min(amount, flow.supply[vertex >> 1])
    flow.supply[vertex >> 1] -= amount
    flow.demand[end >> 1] -= amount
    vertex = end
    while flow.came_by[vertex] != _SOURCE:
        hub, came_by = vertex >> 1, flow.came_by[vertex]
        if came_by == _THROUGH:
            flow.through[hub] += amount if vertex & 1 else -amount
        else:
            flow.carried[came_by] += -amount if vertex & 1 else amount
            if flow.earlier_arrival[came_by] == -2:
                flow.earlier_arrival[came_by], flow.last_arrival[hub] = flow.last_arrival[hub], came_by
        vertex = _previous(lanes, vertex, came_by)
    return amount


@inner_kernel
def send(lanes: Lanes, flow: Flow, hubs: Ints, amount: float) -> tuple[float, float]:
    """Send `amount` from the supplies to the demands among `hubs`, by successive shortest paths.

    The potentials must be valid at the start, and are optimal for what was sent at the end.

    Returns what could not be sent, and the rise in potential of the vertices that no search reached.
    """
    lift = blocked = 0.0
    for _ in range(flow.most_paths):
        if amount <= 100 * NEGLIGIBLE:
            break
        end = _nearest_demand(lanes, flow, hubs)
        if end < 0:
            blocked = amount
            break
        distance = flow.labels[end]
        lift += distance
        for hub in hubs:
            flow.potentials[2 * hub] += min(flow.labels[2 * hub], distance)
            flow.potentials[2 * hub + 1] += min(flow.labels[2 * hub + 1], distance)
        amount -= _augment(lanes, flow, end)
    for hub in hubs:
        used, flow.last_arrival[hub] = flow.last_arrival[hub], -1
        while used >= 0:
            following = flow.earlier_arrival[used]
            flow.carried[used], flow.earlier_arrival[used] = 0.0, -2
            used = following
    return blocked, lift
