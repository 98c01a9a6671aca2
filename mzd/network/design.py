"""The decisions that make up a design."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mzd.errors import InputError
from mzd.network.arrays import Flags, Ints, frozen
from mzd.network.instance import Instance
from mzd.network.problem import Problem

NO_HUB = -1


class Design:
    """A solution to a problem: its zones, its direct pairs, and any routes that are not shortest paths.

    `hubs` lists the hubs. `first_hubs` and `last_hubs` are None unless the design is `routed` or made
    `with_routes`, and `routes` is None unless it is made `with_routes`.

    Args:
        hub_of: The hub of each node's zone, or -1 for none. A hub has itself.
        direct_pairs: The pairs that go direct, as positions in the instance's list of pairs.
    """

    first_hubs: Ints | None = None
    last_hubs: Ints | None = None
    _hub_of: Ints | None = None
    # The hubs of all stated routes in turn, with NO_HUB after each route.
    stops: Ints | None = None

    def __init__(self, hub_of: ArrayLike, direct_pairs: ArrayLike = ()) -> None:
        self._hub_of = _whole_numbers("hub_of", hub_of)
        self.direct_pairs: Ints = frozen(np.unique(_whole_numbers("direct_pairs", direct_pairs)), np.int64)
        if ((self.hub_of < NO_HUB) | (self.hub_of >= len(self.hub_of))).any():
            raise InputError(
                f"hub_of must hold node numbers from 0 to {len(self.hub_of) - 1}, or -1 for a node in no "
                "zone."
            )
        self.hubs: Ints = frozen(np.flatnonzero(self.hub_of == np.arange(len(self.hub_of))), np.int64)

    @classmethod
    def routed(cls, hubs: ArrayLike, first_hubs: ArrayLike, last_hubs: ArrayLike) -> Self:
        """Open `hubs`, and give each pair its own first and last hub, for multiple allocation.

        Args:
            hubs: Node numbers.
            first_hubs: For each pair of the instance, a node number, or -1 if it goes direct.
            last_hubs: Likewise.
        """
        design = cls.__new__(cls)
        design.hubs = frozen(np.unique(_whole_numbers("hubs", hubs)), np.int64)
        design.first_hubs = first = _whole_numbers("first_hubs", first_hubs)
        design.last_hubs = last = _whole_numbers("last_hubs", last_hubs)
        if len(first) != len(last) or ((first == NO_HUB) != (last == NO_HUB)).any():
            raise InputError("Each pair needs a first and a last hub, or -1 for both if it goes direct.")
        if design.hubs.min(initial=0) < 0 or min(first.min(initial=0), last.min(initial=0)) < NO_HUB:
            raise InputError("hubs, first_hubs and last_hubs must hold node numbers.")
        design.direct_pairs = frozen(np.flatnonzero(first == NO_HUB), np.int64)
        return design

    @classmethod
    def with_routes(cls, problem: Problem, hubs: ArrayLike, routes: Iterable[Iterable[int]]) -> Self:
        """Open `hubs`, and state each pair's route, which need not be a shortest path.

        Args:
            problem: The network and its model.
            hubs: Node numbers.
            routes: For each pair of the instance, the hubs that it visits in order. Empty if it goes direct.
        """
        try:
            listed = [list(route) for route in routes]
        except TypeError:
            raise InputError("routes must hold a list of hubs for each pair.") from None
        visited = _whole_numbers("A route", [hub for route in listed for hub in route])
        if visited.min(initial=0) < 0:
            raise InputError("A route must hold node numbers. Leave it empty for a pair that goes direct.")
        ends = np.cumsum([len(route) for route in listed], dtype=int)
        return cls.of_stops(hubs, np.insert(visited, ends, NO_HUB)).with_zones(problem)

    @classmethod
    def of_stops(cls, hubs: ArrayLike, stops: ArrayLike) -> Self:
        """The design whose routes are stated as in the attribute `stops`."""
        stops = _whole_numbers("routes", stops)
        ends = np.flatnonzero(stops == NO_HUB)
        # The entry before an empty route's end is the end of another route, and so NO_HUB too.
        design = cls.routed(hubs, stops[np.append(0, ends + 1)[:-1]], stops[ends - 1])
        design.stops = stops
        return design

    @property
    def routes(self) -> list[list[int]] | None:
        """The stated route of each pair, or None if the pairs take shortest paths."""
        if self.stops is None:
            return None
        ends = np.flatnonzero(self.stops == NO_HUB) + 1
        return [route[:-1].tolist() for route in np.split(self.stops, ends)[:-1]]

    @classmethod
    def nearest(cls, problem: Problem, hubs: ArrayLike) -> Self:
        """Open `hubs` and put each node in the zone of the nearest one within `max_local`, if any.

        Args:
            problem: The network and its model.
            hubs: Node numbers.
        """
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

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """The design that `as_data` describes. Other entries of `data` are ignored."""
        if data.get("first_hubs") is None:
            return cls(data["hub_of"], data.get("direct_pairs", ()))
        hubs = data["hubs"] if "hubs" in data else cls(data["hub_of"]).hubs
        if data.get("routes") is not None:
            return cls.of_stops(hubs, data["routes"])
        return cls.routed(hubs, data["first_hubs"], data["last_hubs"])

    def as_data(self) -> dict[str, list[int]]:
        """The design as lists of numbers by name, which JSON can hold."""
        names = ("hub_of", "direct_pairs") if self.first_hubs is None else ("hubs", "first_hubs", "last_hubs")
        stated = {} if self.stops is None else {"routes": self.stops.tolist()}
        return {name: getattr(self, name).tolist() for name in names} | stated

    @property
    def hub_of(self) -> Ints:
        """The hub of each node's zone, or -1 for none. A routed design has it only after `with_zones`."""
        if self._hub_of is None:
            raise InputError("The zones of a routed design depend on the loads: use with_zones(problem).")
        return self._hub_of

    def with_zones(self, problem: Problem) -> Self:
        """Return the design with `hub_of` filled in. Only a routed design lacks it.

        There a hub gets itself, and any other node gets the hub that takes most of its loads.
        """
        if self.first_hubs is None:
            return self
        instance, relayed, n = problem.instance, self.relayed(problem), problem.instance.n_nodes
        nodes = np.stack([instance.origins, instance.destinations])[:, relayed]
        links, positions = np.unique(
            nodes * n + np.stack(self.ends(problem))[:, relayed], return_inverse=True
        )
        loads = np.bincount(positions.ravel(), np.tile(instance.pair_loads[relayed], 2))
        busiest_first = links[np.argsort(-loads, kind="stable")]
        zoned, firsts = np.unique(busiest_first // n, return_index=True)
        hub_of = np.full(n, NO_HUB)
        hub_of[zoned], hub_of[self.hubs] = busiest_first[firsts] % n, self.hubs
        design = copy.copy(self)
        design._hub_of = frozen(hub_of, np.int64)
        return design

    def ends(self, problem: Problem) -> tuple[Ints, Ints]:
        """The first and the last hub of each pair; -1 if it goes direct, or that end is in no zone."""
        instance, relayed = problem.instance, self.relayed(problem)
        if self.first_hubs is not None and self.last_hubs is not None:
            return self.first_hubs, self.last_hubs
        first, last = self.hub_of[instance.origins], self.hub_of[instance.destinations]
        return np.where(relayed, first, NO_HUB), np.where(relayed, last, NO_HUB)

    def relayed(self, problem: Problem) -> Flags:
        """For each pair of the problem, whether it goes through hubs."""
        instance = problem.instance
        self._check_fit(instance)
        relayed = np.ones(instance.n_pairs, dtype=bool)
        relayed[self.direct_pairs] = False
        return relayed

    def _check_fit(self, instance: Instance) -> None:
        if self.first_hubs is None or self.last_hubs is None:
            if len(self.hub_of) != instance.n_nodes:
                raise InputError(f"The design has {len(self.hub_of)} nodes, the instance {instance.n_nodes}.")
        elif len(self.first_hubs) != instance.n_pairs:
            raise InputError(f"The design has {len(self.first_hubs)} pairs, the instance {instance.n_pairs}.")
        elif any(np.max(part, initial=0) >= instance.n_nodes for part in self._node_lists()):
            raise InputError(f"The design has a hub that is none of the instance's {instance.n_nodes} nodes.")
        if ((self.direct_pairs < 0) | (self.direct_pairs >= instance.n_pairs)).any():
            raise InputError(f"direct_pairs must be positions among the instance's {instance.n_pairs} pairs.")

    def _node_lists(self) -> list[Ints]:
        parts = (self.hubs, self.first_hubs, self.last_hubs, self.stops)
        return [part for part in parts if part is not None]

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A user's pickle may hold `hub_of` as a plain attribute.
        vars(self).update({"_hub_of" if name == "hub_of" else name: value for name, value in state.items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"<Design: hubs {self.hubs.tolist()}, {len(self.direct_pairs)} direct pairs>"

    def _key(self) -> tuple[bytes, ...]:
        if self.first_hubs is not None:
            return tuple(part.tobytes() for part in self._node_lists())
        return self.hub_of.tobytes(), self.direct_pairs.tobytes()


def _whole_numbers(name: str, values: ArrayLike) -> Ints:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{name} must be a list of whole numbers.")
    return frozen(array, np.int64)
