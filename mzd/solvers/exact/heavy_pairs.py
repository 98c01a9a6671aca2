"""Cuts for pairs so heavy that few zones can balance them.

The relaxation balances a small fraction of such a pair with all of a zone's other loads. But if the pair
starts in the zone, enough loads must end there to balance the whole pair. If it has `w` loads, then for any
set of the pairs that may end there, whose loads add up to `s`,

    ((1 - max_imbalance) * w - s) * starts_there <= the loads of the other pairs that end there

and likewise with starts and ends exchanged.
"""

import numpy as np

from mzd.network.arrays import Floats, row_starts
from mzd.solvers.formulation.integer_program import Rows, Terms
from mzd.solvers.formulation.zone_loads import ZoneLoads
from mzd.solvers.formulation.zoning import Zoning

# Shares below this are ignored. A cut must be violated by this share of its pair.
_LEAST_SHARE = 0.002
_MOST_CUTS_A_ZONE = 8


def heavy_pair_cuts(zoning: Zoning, point: Floats) -> Rows:
    """For each zone, the cuts of this kind that the point violates most."""
    n, share = zoning.problem.instance.n_nodes, 1 - zoning.problem.model.imbalance_ceiling
    outgoing, incoming = (_by_hub(side) for side in zoning.zone_loads)
    terms: list[Terms] = []
    for heavy, others in ((outgoing, incoming), (incoming, outgoing)):
        heavy_starts, other_starts = row_starts(heavy.hubs, n), row_starts(others.hubs, n)
        for hub in np.unique(heavy.hubs[point[heavy.columns] > _LEAST_SHARE]).tolist():
            own, span = slice(*heavy_starts[hub : hub + 2]), slice(*other_starts[hub : hub + 2])
            used = point[heavy.columns[own]] > _LEAST_SHARE
            columns, needs = heavy.columns[own][used], share * heavy.loads[own][used]
            loads, shares = others.loads[span], point[others.columns[span]]
            # The best set holds the pairs that have a larger share than the heavy one.
            in_set = shares > point[columns, None]
            rests = needs - (in_set * loads).sum(axis=1)
            weights = np.where(in_set, 0, np.minimum(loads, np.maximum(rests, 0)[:, None]))
            violations = rests * point[columns] - (weights * shares).sum(axis=1)
            for at in np.argsort(-violations, kind="stable")[:_MOST_CUTS_A_ZONE].tolist():
                if (
                    violations[at] > _LEAST_SHARE * needs[at] * point[columns[at]] > 0
                    and rests[at] > _LEAST_SHARE * needs[at]
                ):
                    row = len(terms) // 2
                    terms += [(row, columns[at], 1), (row, others.columns[span], -weights[at] / rests[at])]
    return Rows.of((len(terms) // 2, len(point)), *terms or [([], [], [])], upper=0)


def _by_hub(side: ZoneLoads) -> ZoneLoads:
    order = np.argsort(side.hubs, kind="stable")
    return ZoneLoads(side.hubs[order], side.columns[order], side.loads[order])
