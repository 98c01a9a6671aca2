"""Shortest paths between hubs. Lanes are a square matrix of lengths, infinite where there is no lane."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mzd.compiled import kernel
from mzd.network.arrays import Floats, Ints

# Paths this close in length count as equal, so that rounding cannot add a relay on a straight line.
_TIE = 1 + 1e-12
_BLOCK = 16


def path_lengths(lanes: Floats) -> Floats:
    """The length of a shortest path between every two hubs."""
    if len(lanes) > 600 and (exists := np.isfinite(lanes)).mean() < 0.1:
        return dijkstra(csr_array((lanes[exists], np.nonzero(exists)), shape=lanes.shape))
    return _floyd_warshall(lanes)


@kernel(allocates=True)
def _floyd_warshall(lanes: Floats) -> Floats:
    n = len(lanes)
    lengths = lanes.copy()
    for hub in range(n):
        lengths[hub, hub] = 0.0
    # Each row passes through a block of hubs while it is in the cache. The sums are those of the plain loops.
    for first in range(0, n, _BLOCK):
        last = min(first + _BLOCK, n)
        onward = np.empty((last - first, n))
        for via in range(first, last):
            onward[via - first] = lengths[via]
            for start in range(first, last):
                _relax(lengths[start], lengths[start, via], onward[via - first])
        for start in range(n):
            if not first <= start < last:
                for via in range(first, last):
                    _relax(lengths[start], lengths[start, via], onward[via - first])
    return lengths


@kernel(allocates=True)
def _relax(best: Floats, first: float, onward: Floats) -> None:
    if first < np.inf:
        for end in range(len(best)):
            length = first + onward[end]
            best[end] = length if length < best[end] else best[end]


@kernel(allocates=True)
def chained(first: Floats, second: Floats) -> Floats:
    """The min-plus product of two matrices: for each i and j, the least `first[i, k] + second[k, j]`."""
    best = np.full((first.shape[0], second.shape[1]), np.inf)
    for block in range(0, first.shape[1], _BLOCK):
        for start in range(first.shape[0]):
            for via in range(block, min(block + _BLOCK, first.shape[1])):
                _relax(best[start], first[start, via], second[via])
    return best


@kernel(allocates=True)
def route_loads(lanes: Floats, lengths: Floats, loads: Floats) -> tuple[Ints, Floats]:
    """Send `loads` between hubs on shortest paths with the fewest hubs.

    Returns the hub before the last on each path (-1 if there is none), and the loads on each lane.
    """
    n = len(lanes)
    previous = np.full((n, n), -1, dtype=np.int32)
    carried = np.zeros((n, n))
    heads = [np.nonzero(lanes[hub] < np.inf)[0] for hub in range(n)]
    order = np.empty(n, dtype=np.int64)
    for start in range(n):
        # Breadth first over the lanes that lie on some shortest path.
        order[0], reached, position = start, 1, 0
        while position < reached < n:
            tail = order[position]
            position += 1
            for head in heads[tail]:
                unseen = head != start and previous[start, head] < 0
                if unseen and lengths[start, tail] + lanes[tail, head] <= lengths[start, head] * _TIE:
                    previous[start, head] = tail
                    order[reached] = head
                    reached += 1
        passing = loads[start].copy()
        for position in range(reached - 1, 0, -1):
            head = order[position]
            carried[previous[start, head], head] += passing[head]
            passing[previous[start, head]] += passing[head]
    return previous, carried
