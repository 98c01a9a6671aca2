"""The master's linear relaxation in HiGHS, with a bound that does not depend on HiGHS's tolerances."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from mzd.network.arrays import Flags, Floats, Ints
from mzd.solvers.program import Program, Rows

_VIOLATED = 1e-6
# Presolve would lose the warm start. The rows are scaled already, and Devex weights are cheap to restart.
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
_STATUS = highspy.HighsModelStatus


class Prices(NamedTuple):
    """A lower bound, and how much it rises if a column is forced to 1, or to 0."""

    bound: float
    of_one: Floats
    of_zero: Floats


class Relaxation:
    """Holds the columns that are still `alive`. Implications enter when violated, and idle cuts leave."""

    def __init__(self, program: Program, unit: float) -> None:
        self.unit, self.costs, self.upper = unit, program.costs / unit, program.upper
        self.lower = np.zeros(program.n_columns)
        self.alive = np.ones(program.n_columns, dtype=bool)
        self._held = self.alive.copy()
        self.implications = program.implications
        self.values = np.zeros(program.n_columns)
        self.rows = program.plain_rows
        self.n_plain = len(self.rows.lower)
        self._idle = np.zeros(self.n_plain, dtype=int)
        self._is_implication = np.zeros(self.n_plain, dtype=bool)
        self._duals = np.zeros(self.n_plain)
        highspy.Highs.resetGlobalScheduler(True)  # Else HiGHS fails if it last ran with more threads.
        highs: Any = highspy.Highs()
        self._highs = highs
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        highs.addVars(program.n_columns, self.lower, self.upper)
        highs.changeColsCost(program.n_columns, np.arange(program.n_columns, dtype=np.int32), self.costs)
        self._hand_over(self.rows)

    def add(self, rows: Rows, are_implications: bool = False) -> None:
        count = len(rows.lower)
        self._hand_over(rows)
        self.rows = Rows.stacked([self.rows, rows], len(self.costs))
        self._idle = np.append(self._idle, np.zeros(count, dtype=int))
        self._duals = np.append(self._duals, np.zeros(count))
        self._is_implication = np.append(self._is_implication, np.full(count, are_implications))

    def imply(self, point: Floats, margin: float = _VIOLATED) -> bool:
        """Add the implications that a point violates, and say whether there were any."""
        columns, needed = map(np.concatenate, zip(*self.implications, strict=True))
        violated = point[columns] > point[needed] + margin
        if violated.any():
            self.add(Rows.implying(columns[violated], needed[violated], len(point)), are_implications=True)
        return bool(violated.any())

    def solve(self, seconds: float) -> bool:
        """Solve with the rows at hand, and say whether that gave an optimal point."""
        highs = self._highs
        highs.setOptionValue("time_limit", min(highs.getRunTime() + seconds, 1e20))
        highs.run()
        solution = highs.getSolution()
        if solution.dual_valid:
            self._duals = np.array(solution.row_dual)
        if highs.getModelStatus() != _STATUS.kOptimal:
            return False
        self.values = np.zeros(len(self.costs))
        self.values[self._held] = solution.col_value
        return True

    def prices(self) -> Prices:
        """The Lagrangian bound of the present duals. Any duals give a valid one.

        Implications stay in the subproblem, where they form trees: a column gains what its dependants do.
        """
        duals = np.where(self._is_implication, 0, self._duals)
        sides = np.where(duals > 0, self.rows.lower, self.rows.upper)
        duals[np.isinf(sides)] = sides[np.isinf(sides)] = 0
        gains = np.where(self.alive, self.costs - duals @ self.rows.matrix, math.inf)
        is_root = self.alive.copy()
        for columns, needed in reversed(self.implications):
            gains += np.bincount(needed, np.minimum(gains[columns], 0), len(gains))
            is_root[columns] = False
        roots = gains[is_root]
        bound = duals @ sides + roots @ np.where(roots < 0, self.upper[is_root], self.lower[is_root])
        of_one = np.where(self.lower > 0, 0, np.maximum(gains, 0))
        for columns, needed in self.implications:
            of_one[columns] += of_one[needed]
        of_zero = np.where(is_root, np.maximum(-gains, 0), 0)
        return Prices(self.unit * float(bound), self.unit * of_one, self.unit * of_zero)

    def fix(self, to_zero: Flags, to_one: Flags) -> None:
        self.alive &= ~to_zero
        self.lower[to_one] = 1
        changed = np.flatnonzero((to_zero | to_one)[self._held])
        values = self.lower[self._held][changed]
        self._highs.changeColsBounds(len(changed), _indexes(changed), values, values)
        # Taking a column out of the basis would cost the warm start.
        dropped, basic = ~self.alive[self._held], self._basic()
        dropped[basic[basic >= 0]] = False
        if dropped.any():
            self._highs.deleteCols(int(dropped.sum()), _indexes(np.flatnonzero(dropped)))
            self._held[np.flatnonzero(self._held)[dropped]] = False
        self.rows.matrix.data *= self.alive[self.rows.matrix.indices]
        self.rows.matrix.eliminate_zeros()

    def _basic(self) -> Ints:
        """HiGHS's basic columns, and as -1 - r its basic rows."""
        return np.array(self._highs.getBasicVariables()[1], dtype=int)

    def purge(self, patience: int) -> None:
        """Drop the added rows that have been slack in more than `patience` calls in a row."""
        variables = self._basic()
        slack = np.zeros(len(self._idle), dtype=bool)
        slack[-1 - variables[variables < 0]] = True
        self._idle = np.where(slack, self._idle + 1, 0)
        keep = self._idle <= np.where(self._is_implication, 3 * patience, patience)
        keep[: self.n_plain] = True
        if not keep.all():
            self._highs.deleteRows(int((~keep).sum()), _indexes(np.flatnonzero(~keep)))
            self.rows, self._idle, self._duals = self.rows.take(keep), self._idle[keep], self._duals[keep]
            self._is_implication = self._is_implication[keep]

    def lasting_rows(self) -> Rows:
        """The plain rows and the cuts."""
        return self.rows.take(~self._is_implication)

    def _hand_over(self, rows: Rows) -> None:
        matrix = rows.matrix if self._held.all() else rows.matrix[:, self._held]
        starts, columns = _indexes(matrix.indptr[:-1]), _indexes(matrix.indices)
        self._highs.addRows(len(rows.lower), rows.lower, rows.upper, matrix.nnz, starts, columns, matrix.data)


def _indexes(values: Ints) -> Ints:
    return values.astype(np.int32)
