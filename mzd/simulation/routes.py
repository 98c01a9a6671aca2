"""The legs that each pair's loads follow in a design."""

import itertools
from typing import NamedTuple

import numpy as np

from mzd.errors import InputError, listing
from mzd.network.arrays import Flags, Ints
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.network.routing import Routing


class Routes(NamedTuple):
    """The legs of every pair's route, each from a node in `tails` to one in `heads`.

    Pair `p` has the legs from `starts[p]` up to `starts[p + 1]`. Legs of length 0 are left out.
    """

    starts: Ints
    tails: Ints
    heads: Ints
    is_relayed: Flags
    hubs: Ints

    @property
    def n_legs(self) -> Ints:
        return np.diff(self.starts)

    def per_leg(self, values: np.ndarray) -> np.ndarray:
        """Repeat each pair's value once for each of its legs."""
        return np.repeat(values, self.n_legs)


def routes_of(problem: Problem, design: Design | None) -> Routes:
    """List the legs of each pair under a design. Without a design, every load goes direct."""
    instance = problem.instance
    stops = [
        list(ends) for ends in zip(instance.origins.tolist(), instance.destinations.tolist(), strict=True)
    ]
    is_relayed, hubs = np.zeros(instance.n_pairs, bool), np.empty(0, np.int64)
    if design is not None:
        routing = Routing(problem, design)
        if not routing.complete:
            pairs = listing(
                map(instance.pair_label, (*routing.unzoned_pairs, *routing.unconnected_pairs)), 3, "; "
            )
            raise InputError(
                f"The design cannot be simulated, since it has no route for the loads from {pairs}."
            )
        is_relayed, hubs = routing.relayed, np.array(design.hubs)
        for pair, route in zip(routing.pairs.tolist(), routing.routes, strict=True):
            stops[pair][1:1] = route
    legs = [(pair, *leg) for pair, own in enumerate(stops) for leg in itertools.pairwise(own)]
    pairs_, tails, heads = np.array(legs, np.int64).reshape(-1, 3).T
    kept = instance.distances[tails, heads] > 0
    starts = np.searchsorted(pairs_[kept], np.arange(instance.n_pairs + 1))
    return Routes(starts, tails[kept], heads[kept], is_relayed, hubs)
