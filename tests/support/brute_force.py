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


def price(problem, hub_of, direct=()):
    """The cost of a design, infinite if it is invalid. `direct` holds (origin, destination) pairs."""
    instance, model = problem.instance, problem.model
    d, loads, nodes = instance.distances.tolist(), instance.loads.tolist(), range(instance.n_nodes)
    hubs = [node for node in nodes if hub_of[node] == node]
    if model.n_hubs not in (None, len(hubs)) or (direct and model.direct_penalty is None):
        return math.inf
    for node, hub in enumerate(hub_of):
        if instance.barred[node] if node == hub else instance.required[node]:
            return math.inf
        if hub >= 0 and not (hub in hubs and _within(max(d[node][hub], d[hub][node]), model.max_local)):
            return math.inf
    paths = _paths(d, hubs, model.max_lane)
    cost = model.hub_cost_scale * sum(instance.hub_costs[hub] for hub in hubs)
    sent, received = dict.fromkeys(hubs, 0), dict.fromkeys(hubs, 0)
    for i, j in itertools.product(nodes, repeat=2):
        if (i, j) in direct:
            cost += loads[i][j] * model.direct_penalty * d[i][j]
        elif loads[i][j]:
            first, last = hub_of[i], hub_of[j]
            if (path := paths.get((first, last), math.inf)) == math.inf:
                return math.inf
            if d[i][j] and not _within((d[i][first] + path + d[last][j]) / d[i][j] - 1, model.max_circuity):
                return math.inf
            rate = model.pickup_rate * d[i][first] + model.lane_rate * path + model.delivery_rate * d[last][j]
            cost += loads[i][j] * rate
            sent[first] += loads[i][j]
            received[last] += loads[i][j]
    for out, into in zip(sent.values(), received.values(), strict=True):
        if (out or into) and not _within(abs(out - into) / max(out, into), model.max_imbalance):
            return math.inf
    return cost


def subsets(items):
    return itertools.chain.from_iterable(
        itertools.combinations(items, size) for size in range(len(items) + 1)
    )


def optimum(problem):
    instance = problem.instance
    nodes = range(instance.n_nodes)
    pairs = [(i, j) for i in nodes for j in nodes if instance.loads[i, j]]
    choices = [()] if problem.model.direct_penalty is None else list(subsets(pairs))
    return min(
        price(problem, hub_of, direct)
        for hubs in subsets(nodes)
        for hub_of in itertools.product(*([node] if node in hubs else [-1, *hubs] for node in nodes))
        for direct in choices
    )
