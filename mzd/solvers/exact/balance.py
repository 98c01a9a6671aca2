"""Cuts that enforce the imbalance limit on whole nodes, for models without direct dispatch.

The relaxation balances a zone with small fractions of its neighbours. With few nodes in a hub's reach, the
sets of whole nodes that balance can be listed, and the point can be cut off from their cone.
"""

import functools

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.network.arrays import Floats
from mzd.solvers.formulation.integer_program import Rows, Terms
from mzd.solvers.formulation.zoning import Zoning

_MOST_LISTED = 13
_NEGLIGIBLE = 1e-2


def balance_cuts(zoning: Zoning, point: Floats, prices: Floats) -> Rows:
    """For each hub, a cut that separates the point from the zones that balance, if one is found.

    `prices` are the rise in the bound if a column is 1, and infinite for the columns that are ruled out.
    Among nodes with equal shares, the cheaper ones are listed first.
    """
    instance, share = zoning.problem.instance, 1 - zoning.problem.model.imbalance_ceiling
    excesses = np.stack(
        [share * instance.sent - instance.received, share * instance.received - instance.sent]
    )
    terms: list[Terms] = []
    for hub in np.flatnonzero(np.append(point, 0)[zoning.hub_columns] > _NEGLIGIBLE):
        nodes = np.flatnonzero(np.append(prices, np.inf)[zoning.column_of[:, hub]] < np.inf)
        nodes = nodes[nodes != hub]
        columns = zoning.column_of[nodes, hub]
        order = np.lexsort((prices[columns], -point[columns]))
        nodes, columns = np.append(hub, nodes[order]), np.append(zoning.hub_columns[hub], columns[order])
        if (cut := _cut(excesses[:, nodes], point[columns])) is not None:
            terms.append((len(terms), columns, cut))
    return Rows.of((len(terms), len(point)), *terms or [([], [], [])], upper=0)


def _cut(excesses: Floats, shares: Floats) -> Floats | None:
    """The coefficients of a violated cut for one hub, or None.

    The hub comes first in both arrays, followed by the nodes that may join it.
    """
    count = min(len(shares), _MOST_LISTED)
    zones = _subsets(count)
    zones = zones[:, (excesses[:, :count] @ zones).max(axis=0) <= 1e-9 * np.abs(excesses).sum()]
    normal = shares[:count] - (
        zones @ scipy.optimize.nnls(zones, shares[:count], maxiter=1000)[0] if zones.size else 0
    )
    if (depth := np.linalg.norm(normal)) < _NEGLIGIBLE:
        return None
    normal = np.round(normal / depth, 4)
    # Make the cut valid however inexact the projection was: no listed zone may exceed 0, and an unlisted
    # node's coefficient is so low that any zone with that node meets the cut.
    if zones.size:
        normal[0] -= (normal @ zones).max()
    most = max(normal[0] + np.maximum(normal[1:], 0).sum(), 0)
    cut = np.append(normal, np.full(len(shares) - count, -most))
    return cut if cut @ shares > _NEGLIGIBLE / 2 else None


@functools.cache
def _subsets(count: int) -> Floats:
    """All subsets of `count` items that hold the first item, as columns of 0 and 1."""
    return (np.arange(1, 2**count, 2) >> np.arange(count)[:, None] & 1).astype(float)
