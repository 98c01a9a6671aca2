"""The decisions that make up a design."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mzd.errors import InputError
from mzd.network.arrays import Flags, Ints, frozen
from mzd.network.problem import Problem

NO_HUB = -1


class Design:
    """Zones and direct pairs, which determine everything else.

    `hub_of[i]` is the hub of node i's zone, or -1 for none; a hub is a node with `hub_of[k] == k`.
    `direct_pairs` are positions in the instance's list of pairs.
    """

    def __init__(self, hub_of: ArrayLike, direct_pairs: ArrayLike = ()) -> None:
        self.hub_of: Ints = _whole_numbers("hub_of", hub_of)
        self.direct_pairs: Ints = frozen(np.unique(_whole_numbers("direct_pairs", direct_pairs)), np.int64)
        if ((self.hub_of < NO_HUB) | (self.hub_of >= len(self.hub_of))).any():
            raise InputError("hub_of must hold node numbers, or -1 for a node in no zone.")
        self.hubs: Ints = frozen(np.flatnonzero(self.hub_of == np.arange(len(self.hub_of))), np.int64)

    @classmethod
    def nearest(cls, problem: Problem, hubs: ArrayLike) -> Self:
        """Open `hubs` and put each node in the zone of the nearest one within `max_local`, if any."""
        sites = np.unique(_whole_numbers("hubs", hubs))
        hub_of = np.full(problem.instance.n_nodes, NO_HUB)
        if sites.size:
            distances = problem.instance.distances
            round_trips = distances[:, sites] + distances[sites].T
            round_trips[~problem.may_join[:, sites]] = np.inf
            covered = round_trips.min(axis=1) < np.inf
            hub_of[covered] = sites[round_trips.argmin(axis=1)[covered]]
            hub_of[sites] = sites
        return cls(hub_of)

    def relayed(self, problem: Problem) -> Flags:
        """For each pair of the problem, whether it goes through hubs."""
        instance = problem.instance
        if len(self.hub_of) != instance.n_nodes:
            raise InputError(f"The design has {len(self.hub_of)} nodes, the instance {instance.n_nodes}.")
        if ((self.direct_pairs < 0) | (self.direct_pairs >= instance.n_pairs)).any():
            raise InputError(f"direct_pairs must be positions among the instance's {instance.n_pairs} pairs.")
        relayed = np.ones(instance.n_pairs, dtype=bool)
        relayed[self.direct_pairs] = False
        return relayed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"<Design: hubs {self.hubs.tolist()}, {len(self.direct_pairs)} direct pairs>"

    def _key(self) -> tuple[bytes, bytes]:
        return self.hub_of.tobytes(), self.direct_pairs.tobytes()


def _whole_numbers(name: str, values: ArrayLike) -> Ints:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{name} must be a list of whole numbers.")
    return frozen(array, np.int64)
