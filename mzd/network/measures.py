"""The measures that every result carries. docs/model.md defines them."""

import numpy as np

from mzd.network.arrays import Floats
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.network.routing import Routing, imbalances

COSTS = ("hub_cost", "local_cost", "lane_cost", "direct_cost")
_SPREADS = ("local", "lane", "point_to_point", "circuity", "imbalance", "boundary_imbalance")
MEASURES = (
    "n_hubs",
    *COSTS,
    *(f"{name}_{statistic}" for name in _SPREADS for statistic in ("mean", "max")),
    "relays_mean",
    "direct_share",
    "empty_share",
)

Measures = dict[str, float | None]


def costs(problem: Problem, design: Design, routing: Routing) -> dict[str, float]:
    """The four parts of the objective."""
    model, direct = problem.model, design.direct_pairs
    local_rates = model.pickup_rate * routing.pickups + model.delivery_rate * routing.deliveries
    # Forbidden direct loads are priced at rate 1, so that the violated design still has a cost.
    penalty = 1.0 if model.direct_penalty is None else model.direct_penalty
    direct_distance = (problem.instance.pair_loads[direct] * problem.instance.pair_distances[direct]).sum()
    return {
        "hub_cost": float(problem.hub_costs[design.hubs].sum()),
        "local_cost": float((routing.loads * local_rates).sum()),
        "lane_cost": model.lane_rate * float((routing.loads * routing.lane_distances).sum()),
        "direct_cost": penalty * float(direct_distance),
    }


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
    relayed = routing.loads.sum()
    return {
        "n_hubs": len(design.hubs),
        **costs(problem, design, routing),
        **_spread("local", legs[legs > 0], leg_loads[legs > 0]),
        **_spread("lane", routing.lanes[used], routing.lane_loads[used]),
        **_spread("point_to_point", instance.pair_distances, instance.pair_loads),
        **_spread("circuity", routing.lengths[apart] / straight[apart] - 1, routing.loads[apart]),
        **_spread_over_zones("imbalance", routing.zone_loads),
        **_spread_over_zones("boundary_imbalance", crossing),
        "relays_mean": _ratio(relayed + routing.lane_loads.sum(), relayed),
        "direct_share": _ratio(instance.pair_loads[design.direct_pairs].sum(), instance.pair_loads.sum()),
        "empty_share": _empty_share(problem, routing),
    }


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def _spread(name: str, values: Floats, weights: Floats) -> Measures:
    return {
        f"{name}_mean": _ratio((values * weights).sum(), weights.sum()),
        f"{name}_max": float(values.max()) if values.size else None,
    }


def _spread_over_zones(name: str, zone_loads: Floats) -> Measures:
    values = imbalances(zone_loads)
    values = values[~np.isnan(values)]
    return _spread(name, values, np.ones(len(values)))


def _empty_share(problem: Problem, routing: Routing) -> float | None:
    distances, n = problem.instance.distances, problem.instance.n_nodes
    hubs = routing.hubs
    nodes = np.flatnonzero(routing.zone_of >= 0)
    own_hubs = hubs[routing.zone_of[nodes]]
    surplus = np.bincount(routing.origins, routing.loads, n) - np.bincount(
        routing.destinations, routing.loads, n
    )
    way_back = np.where(surplus[nodes] > 0, distances[own_hubs, nodes], distances[nodes, own_hubs])
    lane_shortfall = np.maximum(routing.lane_loads.T - routing.lane_loads, 0)
    empty = (np.abs(surplus[nodes]) * way_back).sum() + (
        lane_shortfall * distances[hubs[:, None], hubs]
    ).sum()
    return _ratio(empty, empty + (routing.loads * routing.lengths).sum())
