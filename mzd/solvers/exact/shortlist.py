"""The few sites on which a very large relaxation is solved at first.

Sites close to each other serve much alike. So the cuts and duals found on a shortlist nearly suit all sites,
and take a tenth of the time. The bound is always computed over all sites, so it stays valid.
"""

import numpy as np

from mzd.network.arrays import Flags
from mzd.network.design import Design
from mzd.solvers.exact.relaxation import Relaxation
from mzd.solvers.formulation.zoning import Zoning

# The shares of the sites that are spread over the map, and that each round adds for their low reduced cost.
_SPREAD, _PRICED = 0.1, 0.015
_LEAST_OPEN = 0.01


class Shortlist:
    """The hubs of a valid design and sites spread between them, most densely where there are many loads."""

    def __init__(self, zoning: Zoning, design: Design) -> None:
        instance, sites = zoning.problem.instance, np.flatnonzero(zoning.hub_columns >= 0)
        self._hub_columns, self._spread = zoning.hub_columns[sites], np.isin(sites, design.hubs)
        weights = instance.traffic[sites] ** 0.25
        nearest = instance.distances[np.ix_(design.hubs, sites)].min(axis=0, initial=instance.distances.max())
        for _ in range(int(_SPREAD * len(sites)) - len(design.hubs)):
            self._spread[farthest := (nearest * weights).argmax()] = True
            nearest = np.minimum(nearest, instance.distances[sites[farthest], sites])

    def columns(self, relaxation: Relaxation) -> Flags:
        """Flag the columns that need only these sites, those in use, and the most promising others."""
        listed = self._spread | (relaxation.values[self._hub_columns] > _LEAST_OPEN)
        gains = np.where(listed, np.inf, relaxation.gains()[self._hub_columns])
        listed[np.argsort(gains, kind="stable")[: int(_PRICED * len(listed))]] = True
        columns = np.ones(len(relaxation.alive), dtype=bool)
        columns[self._hub_columns[~listed]] = False
        for dependants, needed in relaxation.implications:
            columns[dependants] &= columns[needed]
        return columns
