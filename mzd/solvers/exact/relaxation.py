"""The master's linear relaxation, with a bound that is valid however roughly it has been solved."""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints
from mzd.solvers.exact.primal_dual import DRIFT, POINT, LinearProgram, improve
from mzd.solvers.formulation.integer_program import IntegerProgram, Rows
from mzd.solvers.threads import Team

# Taken off the bound for each unit of the duals, which more than covers its rounding error.
_ROUNDING = 1e-14


class Prices(NamedTuple):
    """A lower bound, and how much it rises if a column is forced to 1, or to 0."""

    bound: float
    of_one: Floats
    of_zero: Floats


class Relaxation:
    """The linear relaxation at one node: its columns, rows, values and duals.

    `alive` flags the columns that are not fixed to 0. The program's own rows come first, then the cuts.

    `cost_scales` says roughly how much cost depends on each column. Arrays are replaced and never changed,
    so that copies can share them.
    """

    def __init__(self, program: IntegerProgram, unit: float, cost_scales: Floats, start: Floats) -> None:
        self.unit, self.costs, self.upper = unit, program.costs / unit, program.upper
        self.lower = np.zeros(program.n_columns)
        self.alive = np.ones(program.n_columns, dtype=bool)
        self.implications = program.implications
        self.rows = program.plain_rows
        self.n_plain = len(self.rows.lower)
        self.is_length = self.upper > 1
        self._sizes = np.where(self.is_length, 0.1, 1)
        self._cost_scales = np.maximum(self._sizes * cost_scales / unit, 1e-6)
        self._dependants, self._needed = map(np.concatenate, zip(*self.implications, strict=True))
        self._values = np.stack([start, np.zeros_like(start)])
        self._duals, self._implied = np.zeros((2, self.n_plain)), np.zeros((2, len(self._needed)))
        self._idle = np.zeros(self.n_plain, dtype=int)

    @property
    def values(self) -> Floats:
        return self._values[POINT]

    @property
    def objective(self) -> float:
        """The cost of the current values. It is not a bound, since they meet the rows only roughly."""
        return self.unit * _dot(self.costs, self.values)

    @property
    def size(self) -> int:
        """The number of entries. The time of a step and the memory are in proportion to it."""
        return int(self.rows.matrix.nnz + 3 * np.count_nonzero(self.alive))

    def copy(self) -> Self:
        return copy.copy(self)

    def add(self, rows: Rows) -> None:
        """Add cuts. They may name columns that have been fixed to 0 since their point was found."""
        count = len(rows.lower)
        self.rows = Rows.stacked([self.rows, self._with_alive_columns(rows)], len(self.costs))
        self._idle = np.append(self._idle, np.zeros(count, dtype=int))
        self._duals = np.hstack([self._duals, np.zeros((2, count))])

    def purge(self, patience: int) -> None:
        """Drop the cuts whose dual has been 0 in more than `patience` calls in a row."""
        self._idle = np.where(self._duals[POINT] == 0, self._idle + 1, 0)
        keep = self._idle <= patience
        keep[: self.n_plain] = True
        self.rows, self._idle, self._duals = self.rows.take(keep), self._idle[keep], self._duals[:, keep]

    def fix(self, to_zero: Flags, to_one: Flags) -> None:
        """Fix the flagged columns to 0 and to 1. The flags must already include all that they imply."""
        self.alive, self.lower = self.alive & ~to_zero, np.where(to_one, 1, self.lower)
        if to_zero.any():
            self.rows = self._with_alive_columns(self.rows)

    def _with_alive_columns(self, rows: Rows) -> Rows:
        """The rows without their entries for columns that are fixed to 0, which `_program` cannot number."""
        matrix = rows.matrix.copy()
        matrix.data *= self.alive[matrix.indices]
        matrix.eliminate_zeros()
        return rows._replace(matrix=matrix)

    def solve(
        self, restarts: int, is_late: Callable[[], bool], team: Team, among: Flags | None = None
    ) -> None:
        """Bring the values and the duals nearer to optimal. Columns that are not `among` stay at 0."""
        alive = self.alive if among is None else self.alive & (among | (self.lower > 0))
        binding = alive[self._dependants] & (self.lower[self._needed] == 0)
        lp = self._program(alive, binding)
        values, implied = self._values.compress(alive, axis=1), self._implied.compress(binding, axis=1)
        within = np.clip(values[POINT], lp.lower, lp.upper)
        values[DRIFT], values[POINT] = values[DRIFT] + np.abs(within - values[POINT]), within
        self._duals = self._duals.copy()
        for _ in range(restarts):
            if not is_late():
                improve(lp, (values, self._duals, implied), team)
        self._values, self._implied = np.zeros_like(self._values), np.zeros_like(self._implied)
        if among is not None:  # A column that comes in later starts with the dual that its price implies.
            self._implied[POINT] = np.minimum(self.gains()[self._dependants], 0)
        self._values[:, alive], self._implied[:, binding] = values, implied
        # Lengths are raised to meet the cuts at hand, so that those are not found again.
        rows, lengths = self._cuts_on_lengths()
        np.maximum.at(self.values, lengths, self.values[lengths] + self.rows.violations(self.values)[rows])

    def prices(self) -> Prices:
        """The Lagrangian bound of the present duals. Any duals give a valid one.

        Implications stay in the subproblem, where they form trees: a column gains what its dependants do.
        """
        duals = self._affordable_duals()
        gains = self._gains_at(duals)
        sides = np.where(duals == 0, 0, np.where(duals > 0, self.rows.lower, self.rows.upper))
        is_root, is_forced = self.alive.copy(), self.lower > 0
        is_root[self._dependants] = False
        roots = gains[is_root]
        bound = _dot(duals, sides) + _dot(
            roots, np.where(roots < 0, self.upper[is_root], self.lower[is_root])
        )
        bound -= _ROUNDING * float(np.abs(duals).sum())
        of_one = np.where(is_forced, 0, np.maximum(gains, 0))
        for columns, needed in self.implications:
            of_one[columns] += of_one[needed]
        of_zero = np.where(is_root, np.maximum(-gains, 0), 0)
        return Prices(self.unit * bound, self.unit * of_one, self.unit * of_zero)

    def gains(self) -> Floats:
        """Each column's reduced cost in `unit`s, with those of its dependants that lower it or are forced."""
        return self._gains_at(self._affordable_duals())

    def _gains_at(self, duals: Floats) -> Floats:
        gains = np.where(self.alive, self.costs - duals @ self.rows.matrix, math.inf)
        for columns, needed in reversed(self.implications):
            passed = np.where(self.lower[columns] > 0, gains[columns], np.minimum(gains[columns], 0))
            gains += np.bincount(needed, passed, len(gains))
        return gains

    def _program(self, alive: Flags, binding: Flags) -> LinearProgram:
        """The linear program over these columns, with only the `binding` implications."""
        matrix = self.rows.matrix if alive is self.alive else self.rows.matrix[:, np.flatnonzero(alive)]
        position = (np.cumsum(alive) - 1).astype(np.uint32)
        return LinearProgram(
            costs=self.costs[alive].astype(np.float32),
            lower=self.lower[alive].astype(np.float32),
            upper=self.upper[alive].astype(np.float32),
            sizes=self._sizes[alive],
            cost_scales=self._cost_scales[alive],
            starts=matrix.indptr.astype(np.uint32),
            columns=position[matrix.indices] if alive is self.alive else matrix.indices.astype(np.uint32),
            coefficients=matrix.data.astype(np.float32),  # The bound uses the true ones.
            row_lower=self.rows.lower,
            row_upper=self.rows.upper,
            dependants=position[self._dependants[binding]],
            needed=position[self._needed[binding]],
        )

    def _cuts_on_lengths(self) -> tuple[Ints, Ints]:
        """The rows that bound a length from below, and each one's length column, which is its last entry."""
        matrix = self.rows.matrix
        filled = np.flatnonzero(np.diff(matrix.indptr))
        last = matrix.indices[matrix.indptr[filled + 1] - 1]
        return filled[self.is_length[last]], last[self.is_length[last]]

    def _affordable_duals(self) -> Floats:
        """The duals, scaled down so that those of a length's cuts add up to no more than its cost.

        A length has no useful upper limit, so a negative reduced cost would ruin the bound.
        """
        duals, (rows, lengths) = self._duals[POINT].copy(), self._cuts_on_lengths()
        totals = np.bincount(lengths, -duals[rows], len(self.costs))[lengths]
        excessive = totals > self.costs[lengths]
        duals[rows[excessive]] *= self.costs[lengths[excessive]] / totals[excessive]
        duals[np.isinf(np.where(duals > 0, self.rows.lower, self.rows.upper))] = 0
        return duals


def _dot(first: Floats, second: Floats) -> float:
    """The dot product without BLAS, which would start threads and sum in an order set by their number."""
    return float(np.sum(first * second))
