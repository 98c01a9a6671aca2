"""Names for the kinds of array that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def frozen(values: Any, dtype: type) -> NDArray[Any]:
    """A read-only copy, so that no solver can change what the evaluator will see."""
    array: NDArray[Any] = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def row_starts(rows: Ints, n_rows: int) -> Ints:
    """Where each row begins in a list sorted by row, with the list's length last."""
    return np.searchsorted(rows, np.arange(n_rows + 1))


def ranks_within(groups: Ints) -> Ints:
    """For each entry, the number of earlier entries in its group. Groups are numbered from 0."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    ranks = np.empty(len(groups), np.int64)
    ranks[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return ranks
