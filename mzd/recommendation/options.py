"""Sums up the simulations of the options, and picks those that deserve more seeds."""

import numpy as np
import pandas as pd

from mzd.simulation import MEASURES, night_prices

POINT_TO_POINT = "point to point"
# An option stays in the race while it is within so many standard errors of the leader.
_STANDARD_ERRORS = 2.5


def summed_up(simulations: pd.DataFrame) -> pd.DataFrame:
    """A row for each option, the cheapest first, from rows with an `option`, a `seed` and the measures.

    `money` is the cost without that of the nights. An option `is_undominated` if no other has less of that
    and fewer nights.
    """
    groups = simulations.groupby("option", sort=False)
    table = groups[list(MEASURES)].mean().assign(seeds=groups.size())
    table["money"] = table["cost"] - table["cost_of_nights"]
    table["night_price"] = night_prices(table, table.loc[POINT_TO_POINT])
    points = table[["money", "nights_per_period"]].to_numpy()
    is_beaten = (points <= points[:, None]).all(axis=2) & (points < points[:, None]).any(axis=2)
    return table.assign(is_undominated=~is_beaten.any(axis=1)).sort_values("cost", kind="stable")


def contenders(simulations: pd.DataFrame, options: pd.Index, most: int) -> list[str]:
    """Those of the `options` that might be the cheapest of them, the likeliest first.

    All options get the same loads for a seed, so only what is left after the seeds' own effect is chance.
    """
    costs = simulations.pivot_table("cost", "seed", "option").reindex(columns=options).dropna()
    means = costs.mean().sort_values(kind="stable")
    if min(costs.shape) < 2:
        return list(means.index[:most])
    chance = costs.sub(costs.mean(axis=1), axis=0) - (costs.mean() - means.mean())
    variance = np.square(chance.to_numpy()).sum() / np.prod(np.subtract(costs.shape, 1))
    margin = _STANDARD_ERRORS * np.sqrt(2 * variance / len(costs))
    return list(means.index[means <= means.iloc[0] + margin][:most])
