"""Lower bounds on the lengths and costs of routes, found with a hub at every site that allows one."""

from functools import cached_property

import numpy as np

from mzd.network.arrays import Flags, Floats, row_starts
from mzd.network.paths import chained, path_lengths
from mzd.network.problem import Problem

# Sums taken in another order than the evaluator's may differ from them by this factor.
ROUNDING = 1 + 1e-12


class Reach:
    """Lower bounds on routes, when node i may only join the hubs k flagged in `may_join`."""

    def __init__(self, problem: Problem, may_join: Flags | None = None) -> None:
        self.problem = problem
        self.may_join = problem.may_join if may_join is None else may_join
        self.lanes = problem.site_lanes()
        closed = ~self.may_join.diagonal()
        self.lanes[closed] = self.lanes[:, closed] = np.inf
        self.paths = path_lengths(self.lanes)
        self._known_ways: dict[tuple[bool, float, float], Floats] = {}

    @property
    def outbound(self) -> Floats:
        """The shortest way from node i to a hub at k."""
        return self._ways(False, 1, 1)

    @property
    def inbound(self) -> Floats:
        """The shortest way to node j from a hub at k, indexed [j, k]."""
        return self._ways(True, 1, 1)

    @property
    def outbound_rates(self) -> Floats:
        """As `outbound`, in cost per load."""
        return self._ways(False, self.problem.model.pickup_rate, self.problem.model.lane_rate)

    @property
    def inbound_rates(self) -> Floats:
        """As `inbound`, in cost per load."""
        return self._ways(True, self.problem.model.delivery_rate, self.problem.model.lane_rate)

    @cached_property
    def shortest_routes(self) -> Floats:
        """For each pair, the length of its shortest relayed route."""
        return self._with_pickups(self.inbound, 1)

    def cost_bound(self) -> float:
        """A lower bound on the cost of any valid design."""
        problem, instance = self.problem, self.problem.instance
        relay_costs = instance.pair_loads * self._with_pickups(self.inbound_rates, problem.model.pickup_rate)
        hub_cost = problem.hub_costs[instance.required].sum()
        if instance.n_pairs and not problem.model.allows_direct:
            hub_cost = max(hub_cost, problem.hub_costs[~instance.barred].min(initial=np.inf))
        return float(hub_cost + np.minimum(relay_costs, problem.direct_costs).sum()) / ROUNDING

    def _with_pickups(self, inbound: Floats, pickup_rate: float) -> Floats:
        """For each pair, the least sum of a pickup leg and the `inbound` way on to its destination."""
        instance = self.problem.instance
        pickups = np.where(self.may_join, pickup_rate * instance.distances, np.inf)
        least, starts = np.empty(instance.n_pairs), row_starts(instance.origins, instance.n_nodes)
        for origin, pairs in enumerate(map(slice, starts, starts[1:])):
            least[pairs] = (pickups[origin] + inbound[instance.destinations[pairs]]).min(axis=1)
        return least

    def _ways(self, is_inbound: bool, leg_rate: float, lane_rate: float) -> Floats:
        """For each node and hub, the least cost of a local leg and a path between them, at these rates."""
        instance, is_reversed = self.problem.instance, is_inbound and not self.problem.instance.symmetric
        if (key := (is_reversed, leg_rate, lane_rate)) not in self._known_ways:
            legs, paths = (one.T if is_reversed else one for one in (instance.distances, self.paths))
            first = np.where(self.may_join, leg_rate * legs, np.inf)
            self._known_ways[key] = chained(*map(np.ascontiguousarray, (first, rated(paths, lane_rate))))
        return self._known_ways[key]


def rated(lengths: Floats, rate: float) -> Floats:
    """Multiply lengths by a rate. An infinite length stays infinite, even at rate 0."""
    return np.multiply(lengths, rate, out=np.full_like(lengths, np.inf), where=lengths < np.inf)
