"""The measures that every result carries. docs/model.md defines them."""

import numpy as np

from mzd.common import columns
from mzd.network.arrays import Floats
from mzd.network.design import Design
from mzd.network.driving import driving_measures
from mzd.network.problem import Problem
from mzd.network.routing import Routing, imbalances

_HAULING_COSTS = ("hub_cost", "local_cost", "lane_cost", "direct_cost")
WEIGHTED_COSTS = ("imbalance_cost", "circuity_cost")
COSTS = (*_HAULING_COSTS, *WEIGHTED_COSTS)
MEASURES = columns.names("measure", "driving")

Measures = dict[str, float | None]


def costs(problem: Problem, design: Design, routing: Routing) -> dict[str, float]:
    """The six parts of the objective."""
    model, direct = problem.model, design.direct_pairs
    local_rates = model.pickup_rate * routing.pickups + model.delivery_rate * routing.deliveries
    # Forbidden direct loads are priced at rate 1, so that the invalid design still has a cost.
    penalty = 1.0 if model.direct_penalty is None else model.direct_penalty
    direct_distance = (problem.instance.pair_loads[direct] * problem.instance.pair_distances[direct]).sum()
    return {
        "hub_cost": float(problem.hub_costs[design.hubs].sum()),
        "local_cost": float((routing.loads * local_rates).sum()),
        "lane_cost": model.lane_rate * float((routing.loads * routing.lane_distances).sum()),
        "direct_cost": penalty * float(direct_distance),
        "imbalance_cost": model.imbalance_weight and model.imbalance_weight * _unbalanced_loads(routing),
        "circuity_cost": model.circuity_weight and _circuity_cost(problem, routing),
    }


def _unbalanced_loads(routing: Routing) -> float:
    return float(np.abs(routing.zone_loads.sum(axis=1) - routing.zone_loads.sum(axis=0)).sum())


def _circuity_cost(problem: Problem, routing: Routing) -> float:
    detours = np.maximum(routing.lengths - problem.instance.pair_distances[routing.pairs], 0)
    return float((routing.loads * problem.detour_rates[routing.pairs] * detours).sum())


def measure(problem: Problem, design: Design, routing: Routing) -> Measures:
    """Every measure of a design whose loads all have a route. One with nothing to measure is `None`."""
    instance = problem.instance
    legs = np.concatenate([routing.pickups, routing.deliveries])
    leg_loads = np.concatenate([routing.loads, routing.loads])
    used = routing.lane_loads > 0
    straight = instance.pair_distances[routing.pairs]
    apart = straight > 0
    crossing = routing.zone_loads.copy()
    np.fill_diagonal(crossing, 0)
    relayed, parts = routing.loads.sum(), costs(problem, design, routing)
    direct_costs = problem.model.lane_rate * instance.pair_loads * instance.pair_distances
    return {
        "n_hubs": len(design.hubs),
        **parts,
        "operating_cost": parts["hub_cost"]
        + parts["local_cost"]
        + parts["lane_cost"]
        + float(direct_costs[design.direct_pairs].sum()),
        "point_to_point_cost": float(direct_costs.sum()),
        **_mean_and_max("local", legs[legs > 0], leg_loads[legs > 0]),
        **_mean_and_max("lane", routing.lanes[used], routing.lane_loads[used]),
        **_mean_and_max("point_to_point", instance.pair_distances, instance.pair_loads),
        **_mean_and_max("circuity", routing.lengths[apart] / straight[apart] - 1, routing.loads[apart]),
        **_imbalance_mean_and_max("imbalance", routing.zone_loads),
        **_imbalance_mean_and_max("boundary_imbalance", crossing),
        "relays_mean": _ratio(relayed + routing.lane_loads.sum(), relayed),
        "direct_share": _ratio(instance.pair_loads[design.direct_pairs].sum(), instance.pair_loads.sum()),
        "empty_share": _empty_share(problem, routing),
        **driving_measures(problem, design, routing),
    }


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def _mean_and_max(name: str, values: Floats, weights: Floats) -> Measures:
    """The weighted mean and the maximum of the values, as the measures `name`_mean and `name`_max."""
    return {
        f"{name}_mean": _ratio((values * weights).sum(), weights.sum()),
        f"{name}_max": float(values.max()) if values.size else None,
    }


def _imbalance_mean_and_max(name: str, zone_loads: Floats) -> Measures:
    values = imbalances(zone_loads)
    values = values[~np.isnan(values)]
    return _mean_and_max(name, values, np.ones(len(values)))


def _empty_share(problem: Problem, routing: Routing) -> float | None:
    """The share of the distance on relay legs that is driven empty, if each driver shuttles on one leg."""
    distances, hubs = problem.instance.distances, routing.hubs
    surpluses = np.subtract(*routing.local_loads)
    nodes, zones = np.nonzero(surpluses)
    surplus = surpluses[nodes, zones]
    way_back = np.where(surplus > 0, distances[hubs[zones], nodes], distances[nodes, hubs[zones]])
    lane_shortfall = np.maximum(routing.lane_loads.T - routing.lane_loads, 0)
    empty = (np.abs(surplus) * way_back).sum() + (lane_shortfall * distances[hubs[:, None], hubs]).sum()
    return _ratio(empty, empty + (routing.loads * routing.lengths).sum())
