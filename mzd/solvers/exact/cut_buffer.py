"""The inputs of the kernels that find cuts, and the buffer in which they write their rows."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel
from mzd.network.arrays import Flags, Floats, Ints
from mzd.solvers.exact.flow import Lanes
from mzd.solvers.exact.potentials import Neighbours, Potentials
from mzd.solvers.formulation.zoning import Ends

# The group number of a feasibility cut, which bounds no group's column.
FEASIBILITY = -1
UNLIMITED = 1e300
# Shares of a load or hub below this are left out of the flow. That weakens a cut, and never invalidates it.
FAINT = 1e-6


class Trips(NamedTuple):
    """The trips, sorted by group.

    Each group has one column in the master: the weighted sum of its trips' lengths.
    """

    group_starts: Ints
    pairs: Ints
    origins: Ints
    destinations: Ints
    weights: Floats
    circuity_weights: Floats
    longest: Floats
    direct_rates: Floats


class Network(NamedTuple):
    """The hubs, lanes and columns that are not yet ruled out.

    `outbound` and `inbound` are those of `Reach`.

    With `free_ends` the flow also chooses a trip's ends and its mode, and all lengths are costs of a load.
    """

    free_ends: bool
    # For each node and hub, infinite if out of reach. Only for free ends.
    pickups: Floats
    deliveries: Floats
    first: Ends
    last: Ends
    hub_columns: Ints
    alive: Flags
    sites: Ints
    distances: Floats
    outbound: Floats
    inbound: Floats
    leaving: Neighbours
    arriving: Neighbours
    # The hubs that are at least partly open where the flows are found, and the lanes among them.
    open_hubs: Ints
    open_lanes: Lanes


class CutBuffer(NamedTuple):
    """One thread's working arrays, and the rows that it has found so far.

    A row is `coefficients @ x + constant <= the group's column`, or `<= 0` for a feasibility cut.
    """

    potentials: Potentials
    midpoints: Floats
    targets: Floats
    order: Ints
    listed: Flags
    sums: Floats  # a dense row for the group's cut, and one for a feasibility cut
    constants: Floats
    touched: Ints
    n_touched: Ints
    n_rows: Ints
    row_starts: Ints
    row_groups: Ints
    row_constants: Floats
    columns: Ints
    values: Floats


@inline_kernel
def add_term(buffer: CutBuffer, row: int, column: int, value: float) -> None:
    """Add `value` to a coefficient of a working row. In `sums`, infinity marks a column with no term yet."""
    if buffer.sums[row, column] == np.inf:
        buffer.sums[row, column] = 0.0
        buffer.touched[row, buffer.n_touched[row]] = column
        buffer.n_touched[row] += 1
    buffer.sums[row, column] += value


@inner_kernel
def finish_row(buffer: CutBuffer, row: int, group: int, point: Floats, least: float) -> None:
    """Store a working row as a cut if its value at the point exceeds `least`, and clear it."""
    count = buffer.n_rows[0]
    end, activity = buffer.row_starts[count], buffer.constants[row]
    buffer.row_constants[count], buffer.constants[row] = activity, 0.0
    for column in buffer.touched[row, : buffer.n_touched[row]]:
        if buffer.sums[row, column] != 0:
            buffer.columns[end], buffer.values[end] = column, buffer.sums[row, column]
            activity += buffer.sums[row, column] * point[column]
            end += 1
        buffer.sums[row, column] = np.inf
    buffer.n_touched[row] = 0
    if activity > least:
        buffer.row_starts[count + 1], buffer.row_groups[count], buffer.n_rows[0] = end, group, count + 1


@inline_kernel
def has_room(buffer: CutBuffer) -> bool:
    """Whether the buffer can take a feasibility cut and a group's cut, however dense they are."""
    count = buffer.n_rows[0]
    room = len(buffer.columns) - buffer.row_starts[count]
    return count + 2 < len(buffer.row_groups) and room >= 2 * buffer.sums.shape[1]


@inner_kernel
def merge_if_positive(buffer: CutBuffer, point: Floats, weight: float) -> None:
    """Add `weight` times working row 1 to row 0 if row 1 is positive at the point. Then clear row 1."""
    columns, activity = buffer.touched[1, : buffer.n_touched[1]], 0.0
    for column in columns:
        activity += buffer.sums[1, column] * point[column]
    for column in columns:
        if activity > 0:
            add_term(buffer, 0, column, weight * buffer.sums[1, column])
        buffer.sums[1, column] = np.inf
    buffer.n_touched[1] = 0


def new_buffer(n_nodes: int, width: int) -> CutBuffer:
    entries, rows = 4 * width + 200 * n_nodes, 4000
    return CutBuffer(
        Potentials(
            np.zeros(n_nodes),
            np.zeros(n_nodes),
            np.full(n_nodes, np.inf),
            np.full(n_nodes, -np.inf),
            np.zeros((2, n_nodes)),
        ),
        midpoints=np.zeros(n_nodes),
        targets=np.zeros(n_nodes),
        order=np.zeros(n_nodes, np.int64),
        listed=np.zeros(n_nodes, bool),
        sums=np.full((2, width), np.inf),
        constants=np.zeros(2),
        touched=np.zeros((2, width), np.int64),
        n_touched=np.zeros(2, np.int64),
        n_rows=np.zeros(1, np.int64),
        row_starts=np.zeros(rows + 1, np.int32),
        row_groups=np.zeros(rows, np.int64),
        row_constants=np.zeros(rows),
        columns=np.zeros(entries, np.int32),
        values=np.zeros(entries),
    )
