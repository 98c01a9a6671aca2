"""Cheap proofs of infeasibility, worded for the person who set the limits."""

import numpy as np

from mzd.errors import counted, listing
from mzd.network.connectivity import Connectivity, least_max_lane
from mzd.network.problem import Problem
from mzd.network.reach import ROUNDING, Reach

DIRECT_ADVICE = "Setting direct_penalty would let such loads go point to point."


def obvious_infeasibility(problem: Problem) -> str | None:
    """Why the problem has no valid design, if a quick check can tell."""
    if cause := _impossible_hub_count(problem):
        return cause
    if problem.model.allows_direct:
        return None  # Sending everything direct is valid.
    for check in (_uncovered, _unconnected, _too_circuitous, _unbalanced, _overloaded):
        if cause := check(problem):
            return f"{cause} {DIRECT_ADVICE}"
    return None


def at_least(value: float) -> str:
    """Format a value with five significant digits, rounded up so that the value shown really suffices."""
    if value <= 0:
        return "0"
    step = 10.0 ** (np.floor(np.log10(value)) - 4)
    return f"{np.ceil(value / step / ROUNDING) * step:.5g}"


def _impossible_hub_count(problem: Problem) -> str | None:
    instance, n_hubs = problem.instance, problem.model.n_hubs
    if n_hubs is None:
        return None
    if n_hubs < (required := instance.required.sum()):
        return f"n_hubs={n_hubs} is fewer than the {required} required hubs."
    if n_hubs > (sites := (~instance.barred).sum()):
        return f"n_hubs={n_hubs} is more than the {sites} places that allow a hub."
    if n_hubs == 0 and instance.n_pairs and not problem.model.allows_direct:
        return f"n_hubs=0 leaves no hub to relay the loads. {DIRECT_ADVICE}"
    return None


def _uncovered(problem: Problem) -> str | None:
    """Why some place has no site for a hub within `max_local`, if one has none."""
    instance = problem.instance
    if not instance.barred.any():
        return None  # Each place may be its own hub.
    nodes = np.flatnonzero((instance.traffic > 0) & ~problem.may_join.any(axis=1))
    if not nodes.size:
        return None
    if instance.barred.all():
        return "Hubs are barred everywhere."
    legs = np.maximum(instance.distances[nodes], instance.distances.T[nodes])[:, ~instance.barred]
    return (
        f"No place that allows a hub is within max_local={problem.model.max_local:g} of "
        f"{listing(map(instance.label, nodes), 5, '; ')}. "
        f"max_local={at_least(legs.min(axis=1).max())} would reach one."
    )


def _unconnected(problem: Problem) -> str | None:
    """Why some pairs have no route with lanes within `max_lane`, if any have none."""
    instance, max_lane = problem.instance, problem.model.max_lane
    if max_lane is None or not (pairs := (network := Connectivity(problem, max_lane)).cut_off_pairs()).size:
        return None
    return (
        f"Lanes within max_lane={max_lane:g} leave "
        f"{listing(map(instance.label, network.cut_off_places()), 5, '; ')} cut off, so {len(pairs):,} of "
        f"the pairs have no route; max_lane={at_least(least_max_lane(problem))} would connect them."
    )


def _too_circuitous(problem: Problem) -> str | None:
    """Why some pairs cannot keep within `max_circuity` on their shortest routes, if any cannot."""
    instance, limit = problem.instance, problem.model.max_circuity
    if limit is None:
        return None
    routes = Reach(problem).shortest_routes
    pairs = np.flatnonzero(routes > problem.longest_routes * ROUNDING)
    if not pairs.size:
        return None
    circuities = routes[pairs] / instance.pair_distances[pairs] - 1
    return (
        f"Even with a hub wherever one is allowed, max_circuity={limit:g} is passed by the loads from "
        f"{listing(map(instance.pair_label, pairs[np.argsort(-circuities)]), 3, '; ')}. "
        f"They need max_circuity={at_least(circuities.max())} or more."
    )


def _unbalanced(problem: Problem) -> str | None:
    """Why some place fits in no zone within `max_imbalance`, if one does not."""
    instance, model = problem.instance, problem.model
    if not model.limits_imbalance or model.multiple_allocation:
        return None
    hopeless = np.zeros(instance.n_nodes, dtype=bool)
    for more, less in ((instance.sent, instance.received), (instance.received, instance.sent)):
        # A zone is within the limit only if these excesses sum to zero or less.
        excess = (1 - model.imbalance_ceiling) * more / ROUNDING - less
        negative_excess = np.minimum(excess, 0)
        best_zones = negative_excess @ problem.may_join + (excess - negative_excess)
        with_node = best_zones + np.where(
            np.eye(instance.n_nodes, dtype=bool), 0, (excess - negative_excess)[:, None]
        )
        hopeless |= (instance.traffic > 0) & ~(problem.may_join & (with_node <= 0)).any(axis=1)
    if not hopeless.any():
        return None
    places = (
        f"{instance.label(node)} (sends {instance.sent[node]:.6g}, receives {instance.received[node]:.6g})"
        for node in np.flatnonzero(hopeless)
    )
    return f"No zone within max_imbalance={model.max_imbalance:g} can hold {listing(places, 3, '; ')}."


def _overloaded(problem: Problem) -> str | None:
    """Why the zones' capacities cannot take the loads, if they plainly cannot."""
    instance, model = problem.instance, problem.model
    if not problem.has_capacities:
        return None
    # What must start in one zone: all loads of a node, or under multiple allocation those of a pair.
    blocks = instance.loads.max(axis=1) if model.multiple_allocation else instance.sent
    rooms = np.where(problem.may_join, problem.capacities, 0).max(axis=1)
    if (nodes := np.flatnonzero(blocks > rooms * ROUNDING)).size:
        places = (
            f"{instance.label(node)} ({blocks[node]:.6g}, where {rooms[node]:.6g} fit)"
            for node in nodes[np.argsort(-blocks[nodes], kind="stable")]
        )
        what = "the heaviest pair from" if model.multiple_allocation else "the loads from"
        return f"No zone's capacity admits {what} {listing(places, 3, '; ')}."
    capacities = np.sort(problem.capacities[~instance.barred])[::-1][: model.n_hubs]
    if (loads := instance.pair_loads.sum()) > capacities.sum() * ROUNDING:
        zones = counted(len(capacities), "zone")
        return f"The capacities of {zones} admit only {capacities.sum():.6g} of the {loads:.6g} loads."
    return None
