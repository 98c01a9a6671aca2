"""Models with terms that mzd does not ship, and an enumeration of all designs with stated routes."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pulp

import mzd


@dataclass(frozen=True, kw_only=True)
class Busy(mzd.Model):
    """A lane carries at most `lane_capacity` loads, and each visit to a hub costs `handling`, or earns it."""

    lane_capacity: float = 50
    handling: float = 0

    def costs(self, flows):
        return {"handling_cost": self.handling * flows.hub_loads.sum()}

    def violations(self, flows):
        return {"lane_capacity": np.maximum(flows.lane_loads - self.lane_capacity, 0).sum()}

    def measures(self, flows):
        return {"busiest_lane": flows.lane_loads.max()}

    def formulate(self, program):
        program.add_cost(self.handling * pulp.lpSum(program.hub_loads))
        for lane in program.lanes:
            program.lp += program.lane_loads[lane] <= self.lane_capacity


@dataclass(frozen=True, kw_only=True)
class FullLanes(mzd.Model):
    """A lane that is used carries at least `least_loads`."""

    least_loads: float = 20

    def violations(self, flows):
        used = flows.lane_loads[flows.lane_loads > 0]
        return {"least_loads": np.maximum(self.least_loads - used, 0).sum()}

    def formulate(self, program):
        for lane in program.lanes:
            for pair in range(program.problem.instance.n_pairs):
                program.lp += program.lane_loads[lane] >= self.least_loads * program.uses_lane[pair, *lane]


@dataclass(frozen=True, kw_only=True)
class ShortRoutes(mzd.Model):
    """Each unit of a route's length beyond `free_length` costs `overtime`, and each direct pair a `fee`."""

    free_length: float = 60
    overtime: float = 30
    fee: float = 200

    def costs(self, flows):
        overtime = self.overtime * np.maximum(flows.lengths - self.free_length, 0).sum()
        return {"overtime_cost": overtime, "fee_cost": self.fee * flows.is_direct.sum() + 7}

    def formulate(self, program):
        for pair, length in enumerate(program.lengths):
            excess = program.lp.add_variable(f"excess_{pair}", 0)
            program.lp += length - self.free_length <= excess
            program.add_cost(self.overtime * excess + self.fee * program.is_direct[pair])
        program.add_cost(7)


@dataclass(frozen=True, kw_only=True)
class LargeZones(mzd.Model):
    """Under single allocation, a zone has at least `least_nodes`."""

    least_nodes: int = 2

    def violations(self, flows):
        sizes = np.bincount(flows.hub_of[flows.hub_of >= 0], minlength=len(flows.hub_of))
        return {"least_nodes": np.maximum(self.least_nodes - sizes[flows.is_hub], 0).sum()}

    def formulate(self, program):
        nodes = range(program.problem.instance.n_nodes)
        for hub in nodes:
            size = pulp.lpSum(program.in_zone[node, hub] for node in nodes)
            program.lp += size >= self.least_nodes * program.is_hub[hub]


def least_cost(problem):
    """The least cost over every set of hubs and every choice of routes, by the evaluator."""
    instance, least = problem.instance, math.inf
    for hubs in _subsets(np.flatnonzero(~instance.barred).tolist()):
        paths = [path for subset in _subsets(hubs) for path in itertools.permutations(subset)]
        paths = [path for path in paths if all(problem.has_lane[lane] for lane in itertools.pairwise(path))]
        choices = [
            [path for path in paths if _may_take(problem, path, *ends)]
            for ends in zip(instance.origins, instance.destinations, strict=True)
        ]
        for routes in itertools.product(*choices):
            least = min(
                least, mzd.evaluate(problem, mzd.Design.with_routes(problem, hubs, routes)).valid_cost
            )
    return least


def _subsets(items):
    return [list(subset) for size in range(len(items) + 1) for subset in itertools.combinations(items, size)]


def _may_take(problem, path, origin, destination):
    if not path:
        return problem.model.allows_direct
    return problem.may_join[origin, path[0]] and problem.may_join[destination, path[-1]]
