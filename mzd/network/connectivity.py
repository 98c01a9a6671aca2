"""Which pairs a lane limit leaves without a route, even with a hub at every site."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from mzd.network.arrays import Flags, Ints
from mzd.network.model import ceiling
from mzd.network.problem import Problem


class Connectivity:
    """Which places can reach each other over lanes within `max_lane`, with a hub at every allowed site.

    The sites fall into parts, within which lanes lead from any site to any other.
    """

    def __init__(self, problem: Problem, max_lane: float) -> None:
        instance = self._instance = problem.instance
        sites = np.flatnonzero(~instance.barred)
        lanes = csr_array((instance.distances <= ceiling(max_lane))[sites][:, sites])
        count, parts = connected_components(lanes, connection="strong")
        members = csr_array((np.ones(len(sites)), (np.arange(len(sites)), parts)), shape=(len(sites), count))
        links = members.T @ lanes @ members
        # Lanes lead from one part to another only where distances differ by direction.
        leads_to = (
            links if links.nnz == count else csr_array(np.isfinite(shortest_path(links, unweighted=True)))
        )
        self._parts_of = csr_array(problem.may_join[:, sites]) @ members
        self._reached_by = self._parts_of @ leads_to
        self._sizes = np.bincount(parts, minlength=count)

    def cut_off_pairs(self) -> Ints:
        """The pairs that have no route, although both their ends have a site within max_local."""
        instance = self._instance
        covered = self._parts_of.sum(axis=1) > 0
        routed: Flags = (
            (self._reached_by @ self._parts_of.T)
            .astype(bool)
            .toarray()[instance.origins, instance.destinations]
        )
        return np.flatnonzero(~routed & covered[instance.origins] & covered[instance.destinations])

    def cut_off_places(self) -> Ints:
        """The places that are cut off, starting with the one that has the most loads without a route.

        Of each cut-off pair, this takes the end whose parts have fewer sites, or in a tie the one with less
        traffic.
        """
        instance, pairs = self._instance, self.cut_off_pairs()
        around = self._parts_of.astype(bool) @ self._sizes
        ends = np.stack([instance.origins[pairs], instance.destinations[pairs]])
        ranks = np.argsort(np.lexsort((instance.traffic, around)))
        blamed = ends[ranks[ends].argmin(axis=0), np.arange(len(pairs))]
        loads = np.bincount(blamed, instance.pair_loads[pairs])
        return np.argsort(-loads, kind="stable")[: np.count_nonzero(loads)]


def least_max_lane(problem: Problem) -> float:
    """The least max_lane that leaves no pair cut off, under the problem's max_local."""
    distances = problem.instance.distances
    low, high = 0.0, float(distances.max())
    if problem.instance.barred.all() or not Connectivity(problem, low).cut_off_pairs().size:
        return 0.0
    # Start low and double, since a short limit leaves few lanes and is quick to check.
    trial = max(high / 256, float(distances[distances > 0].min()))
    while trial < high and Connectivity(problem, trial).cut_off_pairs().size:
        low, trial = trial, 2 * trial
    lengths = np.unique(distances[(distances > low) & (distances <= min(ceiling(trial), high))])
    first, last = 0, len(lengths) - 1
    while first < last:
        middle = (first + last) // 2
        is_short = Connectivity(problem, lengths[middle]).cut_off_pairs().size
        first, last = (middle + 1, last) if is_short else (first, middle)
    return float(lengths[first])
