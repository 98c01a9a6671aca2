"""A mixed-integer program as plain arrays, tied to no solver."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from mzd.network.arrays import Flags, Floats, Ints

# Row numbers, columns and coefficients, broadcast against each other.
Terms = tuple[ArrayLike, ArrayLike, ArrayLike]

# "unknown": the back end ended in a way that proves nothing.
Verdict = Literal["proved", "infeasible", "unknown"]
# Takes a better solution, if there is one, and the bound, while the search goes on.
Listener = Callable[[Floats | None, float], None]


class Rows(NamedTuple):
    """The constraints `lower <= matrix @ x <= upper`."""

    matrix: csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def of(
        cls, shape: tuple[int, int], *terms: Terms, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Self:
        """Rows from terms, where those in the same cell add up."""
        flat = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
        rows, columns, values = (np.concatenate(parts) for parts in zip(*flat, strict=True))
        matrix = csr_array((values.astype(float), (rows.astype(int), columns.astype(int))), shape=shape)
        matrix.eliminate_zeros()
        return cls(matrix, np.full(shape[0], lower, dtype=float), np.full(shape[0], upper, dtype=float))

    @classmethod
    def implying(cls, columns: Ints, needed: Ints, n_columns: int) -> Self:
        """The rows which say that each of `columns` is at most the matching one of `needed`."""
        rows = np.arange(len(columns))
        return cls.of((len(rows), n_columns), (rows, columns, 1), (rows, needed, -1), upper=0)

    @classmethod
    def stacked(cls, blocks: list["Rows"], n_columns: int) -> Self:
        """Join blocks of rows into one. Each block is first resized to `n_columns`, in place."""
        for block in blocks:
            block.matrix.resize((len(block.lower), n_columns))
        matrices, lowers, uppers = zip(*blocks, strict=True)
        return cls(vstack(matrices, format="csr"), np.concatenate(lowers), np.concatenate(uppers))

    def take(self, chosen: Flags | Ints) -> "Rows":
        return Rows(self.matrix[chosen], self.lower[chosen], self.upper[chosen])

    def violations(self, point: Floats) -> Floats:
        """How far the point lies outside each row's limits. It is 0 or less where the row is met."""
        activity = self.matrix @ point
        return np.maximum(self.lower - activity, activity - self.upper)

    def terms(self, row: int) -> tuple[list[int], list[float]]:
        """The columns and coefficients of one row."""
        span = slice(self.matrix.indptr[row], self.matrix.indptr[row + 1])
        return self.matrix.indices[span].tolist(), self.matrix.data[span].tolist()


class IntegerProgram:
    """Minimise `costs @ x` over columns from `lower` to `upper`, of which `binary` flags the whole ones."""

    def __init__(self) -> None:
        self.n_columns = 0
        self.implications: list[tuple[Ints, Ints]] = []
        self._costs: list[Floats] = []
        self._lower: list[Floats] = []
        self._upper: list[Floats] = []
        self._binary: list[Flags] = []
        self._rows: list[Rows] = []

    def add_columns(
        self,
        costs: Floats,
        binary: bool | Flags = False,
        upper: float | Floats = 1.0,
        lower: float | Floats = 0.0,
    ) -> Ints:
        """Add a column for each cost. Returns their numbers."""
        self._upper.append(np.full(len(costs), upper))
        self._lower.append(np.full(len(costs), lower))
        self._costs.append(costs)
        self._binary.append(np.full(len(costs), binary))
        self.n_columns += len(costs)
        return np.arange(self.n_columns - len(costs), self.n_columns)

    def add_costs(self, columns: Ints, costs: Floats) -> None:
        self._costs = [self.costs + np.bincount(columns, costs, self.n_columns)]

    def add_rows(
        self, count: int, *terms: Terms, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> None:
        self.include(Rows.of((count, self.n_columns), *terms, lower=lower, upper=upper))

    def include(self, rows: Rows) -> None:
        """Add rows that are already built."""
        self._rows.append(rows)

    def add_implications(self, columns: Ints, needed: Ints) -> None:
        """Require each of `columns` to be at most the matching one of `needed`."""
        self.implications.append((columns, needed))

    @property
    def costs(self) -> Floats:
        return np.concatenate(self._costs)

    @property
    def lower(self) -> Floats:
        return np.concatenate(self._lower)

    @property
    def may_be_unbounded(self) -> bool:
        """Whether some column could lower the cost without end. None of mzd's own can."""
        return bool(np.isinf(self.upper[self.costs < 0]).any() or np.isinf(self.lower[self.costs > 0]).any())

    @property
    def upper(self) -> Floats:
        return np.concatenate(self._upper)

    @property
    def binary(self) -> Flags:
        return np.concatenate(self._binary)

    @property
    def plain_rows(self) -> Rows:
        """All rows but the implications."""
        return Rows.stacked(self._rows, self.n_columns)

    @property
    def rows(self) -> Rows:
        implied = [Rows.implying(columns, needed, self.n_columns) for columns, needed in self.implications]
        return Rows.stacked([*self._rows, *implied], self.n_columns)


def cost_unit(typical_cost: float, costs: Floats) -> float:
    """The unit that brings a typical objective to 1e5, far from any solver's absolute tolerances."""
    if not 0 < typical_cost < np.inf:
        typical_cost = costs[costs > 0].min(initial=np.inf)
    return float(typical_cost) / 1e5 if typical_cost < np.inf else 1.0


class Outcome(NamedTuple):
    """How a solve of an integer program ended, with its best solution, if any, and its lower bound.

    `nodes` counts the nodes of its tree, if the back end tells.
    """

    verdict: Verdict
    values: Floats | None = None
    bound: float = -math.inf
    nodes: int | None = None
