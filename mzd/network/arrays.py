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
