"""Random networks shaped like a carrier's. The constants are fitted to a US freight broker's 931 places."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from mzd.common.draws import Draws
from mzd.common.settings import Count, NonNegative, Positive, checked
from mzd.instances.geometry import euclidean_distances
from mzd.instances.variations import varied
from mzd.network.arrays import Flags, Floats, read_only, row_blocks
from mzd.network.instance import Instance, NodeCount

# A busy east, a thin middle and a far coast: the share of places, then a corner and the size in miles.
_REGIONS = np.array(
    [(0.72, 1350, 100, 1150, 950), (0.16, 300, 100, 1050, 950), (0.12, 0, 200, 300, 1000)], dtype=float
)
_PLACES_A_CITY, _SHARE_IN_CITIES, _CITY_MILES = 14, 0.52, 30
_ONLY_SEND, _ONLY_RECEIVE = 0.29, 0.55
# The heaviest share q of the pairs has the share q ** _CONCENTRATION of the loads.
_LOADS_A_PAIR, _CONCENTRATION = 3.3, 0.22


def carrier_instance(
    n_nodes: NodeCount = 200,
    seed: Count = 0,
    *,
    pairs_per_node: Positive = 1.54,
    hub_cost: NonNegative = 20000.0,
    hubs: Path | None = None,
    resample: Count | None = None,
) -> Instance:
    """Places in clusters across a country of 2,500 by 1,200 miles, with few pairs and some of them heavy.

    Most places only send or only receive, and each has a pair, however low `pairs_per_node` is.

    Args:
        n_nodes: Number of places.
        seed: Picks the instance.
        pairs_per_node: Pairs with loads for each place. At least one a place, and at most every sender
            to every receiver.
        hub_cost: Cost of a hub at any place.
        hubs: A plan, or a table of places: these hubs and no others.
        resample: A seed that draws each pair's loads again, by Poisson.
    """
    given = checked(carrier_instance, dict(locals()))
    n, draws = given["n_nodes"], Draws(given["seed"])
    points = _places(draws, n)
    distances = read_only(euclidean_distances(points))
    pairs = np.nonzero(_pairs(draws, distances, round(given["pairs_per_node"] * n)))
    loads = csr_array((_loads(draws, distances[pairs]), pairs), shape=(n, n))
    instance = Instance(distances, loads, given["hub_cost"], points=points, units="miles")
    return varied(instance, given["hubs"], given["resample"])


def _scattered(draws: Draws, count: int) -> Floats:
    regions = _REGIONS[draws.positions(_REGIONS[:, 0], count)]
    return regions[:, 1:3] + draws.uniform(count, 2) * regions[:, 3:]


def _places(draws: Draws, n: int) -> Floats:
    cities = _scattered(draws, n // _PLACES_A_CITY + 1)
    city_of = draws.positions(1 / (np.arange(len(cities)) + 4), n)
    offsets = _CITY_MILES * (draws.uniform(n, 2) - draws.uniform(n, 2)) * (0.3 + 2 * draws.uniform(n, 1))
    return np.where(draws.uniform(n, 1) < _SHARE_IN_CITIES, cities[city_of] + offsets, _scattered(draws, n))


def _pairs(draws: Draws, distances: Floats, wanted: int) -> Flags:
    """Draw the pairs that have loads, as flags for each origin and destination.

    A few plants and warehouses have most of the partners, and a haul is likelier the shorter it is.
    """
    n = len(distances)
    ranks = (draws.order(n) + 0.5) / n
    sends, receives = ranks >= _ONLY_RECEIVE, ranks < 1 - _ONLY_SEND
    sizes = 1 / (0.02 + draws.uniform(2, n)) ** 2 + 8
    appeal = np.empty((n, n))
    for rows in row_blocks(n):
        hauls = distances[rows]
        appeal[rows] = hauls / (hauls + 60) / (hauls + 330) ** 2 * (sends * sizes[0])[rows, None]
    appeal *= receives * np.sqrt(sizes[1])
    chosen = np.zeros((n, n), dtype=bool)
    for appeals, taken in ((appeal.T, chosen.T), (appeal, chosen)):
        for node in np.flatnonzero(appeals.any(axis=1) & ~taken.any(axis=1)):
            taken[node, draws.positions(appeals[node], 1)] = True
    while (missing := wanted - chosen.sum()) > 0:
        appeal[chosen] = 0
        if not appeal.any():
            break
        chosen.flat[draws.positions(appeal.ravel(), missing)] = True
    return chosen


def _loads(draws: Draws, hauls: Floats) -> Floats:
    """Draw the loads of pairs with these distances. Heavy pairs tend to be short."""
    count = len(hauls)
    shares = np.diff(np.linspace(0, 1, count + 1) ** _CONCENTRATION)
    loads = np.empty(count)
    heaviest_first = np.argsort(draws.uniform(count) * np.sqrt(hauls + 100), kind="stable")
    loads[heaviest_first] = np.maximum(np.round(shares * _LOADS_A_PAIR * count), 1)
    return loads
