"""Where the loads of a design travel."""

from functools import cached_property

import numpy as np

from mzd.network.arrays import Floats, Ints
from mzd.network.design import Design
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
        self.lanes = problem.lane_lengths(self.hubs)
        self.path_lengths = path_lengths(self.lanes)

        first, last = (zone_of_hub[hubs] for hubs in design.ends(problem))
        zoned = (first >= 0) & (last >= 0)
        self.unzoned_pairs = np.flatnonzero(self.relayed & ~zoned)
        pairs = np.flatnonzero(self.relayed & zoned)
        lane_distances = self.path_lengths[first[pairs], last[pairs]]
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
        n = len(self.hubs)
        cells = self.first_zones * n + self.last_zones
        return np.bincount(cells, self.loads, n * n).astype(float).reshape(n, n)

    @property
    def lane_loads(self) -> Floats:
        """Loads on each lane."""
        return self._paths[1]

    @property
    def handled_loads(self) -> Floats:
        """The loads that pass through each hub: those that start in its zone or come by a lane."""
        return self.zone_loads.sum(axis=1) + self.lane_loads.sum(axis=0)

    @property
    def previous_zones(self) -> Ints:
        """The zone before the last on the path between two zones."""
        return self._paths[0]

    def hubs_visited(self, first_zone: int, last_zone: int) -> list[int]:
        """The nodes at which a load between two connected zones is relayed, in order."""
        zones = [last_zone]
        while zones[-1] != first_zone:
            zones.append(self.previous_zones[first_zone, zones[-1]])
        return self.hubs[zones[::-1]].tolist()

    def path_sums(self, lane_values: Floats) -> Floats:
        """For each of `pairs`, the sum of a value over the lanes of its path."""
        first, last = np.nonzero(self.zone_loads)
        sums, here = np.zeros_like(self.zone_loads), last
        while (going := here != first).any():
            first, last, here = first[going], last[going], here[going]
            before = self.previous_zones[first, here]
            sums[first, last] += lane_values[before, here]
            here = before
        return sums[self.first_zones, self.last_zones]

    @cached_property
    def _paths(self) -> tuple[Ints, Floats]:
        return route_loads(self.lanes, self.path_lengths, self.zone_loads)


def imbalances(zone_loads: Floats) -> Floats:
    """The imbalance of each zone; NaN for one without traffic."""
    sent, received = zone_loads.sum(axis=1), zone_loads.sum(axis=0)
    larger = np.maximum(sent, received)
    return np.abs(sent - received) / np.where(larger > 0, larger, np.nan)
