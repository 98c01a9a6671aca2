"""The AP and CAB formats of the hub location literature."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from mzd.common.settings import NonNegative, Positive, checked
from mzd.errors import InputError
from mzd.instances.files import read_text
from mzd.instances.geometry import euclidean_distances
from mzd.network.arrays import Floats
from mzd.network.instance import MAX_NODES, Instance
from mzd.network.provenance import Provenance, TableAccount

# The hub count and the three rates that follow an AP file's flows.
_AP_MODEL_NUMBERS = 4


def read_ap(
    path: Path | str,
    hub_cost: NonNegative = 0.0,
    hub_cost_file: Path | str | None = None,
    distance_scale: Positive = 0.001,
    capacity_file: Path | str | None = None,
    own_hub_costs: bool = True,
    own_capacities: bool = True,
) -> Instance:
    """Read an AP file: the number of nodes, their coordinates, then the matrix of flows.

    The number of hubs and the rates that may follow belong to the model, and are not read. After them, or
    straight after the flows, may come a hub cost for each node, and then a capacity.

    Args:
        path: The file.
        hub_cost: Cost of a hub at any node. 0: the file's own hub costs, if it has any.
        hub_cost_file: File with a hub cost for each node, in place of hub_cost and of the file's own.
        distance_scale: Multiplies the Euclidean distances between the file's coordinates.
        capacity_file: File with a zone capacity for each node, in place of the file's own.
        own_hub_costs: Use the hub costs in the file, if it has any.
        own_capacities: Use the capacities in the file, if it has any.
    """
    uses = {"own_hub_costs": own_hub_costs, "own_capacities": own_capacities}
    settings = checked(read_ap, {"hub_cost": hub_cost, "distance_scale": distance_scale, **uses})
    points, loads, own_costs, capacities = _ap_sections(path)
    n, notes = len(points), []
    if not settings["own_hub_costs"]:
        own_costs = np.empty(0)
    if not settings["own_capacities"]:
        capacities = np.empty(0)
    if hub_cost_file is not None:
        hub_costs = _per_node(hub_cost_file, "hub costs", path, n)
    elif own_costs.size and not settings["hub_cost"]:
        hub_costs = own_costs
        notes.append("The hub costs are those in the AP file. instance.own_hub_costs=false leaves them out.")
    else:
        hub_costs = np.full(n, settings["hub_cost"])
    if own_costs.size and hub_costs is not own_costs:
        setting = "hub_cost" if hub_cost_file is None else "hub_cost_file"
        notes.append(f"{setting} replaces the hub costs in the AP file.")
    if capacity_file is not None:
        if capacities.size:
            notes.append("capacity_file replaces the capacities in the AP file.")
        capacities = _per_node(capacity_file, "capacities", path, n)
    elif capacities.size:
        notes.append(
            "The capacities are those in the AP file. instance.own_capacities=false leaves them out."
        )
    # Dividing by 1000 and multiplying by 0.001 round differently, and stored results rest on the first.
    divisor = 1 / settings["distance_scale"]
    distances = euclidean_distances(points) / divisor
    limits = capacities if capacities.size else None
    return _instance(
        path, distances, loads, hub_costs, points=points / divisor, notes=notes, zone_capacities=limits
    )


def _per_node(path: Path | str, what: str, network: Path | str, n_nodes: int) -> Floats:
    values = _flat(_rows(path))
    if len(values) != n_nodes:
        raise InputError(f"{path} has {len(values)} {what}, but {network} has {n_nodes} nodes.")
    if np.isnan(values).any():
        raise InputError(f"{path}: one of the {what} is not a number.")
    return values


def _ap_sections(path: Path | str) -> tuple[Floats, Floats, Floats, Floats]:
    """The points, flows, hub costs and capacities. The last two are empty if the file lacks them."""
    numbers = _flat(rows := _rows(path))
    n = _node_count(path, numbers[0])
    flows_end = 1 + 2 * n + n * n
    rest = len(numbers) - flows_end
    # A row of flows too many has the length of the hub costs, but the flows' own layout.
    has_model = rest <= _AP_MODEL_NUMBERS or (
        rest - _AP_MODEL_NUMBERS in (n, 2 * n) and numbers[flows_end] <= n
    )
    is_one_more_row = len(rows[-1]) == len(rows[-2]) == n
    if rest < 0 or not (has_model or (rest in (n, 2 * n) and not is_one_more_row)):
        raise InputError(
            f"{path}: an AP file of {n} nodes has {flows_end:,} to {flows_end + _AP_MODEL_NUMBERS:,} "
            f"numbers, not {len(numbers):,}. Only a hub cost and a capacity for each node may follow, one on "
            "each line."
        )
    costs_start = flows_end + _AP_MODEL_NUMBERS * has_model
    points, loads = numbers[1 : 1 + 2 * n].reshape(n, 2), numbers[1 + 2 * n : flows_end].reshape(n, n)
    return points, loads, numbers[costs_start : costs_start + n], numbers[costs_start + n :]


def read_cab(path: Path | str, hub_cost: NonNegative = 0.0) -> Instance:
    """Read a CAB file: lines of origin, destination, flow and distance, or a matrix of each of the two.

    Args:
        path: The file.
        hub_cost: Cost of a hub at any node.
    """
    hub_cost = checked(read_cab, {"hub_cost": hub_cost})["hub_cost"]
    rows = _rows(path)
    numbers = _flat(rows)
    if len(rows[0]) == 1 and len(numbers) == 1 + 2 * numbers[0] ** 2:
        n = _node_count(path, numbers[0])
        loads, distances = numbers[1:].reshape(2, n, n)
        return _instance(path, distances, loads, hub_cost)
    n = math.isqrt(len(numbers) // 2)
    # Eight lines of four numbers may be either form. Only two matrices have no distance within a node.
    if len(rows[0]) > 1 and len(numbers) == 2 * n * n and not numbers[n * n :: n + 1].any() and n > 1:
        loads, distances = numbers.reshape(2, _node_count(path, n), n)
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
    return _instance(path, distances, loads, hub_cost, ids=ids, n_rows=len(table))


def _instance(
    path: Path | str,
    distances: Floats,
    loads: Floats,
    hub_costs: Floats | float,
    ids: list[str] | None = None,
    n_rows: int = 0,
    **details: Any,
) -> Instance:
    ids = ids or [str(node + 1) for node in range(len(loads))]
    account = TableAccount(
        "loads", str(path), n_rows or len(loads), (), n_rows or len(loads), (), "1 of flow"
    )
    try:
        return Instance(distances, loads, hub_costs, ids=ids, provenance=Provenance((account,)), **details)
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
