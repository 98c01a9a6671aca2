"""The random instances of the thesis (section V.A)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mzd.common.draws import Draws
from mzd.common.settings import (
    Count,
    Fraction,
    NonNegative,
    Positive,
    PositiveCount,
    checked,
    checked_together,
)
from mzd.errors import InputError
from mzd.instances.geometry import euclidean_distances
from mzd.instances.variations import varied
from mzd.network.instance import Instance, NodeCount


def _check_ranges(settings: Mapping[str, Any]) -> None:
    for name in ("demand", "hub_cost"):
        low, high = settings[f"min_{name}"], settings[f"max_{name}"]
        if low > high:
            raise InputError(f"min_{name}={low:g} is above max_{name}={high:g}.")


@checked_together(_check_ranges)
def random_instance(
    n_nodes: NodeCount = 20,
    side: Positive | None = None,
    density: Fraction = 0.2,
    seed: Count = 0,
    *,
    min_demand: PositiveCount = 1,
    max_demand: PositiveCount = 20,
    min_hub_cost: NonNegative = 1000.0,
    max_hub_cost: NonNegative = 2500.0,
    hubs: Path | None = None,
    resample: Count | None = None,
) -> Instance:
    """The thesis's recipe: points uniform in a square, and loads between some of the pairs.

    The same arguments give the same instance on every machine and in every release.

    Args:
        n_nodes: Number of places.
        side: Side of the square that they lie in. None: 24 times the root of n_nodes.
        density: Chance that an ordered pair has loads.
        seed: Picks the instance.
        min_demand: Fewest truckloads of a pair that has any.
        max_demand: Most truckloads of a pair.
        min_hub_cost: Least fixed cost of a hub.
        max_hub_cost: Greatest fixed cost of a hub.
        hubs: A plan, or a table of places: these hubs and no others.
        resample: A seed that draws each pair's loads again, by Poisson.
    """
    given = checked(random_instance, dict(locals()))
    _check_ranges(given)
    n = given["n_nodes"]
    uniform = Draws(given["seed"]).uniform
    points = uniform(n, 2) * (given["side"] or 24 * math.sqrt(n))
    hub_costs = given["min_hub_cost"] + uniform(n) * (given["max_hub_cost"] - given["min_hub_cost"])
    has_loads = uniform(n, n) < given["density"]
    np.fill_diagonal(has_loads, False)
    demands = given["min_demand"] + np.floor(uniform(n, n) * (given["max_demand"] - given["min_demand"] + 1))
    instance = Instance(euclidean_distances(points), has_loads * demands, hub_costs, points=points)
    return varied(instance, given["hubs"], given["resample"])
