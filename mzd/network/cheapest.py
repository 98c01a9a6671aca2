"""The cheapest way of each pair through given hubs, under multiple allocation."""

import numpy as np

from mzd.network.arrays import Ints, row_starts
from mzd.network.design import NO_HUB, Design
from mzd.network.paths import path_lengths
from mzd.network.problem import Problem
from mzd.network.reach import rated


def cheapest_routes(problem: Problem, hubs: Ints) -> Design:
    """The best design with these hubs, unless pairs are coupled. A pair without a valid route goes direct."""
    instance, model = problem.instance, problem.model
    paths, starts = path_lengths(problem.lane_lengths(hubs)), row_starts(instance.origins, instance.n_nodes)
    local = problem.may_join[:, hubs]
    pickups, deliveries = (
        np.where(local, legs, np.inf) for legs in (instance.distances[:, hubs], instance.distances[hubs].T)
    )
    lane_rates, delivery_rates = rated(paths, model.lane_rate), rated(deliveries, model.delivery_rate)
    ends = np.full((2, instance.n_pairs), NO_HUB)
    for origin in np.flatnonzero((instance.sent > 0) & local.any(axis=1)):
        pairs, firsts = np.arange(starts[origin], starts[origin + 1]), np.flatnonzero(local[origin])
        destinations, legs = instance.destinations[pairs], pickups[origin, firsts, None]
        onward = model.pickup_rate * legs + lane_rates[firsts]
        if model.minds_circuity:
            lengths = legs + paths[firsts] + deliveries[destinations, None]
            allowed = np.isfinite(lengths) & (lengths <= problem.longest_routes[pairs, None, None])
            detours = np.maximum(
                np.where(allowed, lengths, 0) - instance.pair_distances[pairs, None, None], 0
            )
            onward = np.where(allowed, onward + problem.detour_rates[pairs, None, None] * detours, np.inf)
        rates = onward.min(axis=-2) + delivery_rates[destinations]
        best_firsts = np.broadcast_to(onward.argmin(axis=-2), rates.shape)
        rows, lasts = np.arange(len(pairs)), rates.argmin(axis=1)
        costs = instance.pair_loads[pairs] * rates[rows, lasts]
        relayed = np.isfinite(costs) & (costs <= problem.direct_costs[pairs])
        ends[:, pairs[relayed]] = hubs[np.stack([firsts[best_firsts[rows, lasts]], lasts])[:, relayed]]
    return Design.routed(hubs, *ends)
