"""Names for the kinds of array that the package passes around, and small helpers for them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
_BLOCK_CELLS = 500_000


def frozen(values: Any, dtype: type) -> NDArray[Any]:
    """Return the values as a read-only array, so that no solver can change what the evaluator will see.

    It is a copy, unless the values are such an array already.
    """
    is_frozen = isinstance(values, np.ndarray) and values.base is None and not values.flags.writeable
    return read_only(np.array(values, dtype=dtype, order="C", copy=None if is_frozen else True))


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Make an array read-only in place, and return it."""
    array.flags.writeable = False
    return array


def row_blocks(n: int) -> list[slice]:
    """Split the rows of an n by n matrix into blocks, so that work on it needs no second matrix as large."""
    height = max(_BLOCK_CELLS // max(n, 1), 1)
    return [slice(start, min(start + height, n)) for start in range(0, n, height)]


def row_starts(rows: Ints, n_rows: int) -> Ints:
    """Where each row begins in a list sorted by row, with the list's length last."""
    return np.searchsorted(rows, np.arange(n_rows + 1))


def ranks_within(groups: Ints) -> Ints:
    """For each entry, the number of earlier entries in its group. Groups are numbered from 0."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    ranks = np.empty(len(groups), np.int64)
    ranks[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return ranks
