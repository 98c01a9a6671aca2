"""The data of a network: places, distances, loads and hub costs."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import scipy  # Its submodules load on first use.
from numpy.typing import ArrayLike
from pydantic import Field

from mzd.common.settings import PositiveCount
from mzd.errors import InputError, listing
from mzd.network.arrays import Flags, Floats, Ints, frozen, read_only, row_blocks
from mzd.network.pickups import Pickups
from mzd.network.provenance import Provenance

MAX_NODES = 10_000
NodeCount = Annotated[PositiveCount, Field(le=MAX_NODES)]
_DIGEST_CHUNK = 100_000


class Instance:
    """An immutable network, with nodes numbered from 0.

    The pairs with loads are also listed, in row order, as `origins`, `destinations`, `pair_loads` and
    `pair_distances`.

    Args:
        distances: A square matrix. It may be asymmetric.
        loads: A square matrix of truckloads, with origins down. It may be a sparse one of SciPy.
        hub_costs: One for each node, or one for all.
        required: Flags the nodes that must be hubs.
        barred: Flags those that must not.
        ids: What users call the nodes.
        names: Longer names, for plans.
        points: A row of (x, y) for each node, for maps.
        geographic: Whether the points are (longitude, latitude).
        units: Of the distances, in words.
        notes: What a reader left out or assumed.
        provenance: A reader's account of its tables.
        zone_capacities: For each node, the most relayed loads that may start in the zone of a hub there. None
            or infinity is no limit.
        pickups: When the loads were picked up, as a reader found it. No design depends on it.
    """

    def __init__(
        self,
        distances: ArrayLike,
        loads: ArrayLike,
        hub_costs: ArrayLike,
        *,
        required: ArrayLike = False,
        barred: ArrayLike = False,
        ids: Sequence[str] | None = None,
        names: Sequence[str] | None = None,
        points: ArrayLike | None = None,
        geographic: bool = False,
        units: str = "distance units",
        notes: Sequence[str] = (),
        provenance: Provenance | None = None,
        zone_capacities: ArrayLike | None = None,
        pickups: Pickups | None = None,
    ) -> None:
        self.distances: Floats = frozen(distances, float)
        self.n_nodes = n = len(np.atleast_1d(self.distances))
        matrix = _dense_or_sparse(loads)
        self.hub_costs: Floats = _per_node("hub_costs", hub_costs, n, float)
        self.required: Flags = _per_node("required", required, n, bool)
        self.barred: Flags = _per_node("barred", barred, n, bool)
        capacities = _per_node("zone_capacities", zone_capacities, n, float)
        self.zone_capacities: Floats = frozen(np.where(np.isnan(capacities), np.inf, capacities), float)
        self.ids = tuple(map(str, range(n) if ids is None else ids))
        self.names = self.ids if names is None else tuple(map(str, names))
        self.points: Floats | None = None if points is None else frozen(points, float)
        self.geographic = geographic
        self.units = units
        self.notes = tuple(notes)
        self.provenance = provenance or Provenance()
        self.pickups = pickups
        self._check(matrix)

        origins, destinations = matrix.nonzero()
        self.origins: Ints = frozen(origins, np.int64)
        self.destinations: Ints = frozen(destinations, np.int64)
        self.pair_loads: Floats = frozen(matrix[origins, destinations] if len(origins) else (), float)
        self.pair_distances: Floats = frozen(self.distances[origins, destinations], float)
        self.n_pairs = len(origins)
        self.sent: Floats = frozen(matrix.sum(axis=1), float)
        self.received: Floats = frozen(matrix.sum(axis=0), float)
        self.traffic: Floats = frozen(self.sent + self.received, float)

    @functools.cached_property
    def loads(self) -> Floats:
        """The square matrix of truckloads. It is made when first asked for, since it may be large."""
        loads = np.zeros(self.distances.shape)
        loads[self.origins, self.destinations] = self.pair_loads
        return read_only(loads)

    @functools.cached_property
    def symmetric(self) -> bool:
        distances, blocks = self.distances, row_blocks(self.n_nodes)
        return all(
            np.array_equal(distances[rows, rows.start :], distances[rows.start :, rows].T) for rows in blocks
        )

    @functools.cached_property
    def has_capacities(self) -> bool:
        return bool(self.zone_capacities.min() < np.inf)

    @functools.cached_property
    def digest(self) -> str:
        """A hash of the data on which a design's cost and validity depend, and of nothing else."""
        capacities = self.zone_capacities if self.has_capacities else np.empty(0)
        return self._digest_with(self.hub_costs, self.required, self.barred, capacities)

    @functools.cached_property
    def loads_digest(self) -> str:
        """A hash of the distances and loads alone, which are all that driving point to point depends on."""
        return self._digest_with()

    def _digest_with(self, *more: Any) -> str:
        content = hashlib.sha256(f"{self.n_nodes} {self.n_pairs}".encode())
        for array in (self.distances, self.origins, self.destinations, self.pair_loads, *more):
            flat = array.ravel()
            for start in range(0, len(flat), _DIGEST_CHUNK):
                # Adding 0 turns -0 into 0.
                content.update((flat[start : start + _DIGEST_CHUNK] + 0.0).astype("<f8", copy=False).data)
        return content.hexdigest()[:16]

    def label(self, node: Any) -> str:
        """The text by which messages refer to a node: its name, with its id if that differs."""
        name, identifier = self.names[node], self.ids[node]
        return identifier if name == identifier else f"{name} ({identifier})"

    def positions(self, nodes: Ints, prefix: str = "") -> dict[str, Floats]:
        """The columns `lat` and `lon`, or `x` and `y`, for a table of these nodes. Empty without points."""
        if self.points is None:
            return {}
        across, up = self.points[nodes].T
        axes = {"lat": up, "lon": across} if self.geographic else {"x": across, "y": up}
        return {prefix + name: values for name, values in axes.items()}

    def pair_label(self, pair: Any) -> str:
        return f"{self.label(self.origins[pair])} to {self.label(self.destinations[pair])}"

    def __repr__(self) -> str:
        return f"<Instance: {self.n_nodes} nodes, {self.n_pairs} pairs, {self.pair_loads.sum():g} loads>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays can come back writable.
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update({"pickups": None} | state)

    def _check(self, loads: Any) -> None:
        n = self.n_nodes
        if n == 0 or self.distances.shape != (n, n) or loads.shape != (n, n):
            raise InputError(
                "distances and loads must be square matrices of one size, with at least one node, "
                f"but their shapes are {self.distances.shape} and {loads.shape}."
            )
        for name, values in (("distances", self.distances), ("loads", loads), ("hub_costs", self.hub_costs)):
            if not (values.min() >= 0 and values.max() < np.inf):
                raise InputError(f"{name} must be finite and not negative.")
        if self.zone_capacities.min() < 0:
            raise InputError("zone_capacities must not be negative.")
        if self.distances.diagonal().any():
            raise InputError("The distance from a node to itself must be 0.")
        if len(self.ids) != n or len(set(self.ids)) != n or len(self.names) != n:
            raise InputError(f"ids and names need one entry for each of the {n} nodes, and no id twice.")
        if self.points is not None and self.points.shape != (n, 2):
            raise InputError(f"points must have the shape ({n}, 2), not {self.points.shape}.")
        if (both := np.flatnonzero(self.required & self.barred)).size:
            raise InputError(f"A hub is both required and barred at {listing(map(self.label, both))}.")


def _dense_or_sparse(loads: Any) -> Any:
    if not hasattr(loads, "tocsr"):
        return np.asarray(loads, dtype=float, order="C")
    matrix = scipy.sparse.csr_array(loads, dtype=float, copy=True)
    matrix.sum_duplicates()
    return matrix


def _per_node(name: str, values: Any, n_nodes: int, dtype: type) -> Any:
    if np.shape(values) not in ((), (n_nodes,)):
        raise InputError(f"{name} must be one value, or one for each of the {n_nodes} nodes.")
    return frozen(np.full(n_nodes, values), dtype)
