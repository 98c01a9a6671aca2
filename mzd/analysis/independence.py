"""Finds the instances that are the same network. They count only once in a test or an interval."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.analysis.codes import codes_of
from mzd.network.instance import Instance

# The columns that describe an instance's hauls, by which its network is recognised.
HAULS = ["n_nodes", "n_pairs", "point_to_point_mean", "point_to_point_max"]
_DIGITS = 9


def networks_of_runs(runs: pd.DataFrame, instances: pd.Series) -> pd.Series:
    """For each run, the number of the first of the `instances` that is the same network."""
    if not set(HAULS) <= set(runs.columns):
        return instances
    hauls = runs[HAULS].astype(float).groupby(instances).first().dropna()
    return instances.map(_first_alike(hauls)).fillna(instances).astype(int)


def networks_of_blocks(networks: pd.Series, blocks: pd.Series) -> pd.Series:
    """For each block of runs, a number that it shares with every block that has a network in common with it.

    A block has several networks when it compares the values of a setting such as `instance.n_nodes`.
    """
    rows, index = codes_of(blocks)
    own, size = networks.to_numpy(), networks.to_numpy().max(initial=0) + 1
    lowest = np.full(len(index), size)
    np.minimum.at(lowest, rows, own)
    differs = own != lowest[rows]
    links = scipy.sparse.coo_array((differs[differs], (own[differs], lowest[rows][differs])), (size, size))
    return pd.Series(scipy.sparse.csgraph.connected_components(links, directed=False)[1][lowest], index)


def networks_of_instances(instances: Iterable[Instance]) -> list[int]:
    """For each instance, the position of the first that is the same network."""
    hauls = pd.DataFrame(map(_hauls_of, instances), columns=HAULS)
    return _first_alike(hauls).tolist()


def _hauls_of(instance: Instance) -> tuple[float, ...]:
    """An instance's values for the columns in `HAULS`."""
    if not instance.n_pairs:
        return instance.n_nodes, 0, 0, 0
    mean = float(np.average(instance.pair_distances, weights=instance.pair_loads))
    return instance.n_nodes, instance.n_pairs, mean, instance.pair_distances.max()


def _first_alike(hauls: pd.DataFrame) -> pd.Series:
    """For each row, the index of the first row that is the same network.

    Instances are one network if their hauls are the same up to scale, whatever their hubs cost.
    """
    shape = (hauls["point_to_point_mean"] / hauls["point_to_point_max"]).fillna(0).round(_DIGITS)
    # Where all hauls are equally long the ratio is always 1, so their length is compared instead.
    shape = shape.mask(shape == 1, -hauls["point_to_point_max"])
    return hauls.index.to_series().groupby([hauls["n_nodes"], hauls["n_pairs"], shape]).transform("first")
