"""Cuts for pairs so heavy that few zones can balance them.

The relaxation balances a small fraction of such a pair with all of a zone's other loads. But if the pair
starts in the zone, enough loads must end there to balance the whole pair. If it has `w` loads, then for any
set of the pairs that may end there, whose loads add up to `s`,

    ((1 - max_imbalance) * w - s) * starts_there <= the loads of the other pairs that end there

and likewise with starts and ends exchanged. The same holds if "there" is any hub of a district, since a pair
has one first hub. That cut is weaker, but the relaxation cannot escape it by moving to the next site.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Floats, Ints, row_starts
from mzd.solvers.formulation.integer_program import Rows, Terms
from mzd.solvers.formulation.zoning import Ends, Zoning

# Shares below this are ignored. A cut must be violated by this share of its pair.
_LEAST_SHARE = 0.002
# In each district, this many of the heaviest pairs are tried, and this many cuts are kept.
_MOST_PAIRS, _MOST_CUTS = 40, 8
# A site that is open by more than this is the centre of a district.
_CENTRE = 0.1


class _Side(NamedTuple):
    """The columns for one end of the pairs, and their pairs. A district's are between two `starts`."""

    starts: Ints
    columns: Ints
    pairs: Ints

    @classmethod
    def of(cls, ends: Ends, district_of: Ints) -> "_Side":
        districts = district_of.astype(np.uint16)[ends.hubs]  # Numpy sorts these in linear time.
        order = np.argsort(districts, kind="stable")
        return cls(row_starts(districts[order], len(district_of)), ends.columns[order], ends.blocks[order])

    def within(self, district: int) -> tuple[Ints, Ints]:
        span = slice(*self.starts[district : district + 2])
        return self.columns[span], self.pairs[span]


def heavy_pair_cuts(zoning: Zoning, point: Floats) -> Rows:
    """The cuts of this kind that the point violates most, for each site and for each district."""
    instance, openness = zoning.problem.instance, np.append(point, 0)[zoning.hub_columns]
    partitions = [np.arange(instance.n_nodes)]
    if (centres := np.flatnonzero(openness > _CENTRE)).size:
        partitions.append(centres[instance.distances[centres].argmin(axis=0)])
    terms: list[Terms] = []
    for district_of in partitions:
        sides = [_Side.of(ends, district_of) for ends in (zoning.first, zoning.last)]
        for district in np.flatnonzero(np.bincount(district_of, openness) > _LEAST_SHARE).tolist():
            for heavy, others in (sides, sides[::-1]):
                for columns, coefficients in _cuts(
                    zoning, point, heavy.within(district), others.within(district)
                ):
                    terms.append((len(terms), columns, coefficients))
    return Rows.of((len(terms), len(point)), *terms or [([], [], [])], upper=0)


def _cuts(
    zoning: Zoning, point: Floats, heavy: tuple[Ints, Ints], others: tuple[Ints, Ints]
) -> Iterator[tuple[Ints, Floats]]:
    """The columns and coefficients of a district's cuts. `heavy` and `others` hold columns and pairs."""
    loads, share = zoning.problem.instance.pair_loads, 1 - zoning.problem.model.imbalance_ceiling
    own_shares, shares = (
        np.bincount(pairs, point[columns], len(loads)) for columns, pairs in (heavy, others)
    )
    pairs = np.flatnonzero(own_shares > _LEAST_SHARE)
    pairs = pairs[np.argsort(-loads[pairs], kind="stable")[:_MOST_PAIRS]]
    present = np.flatnonzero(shares)
    # The best set holds the pairs that have a larger share than the heavy one.
    in_set = shares[present] > own_shares[pairs, None]
    needs = share * loads[pairs]
    rests = needs - (in_set * loads[present]).sum(axis=1)
    weights = np.where(in_set, 0, np.minimum(loads[present], np.maximum(rests, 0)[:, None]))
    violations = rests * own_shares[pairs] - (weights * shares[present]).sum(axis=1)
    for at in np.argsort(-violations, kind="stable")[:_MOST_CUTS].tolist():
        pair, rest = pairs[at], rests[at]
        if violations[at] > _LEAST_SHARE * needs[at] * own_shares[pair] and rest > _LEAST_SHARE * needs[at]:
            starting, is_outside = heavy[0][heavy[1] == pair], shares[others[1]] <= own_shares[pair]
            ending = -np.minimum(loads[others[1][is_outside]] / rest, 1)
            yield np.append(starting, others[0][is_outside]), np.append(np.ones(len(starting)), ending)
