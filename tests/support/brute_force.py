"""The model written a second time, in plain loops that share no code with the product."""

import itertools
import math


def _within(value, limit):
    return limit is None or value <= limit * (1 + 1e-9) + 1e-12


def _paths(distances, hubs, max_lane):
    paths = {
        (a, b): distances[a][b] if _within(distances[a][b], max_lane) else math.inf
        for a in hubs
        for b in hubs
    }
    for via, a, b in itertools.product(hubs, repeat=3):
        paths[a, b] = min(paths[a, b], paths[a, via] + paths[via, b])
    return paths


def _pairs(instance):
    return [(i, j) for i, j in itertools.product(range(instance.n_nodes), repeat=2) if instance.loads[i, j]]


def _is_local(problem, node, hub):
    d = problem.instance.distances
    return _within(max(d[node, hub], d[hub, node]), problem.model.max_local)


def _hub_cost(problem, hubs):
    instance, model = problem.instance, problem.model
    broken = [instance.barred[k] if k in hubs else instance.required[k] for k in range(instance.n_nodes)]
    if any(broken) or model.n_hubs not in (None, len(hubs)):
        return math.inf
    return model.hub_cost_scale * sum(instance.hub_costs[hub] for hub in hubs)


def _way_cost(problem, paths, pair, ends):
    """`ends` are the first and last hub, or None for going direct."""
    model, d, (i, j) = problem.model, problem.instance.distances, pair
    load = problem.instance.loads[i, j]
    if ends is None:
        return math.inf if model.direct_penalty is None else load * model.direct_penalty * d[i, j]
    (first, last), path = ends, paths.get(ends, math.inf)
    if path == math.inf or not (_is_local(problem, i, first) and _is_local(problem, j, last)):
        return math.inf
    circuity = (d[i, first] + path + d[last, j]) / d[i, j] - 1 if d[i, j] else 0
    if not _within(circuity, model.max_circuity):
        return math.inf
    rate = model.pickup_rate * d[i, first] + model.lane_rate * path + model.delivery_rate * d[last, j]
    return load * (rate + model.circuity_weight * max(circuity, 0))


def _zone_cost(problem, hubs, ways):
    instance, model, cost = problem.instance, problem.model, 0
    for hub in hubs:
        out, into = (
            sum(instance.loads[pair] for pair, ends in ways.items() if ends and ends[side] == hub)
            for side in (0, 1)
        )
        if (out or into) and not _within(abs(out - into) / max(out, into), model.max_imbalance):
            return math.inf
        if not (_within(out, model.zone_capacity) and _within(out, instance.zone_capacities[hub])):
            return math.inf
        cost += model.imbalance_weight * abs(out - into)
    return cost


def price_ways(problem, hubs, ways):
    """The cost of hubs and of each (origin, destination) pair's ends; infinite if that is invalid."""
    if (cost := _hub_cost(problem, hubs)) == math.inf:
        return cost
    paths = _paths(problem.instance.distances.tolist(), hubs, problem.model.max_lane)
    cost += sum(_way_cost(problem, paths, pair, ends) for pair, ends in ways.items())
    return cost + _zone_cost(problem, hubs, ways) if cost < math.inf else cost


def price(problem, hub_of, direct=()):
    """The cost of a design, infinite if it is invalid. `direct` holds (origin, destination) pairs."""
    hubs = [node for node, hub in enumerate(hub_of) if hub == node]
    if any(
        hub >= 0 and not (hub in hubs and _is_local(problem, node, hub)) for node, hub in enumerate(hub_of)
    ):
        return math.inf
    ways = {(i, j): None if (i, j) in direct else (hub_of[i], hub_of[j]) for i, j in _pairs(problem.instance)}
    return price_ways(problem, hubs, ways)


def subsets(items):
    return itertools.chain.from_iterable(
        itertools.combinations(items, size) for size in range(len(items) + 1)
    )


def _optimum_with_hubs(problem, hubs, ceiling):
    """Under multiple allocation: every combination of ways, but those that already cost `ceiling`."""
    pairs, paths = _pairs(problem.instance), _paths(problem.instance.distances, hubs, problem.model.max_lane)
    options = [[(_way_cost(problem, paths, pair, ends), ends) for ends in (None, *paths)] for pair in pairs]

    def extend(cost, chosen, best):
        if cost >= best:
            return best
        if len(chosen) == len(pairs):
            return min(best, cost + _zone_cost(problem, hubs, dict(zip(pairs, chosen, strict=True))))
        for more, ends in options[len(chosen)]:
            best = extend(cost + more, [*chosen, ends], best)
        return best

    return extend(_hub_cost(problem, hubs), [], ceiling)


def optimum(problem):
    nodes, best = range(problem.instance.n_nodes), math.inf
    choices = [()] if problem.model.direct_penalty is None else list(subsets(_pairs(problem.instance)))
    for hubs in subsets(nodes):
        if problem.model.allocation == "multiple":
            best = _optimum_with_hubs(problem, hubs, best)
        elif _hub_cost(problem, hubs) < best:
            zonings = itertools.product(*([node] if node in hubs else [-1, *hubs] for node in nodes))
            best = min(best, *(price(problem, hub_of, direct) for hub_of in zonings for direct in choices))
    return best
