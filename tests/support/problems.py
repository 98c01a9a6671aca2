"""Seeded random problems that mix every model setting and the awkward cases."""

import dataclasses

import numpy as np

import mzd


def random_problem(seed, n_nodes=None, most_pairs=None):
    random = np.random.default_rng(seed)

    def sometimes(chance, value, otherwise=None):
        return value if random.random() < chance else otherwise

    n = n_nodes or int(random.integers(1, 6))
    points = random.integers(0, 12, (n, 2)) * 5.0
    if n > 1 and random.random() < 0.2:
        points[1] = points[0]
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    distances *= sometimes(0.4, random.uniform(0.7, 1.5, (n, n)), 1)
    loads = random.integers(1, 20, (n, n)) * (random.random((n, n)) < random.choice([0, 0.3, 0.5, 0.5, 0.9]))
    if random.random() < 0.6:
        np.fill_diagonal(loads, 0)
    direct_penalty = sometimes(0.35, random.choice([0.0, 1.0, 1.5, 2.0, 4.0]))
    if direct_penalty is not None and most_pairs:
        loads.ravel()[random.permutation(np.flatnonzero(loads))[most_pairs:]] = 0
    rules = random.random(n) if random.random() < 0.35 else np.full(n, 0.5)
    hub_costs = random.uniform(0, 400, n) * random.choice([0, 0.2, 1, 1, 4])
    instance = mzd.Instance(
        distances, loads, hub_costs, required=rules < 0.15, barred=rules > 0.8, points=points
    )
    rates = {
        f"{leg}_rate": sometimes(0.3, random.choice([0, 0.5, 0.75, 3]), 1)
        for leg in ("pickup", "lane", "delivery")
    }
    model = mzd.Model(
        max_local=sometimes(0.6, random.choice([0, 15, 25, 40])),
        max_lane=sometimes(0.6, random.choice([25, 35, 50])),
        max_circuity=sometimes(0.4, random.choice([0, 0.2, 0.6, 2.5])),
        max_imbalance=sometimes(0.4, random.choice([0, 0.3, 0.5, 0.75, 1])),
        direct_penalty=direct_penalty,
        hub_cost_scale=sometimes(0.2, 3, 1),
        n_hubs=sometimes(0.25, int(random.integers(0, n + 1))),
        **rates,
    )
    return mzd.Problem(instance, model)


def extended_problem(seed, n_nodes=None, most_pairs=None):
    """As `random_problem`, with the settings beyond the thesis's final model too."""
    random = np.random.default_rng([seed, 1])
    plain = random_problem(seed, n_nodes, most_pairs)
    instance, n = plain.instance, plain.instance.n_nodes
    settings = {
        "allocation": "multiple",
        "zone_capacity": random.choice([0.3, 0.5, 0.8]) * instance.loads.sum(),
        "imbalance_weight": random.choice([2, 10, 60]),
        "circuity_weight": random.choice([3, 20, 200]),
    }
    chances = {"allocation": 0.6, "zone_capacity": 0.25}
    chosen = {name: value for name, value in settings.items() if random.random() < chances.get(name, 0.3)}
    loads = instance.loads.copy()
    if most_pairs:
        loads.ravel()[random.permutation(np.flatnonzero(loads))[most_pairs:]] = 0
    if "zone_capacity" in chosen:
        chosen["zone_capacity"] *= loads.sum() / max(instance.loads.sum(), 1)
    own = np.where(random.random(n) < 0.7, np.floor(random.random(n) * loads.sum()), np.inf)
    instance = mzd.Instance(
        instance.distances,
        loads,
        instance.hub_costs,
        required=instance.required,
        barred=instance.barred,
        points=instance.points,
        zone_capacities=own if random.random() < 0.2 else None,
    )
    return mzd.Problem(instance, dataclasses.replace(plain.model, **chosen))


def thesis_problem(n_nodes=20, seed=0, **settings):
    model = mzd.Model(**{"max_local": 35, "max_lane": 60} | settings)
    return mzd.Problem(mzd.random_instance(n_nodes, seed=seed), model)
