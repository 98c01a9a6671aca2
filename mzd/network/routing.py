"""Where the loads of a design travel."""

from functools import cache, cached_property

import numpy as np

from mzd.network.arrays import Floats, Ints
from mzd.network.design import NO_HUB, Design
from mzd.network.paths import path_lengths, route_loads
from mzd.network.problem import Problem


class Routing:
    """The routes of a design. Zones are numbered by the position of their hub in `hubs`.

    `pairs` are the relayed pairs that have a route, and the other per-pair arrays follow its order.
    Relayed pairs without one are in `unzoned_pairs` or `unconnected_pairs`.
    """

    def __init__(self, problem: Problem, design: Design) -> None:
        instance = problem.instance
        self.relayed = design.relayed(problem)
        self.hubs = design.hubs
        zone_of_hub = np.full(instance.n_nodes + 1, -1)  # NO_HUB is -1, so it indexes the extra last entry.
        zone_of_hub[self.hubs] = np.arange(len(self.hubs))
        self._zone_of_hub, self._problem, self._design = zone_of_hub, problem, design

        first, last = (zone_of_hub[hubs] for hubs in design.ends(problem))
        zoned = (first >= 0) & (last >= 0)
        self.unzoned_pairs = np.flatnonzero(self.relayed & ~zoned)
        pairs = np.flatnonzero(self.relayed & zoned)
        self._paths = (
            _ShortestPaths(problem.lane_lengths(self.hubs), first, last)
            if design.stops is None
            else _StatedPaths(instance.distances[self.hubs[:, None], self.hubs], design.stops, zone_of_hub)
        )
        self.lanes, lane_distances = self._paths.lanes, self._paths.lengths(pairs)
        connected = lane_distances < np.inf
        self.unconnected_pairs = pairs[~connected]

        self.pairs = pairs = pairs[connected]
        self.origins, self.destinations = instance.origins[pairs], instance.destinations[pairs]
        self.loads = instance.pair_loads[pairs]
        self.first_zones, self.last_zones = first[pairs], last[pairs]
        self.pickups = instance.distances[self.origins, self.hubs[self.first_zones]]
        self.lane_distances = lane_distances[connected]
        self.deliveries = instance.distances[self.hubs[self.last_zones], self.destinations]
        self.lengths = self.pickups + self.lane_distances + self.deliveries

    @cached_property
    def zone_of(self) -> Ints:
        """The zone of each node, or -1 for none. A node that uses several has its main one."""
        return self._zone_of_hub[self._design.with_zones(self._problem).hub_of]

    @cached_property
    def local_loads(self) -> tuple[Floats, Floats]:
        """The loads that each zone picks up at each node, and delivers to it, indexed [node, zone]."""
        shape = len(self._zone_of_hub) - 1, len(self.hubs)
        picked_up, delivered = (
            np.bincount(nodes * shape[1] + zones, self.loads, shape[0] * shape[1])
            .astype(float)
            .reshape(shape)
            for nodes, zones in ((self.origins, self.first_zones), (self.destinations, self.last_zones))
        )
        return picked_up, delivered

    @property
    def complete(self) -> bool:
        """Whether every relayed load has a route."""
        return not (self.unzoned_pairs.size or self.unconnected_pairs.size)

    @cached_property
    def zone_loads(self) -> Floats:
        """Relayed loads from zone to zone."""
        return _totals(self.first_zones, self.last_zones, self.loads, len(self.hubs))

    @cached_property
    def lane_loads(self) -> Floats:
        """Loads on each lane."""
        return self._paths.carry(self.pairs, self.loads)

    @property
    def handled_loads(self) -> Floats:
        """The loads that pass through each hub: those that start in its zone or come by a lane."""
        return self.zone_loads.sum(axis=1) + self.lane_loads.sum(axis=0)

    @cached_property
    def routes(self) -> list[list[int]]:
        """For each of `pairs`, the nodes at which it is relayed, in order. Equal routes may be one list."""
        return self._paths.visits(self.pairs, self.hubs)

    def path_sums(self, lane_values: Floats) -> Floats:
        """For each of `pairs`, the sum of a value over the lanes of its path."""
        return self._paths.sums(self.pairs, lane_values)


