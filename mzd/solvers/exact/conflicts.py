"""Cuts that forbid a first and a last hub between which a pair has no route within the circuity limit.

The rows from flows limit only the mean length of a pair's fractional routes, so a short route can offset one
that is too long. A conflict cut says that a pair which starts at a hub of some set must end at a hub that
fits one of that set. Two hubs fit if a route through them can be within the limit.
"""

import numpy as np

from mzd.network.arrays import Floats, Ints, ranks_within
from mzd.network.reach import ROUNDING, Reach
from mzd.solvers.formulation.integer_program import Rows, Terms
from mzd.solvers.formulation.zoning import Ends, Zoning

# Sets are sought among this many of a pair's likeliest first hubs, and twice as many last hubs.
_LIKELIEST = 5
_LEAST_VIOLATION = 0.02
_SUBSETS = (np.arange(1, 2**_LIKELIEST)[:, None] >> np.arange(_LIKELIEST) & 1).astype(np.float32)


class Conflicts:
    """Finds the conflict cuts for the pairs whose routes have a limited length."""

    def __init__(self, zoning: Zoning, reach: Reach) -> None:
        problem = zoning.problem
        self._zoning, self._paths, self._instance = zoning, reach.paths, problem.instance
        self._limits = problem.longest_routes * ROUNDING
        self._pairs = np.flatnonzero(np.isfinite(self._limits))

    def cuts(self, point: Floats) -> Rows:
        """For each pair, the row that the point violates most, if it violates any."""
        zoning, pairs = self._zoning, self._pairs
        firsts, first_shares, totals = _likeliest(zoning.first, pairs, point, _LIKELIEST)
        lasts, last_shares, _ = _likeliest(zoning.last, pairs, point, 2 * _LIKELIEST)
        fits = self._fits(pairs[:, None, None], firsts[:, :, None], lasts[:, None, :])
        clashing = np.flatnonzero(
            (~fits * first_shares[:, :, None] * last_shares[:, None, :]).any(axis=(1, 2))
        )
        # For each subset of the first hubs, add its shares to those of the last hubs that fit none of it.
        unfit = _SUBSETS @ fits[clashing].astype(np.float32) == 0
        used = first_shares[clashing] @ _SUBSETS.T + (unfit * last_shares[clashing, None, :]).sum(axis=2)
        terms: list[Terms] = []
        violated = used.max(axis=1, initial=0) > totals[clashing] + _LEAST_VIOLATION
        for number, (at, subset) in enumerate(
            zip(clashing[violated], used.argmax(axis=1)[violated], strict=True)
        ):
            chosen = firsts[at, (_SUBSETS[subset] > 0) & (first_shares[at] > 0)]
            starts, ends = self._columns(int(pairs[at]), chosen)
            terms += [(number, starts, 1), (number, ends, -1)]
        return Rows.of((len(terms) // 2, len(point)), *terms or [([], [], [])], upper=0)

    def _columns(self, pair: int, chosen: Ints) -> tuple[Ints, Ints]:
        """The columns of one cut: those of its first hubs, and those of its last hubs.

        The last hubs are all that fit a `chosen` first hub. The first hubs are all that fit no other last
        hub, which includes the chosen ones.
        """
        (firsts, first_columns), (lasts, last_columns) = (
            self._zoning.first.of(pair),
            self._zoning.last.of(pair),
        )
        fits = self._fits(pair, firsts[:, None], lasts)
        is_partner = fits[np.isin(firsts, chosen)].any(axis=0)
        return first_columns[~fits[:, ~is_partner].any(axis=1)], last_columns[is_partner]

    def _fits(self, pairs: Ints | int, firsts: Ints, lasts: Ints) -> np.ndarray:
        """Whether a route through these ends could be short enough, with a hub at every site."""
        instance = self._instance
        legs = (
            instance.distances[instance.origins[pairs], firsts]
            + instance.distances[lasts, instance.destinations[pairs]]
        )
        return legs + self._paths[firsts, lasts] <= self._limits[pairs]


def _likeliest(ends: Ends, pairs: Ints, point: Floats, count: int) -> tuple[Ints, Floats, Floats]:
    """For each pair, its `count` likeliest hubs at one end, their shares, and the sum of all its shares."""
    shares, blocks, n_blocks = point[ends.columns], ends.blocks, len(ends.starts) - 1
    entries = np.flatnonzero(shares > _LEAST_VIOLATION / count)
    entries = entries[np.argsort(-shares[entries], kind="stable")]
    ranks = ranks_within(blocks[entries])
    entries, ranks = entries[ranks < count], ranks[ranks < count]
    hubs, top = np.zeros((n_blocks, count), np.int64), np.zeros((n_blocks, count))
    hubs[blocks[entries], ranks], top[blocks[entries], ranks] = ends.hubs[entries], shares[entries]
    own = ends.block_of[pairs]
    return hubs[own], top[own], np.bincount(blocks, shares, n_blocks).astype(float)[own]
