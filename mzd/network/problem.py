"""An instance under a model, and what its limits allow."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints, frozen, read_only
from mzd.network.instance import Instance
from mzd.network.model import Model, ceiling


@dataclass(frozen=True, eq=False)
class Problem:
    """A network with the limits and rates for its design. This is what a solver is given.

    Args:
        instance: The network.
        model: Its limits and rates.
    """

    instance: Instance
    model: Model = field(default_factory=Model)

    @cached_property
    def hub_costs(self) -> Floats:
        """The scaled cost of a hub at each node."""
        return frozen(self.model.hub_cost_scale * self.instance.hub_costs, float)

    @cached_property
    def may_join(self) -> Flags:
        """Whether a hub at k may pick up and deliver the loads of node i, indexed [i, k]."""
        instance = self.instance
        near = instance.distances <= ceiling(self.model.max_local)
        allowed = (near if instance.symmetric else near & near.T) & ~instance.barred
        if not self.model.multiple_allocation:
            required = np.flatnonzero(instance.required)
            allowed[required] = False
            allowed[required, required] = True
        return read_only(allowed)

    @cached_property
    def capacities(self) -> Floats:
        """The most relayed loads that may start in the zone of a hub at each node, with the tolerance."""
        own = self.instance.zone_capacities * ceiling(1)
        return frozen(np.minimum(own, ceiling(self.model.zone_capacity)), float)

    @cached_property
    def has_capacities(self) -> bool:
        """Whether some zone's capacity is less than the total loads, so that it could be exceeded."""
        return bool(self.capacities.min() < self.instance.pair_loads.sum())

    @property
    def limits_zones(self) -> bool:
        """Whether zones have an imbalance limit or a capacity that could be exceeded."""
        return self.model.limits_imbalance or self.has_capacities

    @property
    def couples_pairs(self) -> bool:
        """Whether the zones' loads are limited or priced, so that a pair's cheapest way need not be best."""
        return self.limits_zones or self.model.imbalance_weight > 0

    @property
    def pairs_route_freely(self) -> bool:
        """Whether each pair simply takes its cheapest path from origin to destination over the open hubs."""
        return self.model.multiple_allocation and not (
            self.couples_pairs or self.model.limits_or_prices_circuity
        )

    @cached_property
    def detour_rates(self) -> Floats:
        """For each pair, the circuity cost of a load for each unit of distance beyond the direct one."""
        distances = self.instance.pair_distances
        return frozen(self.model.circuity_weight / np.where(distances > 0, distances, np.inf), float)

    def relay_costs(self, pairs: Ints, pickups: Floats, paths: Floats, deliveries: Floats) -> Floats:
        """The cost of relaying all loads of each pair over legs of these lengths, which must be finite."""
        instance, model = self.instance, self.model
        rates = model.pickup_rate * pickups + model.lane_rate * paths + model.delivery_rate * deliveries
        detours = np.maximum(pickups + paths + deliveries - instance.pair_distances[pairs], 0)
        costs: Floats = instance.pair_loads[pairs] * (rates + self.detour_rates[pairs] * detours)
        return costs

    @cached_property
    def longest_routes(self) -> Floats:
        """For each pair, the longest relayed route within the circuity limit."""
        distances = self.instance.pair_distances
        if self.model.max_circuity is None:
            return frozen(np.full(len(distances), np.inf), float)
        return frozen(
            np.where(distances > 0, distances * ceiling(1 + self.model.max_circuity), np.inf), float
        )

    @cached_property
    def direct_costs(self) -> Floats:
        """For each pair, the cost of going point to point; infinite if that is not allowed."""
        instance, penalty = self.instance, self.model.direct_penalty
        if penalty is None:
            return frozen(np.full(instance.n_pairs, np.inf), float)
        return frozen(penalty * instance.pair_loads * instance.pair_distances, float)

    def lane_lengths(self, hubs: Ints) -> Floats:
        """Distances among `hubs`, infinite where a lane would be too long."""
        lengths = self.instance.distances[hubs[:, None], hubs]
        lengths[lengths > ceiling(self.model.max_lane)] = np.inf
        return lengths

    @cached_property
    def has_lane(self) -> Flags:
        """Whether some design could have a lane from one node to another."""
        allows_hub = ~self.instance.barred
        lanes = self.instance.distances <= ceiling(self.model.max_lane)
        lanes &= allows_hub
        lanes &= allows_hub[:, None]
        np.fill_diagonal(lanes, False)
        return read_only(lanes)

    def site_lanes(self) -> Floats:
        """The length of every lane that some design could use; infinite elsewhere."""
        return np.where(self.has_lane, self.instance.distances, np.inf)

    def local_costs(self, nodes: Ints, hubs: Ints) -> Floats:
        """The cost of all local legs of each node at its hub, if none of its loads goes direct."""
        instance, model = self.instance, self.model
        pickups = model.pickup_rate * instance.sent[nodes] * instance.distances[nodes, hubs]
        return pickups + model.delivery_rate * instance.received[nodes] * instance.distances[hubs, nodes]