class _ShortestPaths:
    """Each pair takes a shortest path from its `first` zone to its `last`, and of those the fewest lanes."""

    def __init__(self, lanes: Floats, first: Ints, last: Ints) -> None:
        self.lanes, self._first, self._last, self._lengths = lanes, first, last, path_lengths(lanes)

    @cached_property
    def _previous(self) -> Ints:
        """The zone before the last on the path between two zones."""
        return route_loads(self.lanes, self._lengths, np.zeros_like(self.lanes))[0]

    def lengths(self, pairs: Ints) -> Floats:
        return self._lengths[self._first[pairs], self._last[pairs]]

    def carry(self, pairs: Ints, loads: Floats) -> Floats:
        between = _totals(self._first[pairs], self._last[pairs], loads, len(self.lanes))
        self._previous, carried = route_loads(self.lanes, self._lengths, between)
        return carried

    def sums(self, pairs: Ints, lane_values: Floats) -> Floats:
        ends = self._first[pairs], self._last[pairs]
        first, last = np.nonzero(_totals(*ends, np.ones(len(pairs)), len(self.lanes)))
        sums, here = np.zeros_like(self.lanes), last
        while (going := here != first).any():
            first, last, here = first[going], last[going], here[going]
            before = self._previous[first, here]
            sums[first, last] += lane_values[before, here]
            here = before
        return sums[ends]

    def visits(self, pairs: Ints, hubs: Ints) -> list[list[int]]:
        @cache
        def path(first: int, last: int) -> list[int]:
            zones = [last]
            while zones[-1] != first:
                zones.append(self._previous[first, zones[-1]])
            return list(hubs[zones[::-1]].tolist())

        return list(map(path, self._first[pairs].tolist(), self._last[pairs].tolist()))


class _StatedPaths:
    """Each pair takes the route that a design's `stops` state. If a stop is no hub, it has no path."""

    def __init__(self, lanes: Floats, stops: Ints, zone_of_hub: Ints) -> None:
        self.lanes, self._stops, is_end = lanes, stops, stops == NO_HUB
        self._ends, owners, zones = np.flatnonzero(is_end), np.cumsum(is_end), zone_of_hub[stops]
        self._is_broken = np.bincount(owners[~is_end & (zones < 0)], minlength=len(self._ends)) > 0
        steps = np.flatnonzero((zones[:-1] >= 0) & (zones[1:] >= 0))
        self._owners, self._tails, self._heads = owners[steps], zones[steps], zones[steps + 1]

    def lengths(self, pairs: Ints) -> Floats:
        return np.where(self._is_broken[pairs], np.inf, self.sums(pairs, self.lanes))

    def carry(self, pairs: Ints, loads: Floats) -> Floats:
        each = np.bincount(pairs, loads, len(self._ends))[self._owners]
        return _totals(self._tails, self._heads, each, len(self.lanes))

    def sums(self, pairs: Ints, lane_values: Floats) -> Floats:
        totals = np.bincount(self._owners, lane_values[self._tails, self._heads], len(self._ends))
        return totals[pairs].astype(float)

    def visits(self, pairs: Ints, hubs: Ints) -> list[list[int]]:
        starts = np.append(0, self._ends + 1)
        return [self._stops[starts[pair] : self._ends[pair]].tolist() for pair in pairs]


def _totals(tails: Ints, heads: Ints, loads: Floats, n: int) -> Floats:
    """The loads from each of `n` zones to each."""
    return np.bincount(tails * n + heads, loads, n * n).astype(float).reshape(n, n)


def imbalances(zone_loads: Floats) -> Floats:
    """The imbalance of each zone; NaN for one without traffic."""
    sent, received = zone_loads.sum(axis=1), zone_loads.sum(axis=0)
    larger = np.maximum(sent, received)
    return np.abs(sent - received) / np.where(larger > 0, larger, np.nan)
