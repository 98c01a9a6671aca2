"""The AP and CAB formats of the hub location literature."""

from pathlib import Path

import numpy as np

from mzd.errors import InputError
from mzd.instances.files import read_text
from mzd.instances.geometry import euclidean_distances
from mzd.network.arrays import Floats
from mzd.network.instance import MAX_NODES, Instance
from mzd.settings import NonNegative, checked

# AP coordinates are such that a distance is a thousandth of the Euclidean one.
_AP_SCALE = 1000


def read_ap(
    path: Path | str, hub_cost: NonNegative = 0.0, hub_cost_file: Path | str | None = None
) -> Instance:
    """An AP file: the number of nodes, their coordinates, then the matrix of flows.

    The number of hubs and the rates that may follow belong to the model and are not read.
    """
    hub_cost = checked(read_ap, {"hub_cost": hub_cost})["hub_cost"]
    numbers = _flat(_rows(path))
    n = _node_count(path, numbers[0])
    end = 1 + 2 * n + n * n
    if not end <= len(numbers) <= end + 4:
        raise InputError(
            f"{path}: an AP file of {n} nodes has {end:,} to {end + 4:,} numbers, not {len(numbers):,}."
        )
    points = numbers[1 : 1 + 2 * n].reshape(n, 2)
    hub_costs = np.full(n, hub_cost) if hub_cost_file is None else _flat(_rows(hub_cost_file))
    if len(hub_costs) != n:
        raise InputError(f"{hub_cost_file} has {len(hub_costs)} hub costs, but {path} has {n} nodes.")
    distances = euclidean_distances(points) / _AP_SCALE
    return _instance(path, distances, numbers[1 + 2 * n : end].reshape(n, n), hub_costs, points / _AP_SCALE)


def read_cab(path: Path | str, hub_cost: NonNegative = 0.0) -> Instance:
    """A CAB file: lines of origin, destination, flow and distance, or a count, flows and distances."""
    hub_cost = checked(read_cab, {"hub_cost": hub_cost})["hub_cost"]
    rows = _rows(path)
    numbers = _flat(rows)
    if len(rows[0]) == 1 and len(numbers) == 1 + 2 * numbers[0] ** 2:
        n = _node_count(path, numbers[0])
        loads, distances = numbers[1:].reshape(2, n, n)
        return _instance(path, distances, loads, hub_cost)
    rows = rows[1:] if len(rows[0]) == 1 else rows
    if not rows or any(len(row) != 4 for row in rows):
        raise InputError(
            f"{path}: each line of a CAB file holds an origin, a destination, a flow and a distance."
        )
    table = np.array(rows)
    labels, ends = np.unique(table[:, :2], return_inverse=True)
    n, cells = _node_count(path, len(labels)), tuple(ends.reshape(-1, 2).T)
    if len(set(zip(*cells, strict=True))) < len(table):
        raise InputError(f"{path}: a pair is listed twice.")
    loads, distances = np.zeros((n, n)), np.where(np.eye(n), 0, np.nan)
    loads[cells], distances[cells] = table[:, 2], table[:, 3]
    ids = [f"{label:g}" for label in labels]
    if (missing := np.argwhere(np.isnan(distances))).size:
        raise InputError(
            f"{path}: no line gives the distance from {ids[missing[0, 0]]} to {ids[missing[0, 1]]}."
        )
    return _instance(path, distances, loads, hub_cost, ids=ids)


def _instance(
    path: Path | str,
    distances: Floats,
    loads: Floats,
    hub_costs: Floats | float,
    points: Floats | None = None,
    ids: list[str] | None = None,
) -> Instance:
    ids = ids or [str(node + 1) for node in range(len(loads))]
    try:
        return Instance(distances, loads, hub_costs, points=points, ids=ids)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _node_count(path: Path | str, number: float) -> int:
    if not 1 <= number <= MAX_NODES or number % 1:
        raise InputError(f"{path}: the number of nodes must be from 1 to {MAX_NODES:,}, not {number:g}.")
    return int(number)


def _flat(rows: list[list[float]]) -> Floats:
    return np.array([number for row in rows for number in row])


def _rows(path: Path | str) -> list[list[float]]:
    """The numbers on each line that has any."""
    rows = []
    for line_number, line in enumerate(read_text(Path(path)).replace("\x1a", "").splitlines(), 1):
        try:
            row = [float(word) for word in line.split()]
        except ValueError:
            raise InputError(
                f"{path}, line {line_number}: {line.strip()[:60]!r} is not a line of numbers."
            ) from None
        if row:
            rows.append(row)
    if not rows:
        raise InputError(f"{path} is empty.")
    return rows
