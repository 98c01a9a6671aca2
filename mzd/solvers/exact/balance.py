"""Cuts from the zones that balance, where no load may go direct.

The relaxation balances a zone with slivers of its neighbours. With few nodes in a hub's reach, the sets that
truly balance can be listed, and the point can be cut off from their cone.
"""

import functools

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.network.arrays import Floats
from mzd.solvers.formulation.integer_program import Rows, Terms
from mzd.solvers.formulation.zoning import Zoning

_MOST_LISTED = 13
_FAINT = 1e-2


def balance_cuts(zoning: Zoning, point: Floats, prices: Floats) -> Rows:
    """`prices` are infinite for the columns that are ruled out, and pick the nodes to list."""
    instance, share = zoning.problem.instance, 1 - zoning.problem.model.imbalance_ceiling
    excesses = np.stack(
        [share * instance.sent - instance.received, share * instance.received - instance.sent]
    )
    terms: list[Terms] = []
    for hub in np.flatnonzero(np.append(point, 0)[zoning.hub_columns] > _FAINT):
        nodes = np.flatnonzero(np.append(prices, np.inf)[zoning.column_of[:, hub]] < np.inf)
        nodes = nodes[nodes != hub]
        columns = zoning.column_of[nodes, hub]
        order = np.lexsort((prices[columns], -point[columns]))
        nodes, columns = np.append(hub, nodes[order]), np.append(zoning.hub_columns[hub], columns[order])
        if (cut := _cut(excesses[:, nodes], point[columns])) is not None:
            terms.append((len(terms), columns, cut))
    return Rows.of((len(terms), len(point)), *terms or [([], [], [])], upper=0)


def _cut(excesses: Floats, shares: Floats) -> Floats | None:
    """For a hub, which comes first, and the nodes that may join it."""
    count = min(len(shares), _MOST_LISTED)
    zones = _subsets(count)
    zones = zones[:, (excesses[:, :count] @ zones).max(axis=0) <= 1e-9 * np.abs(excesses).sum()]
    normal = shares[:count] - (
        zones @ scipy.optimize.nnls(zones, shares[:count], maxiter=1000)[0] if zones.size else 0
    )
    if (depth := np.linalg.norm(normal)) < _FAINT:
        return None
    normal = np.round(normal / depth, 4)
    # Exact whatever the projection gave: no listed zone passes 0, and any unlisted node frees the others.
    if zones.size:
        normal[0] -= (normal @ zones).max()
    most = max(normal[0] + np.maximum(normal[1:], 0).sum(), 0)
    cut = np.append(normal, np.full(len(shares) - count, -most))
    return cut if cut @ shares > _FAINT / 2 else None


@functools.cache
def _subsets(count: int) -> Floats:
    """As columns of 0 and 1, those that hold the first item."""
    return (np.arange(1, 2**count, 2) >> np.arange(count)[:, None] & 1).astype(float)
