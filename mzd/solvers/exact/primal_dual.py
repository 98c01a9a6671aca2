"""Primal-dual hybrid gradients for linear programs, reflected and anchored as by Lu and Yang (2024).

Each column and row has a step of its own, in proportion to how far it is likely to move. Duals range over
orders of magnitude here, since loads do, and uniform steps would take as much longer.
"""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, kernel, unsigned
from mzd.network.arrays import Floats, Ints

_STEPS_A_RESTART = 50
_TINY = 1e-12
# The layers of a side: its values or duals, and how far each has lately moved from one restart to the next.
POINT, DRIFT = range(2)
# The layers of a side between two restarts. `_LATEST` is what a plain step would give.
_ANCHOR, _CURRENT, _LATEST, _STEPS = range(4)


class LinearProgram(NamedTuple):
    """Rows in compressed form, and implications: each of `dependants` is at most the matching `needed`."""

    costs: Floats
    lower: Floats
    upper: Floats
    # What a large value of each column is, and roughly how much cost hangs on that.
    sizes: Floats
    cost_scales: Floats
    starts: Ints
    columns: Ints
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats
    dependants: Ints
    needed: Ints


@inline_kernel
def _entries(lp: LinearProgram, row: int) -> range:
    return range(unsigned(lp.starts[row]), unsigned(lp.starts[row + 1]))


@inline_kernel
def _activity(lp: LinearProgram, row: int, point: Floats) -> float:
    """Sums alternate entries apart, since each addition must wait for the last."""
    first = second = 0.0
    for entry in _entries(lp, row):
        first, second = second, first + lp.coefficients[entry] * point[lp.columns[entry]]
    return first + second


@inline_kernel
def _dual_move(side: Floats, row: int, cost_scale: float) -> float:
    return 0.1 * cost_scale + 0.03 * abs(side[POINT, row]) + 2 * side[DRIFT, row]


@inner_kernel
def _set_steps(
    lp: LinearProgram, sides: tuple[Floats, Floats, Floats], runs: tuple[Floats, Floats, Floats]
) -> None:
    """Each step is a likely move over the likely pull on it. By Schur's test, any such steps converge."""
    values, duals, implied = sides
    moves, pulls = runs[0][_STEPS], runs[0][_CURRENT]
    for column in range(len(moves)):
        move = 0.06 * lp.sizes[column] + 0.2 * min(values[POINT, column], 0.5) + 2 * values[DRIFT, column]
        moves[column], pulls[column] = move * (lp.lower[column] < lp.upper[column]), _TINY
    for row in range(len(lp.row_lower)):
        pull, cost_scale = _TINY, np.inf
        for entry in _entries(lp, row):
            size, column = abs(lp.coefficients[entry]), lp.columns[entry]
            pull, cost_scale = pull + size * moves[column], min(cost_scale, lp.cost_scales[column] / size)
        move = _dual_move(duals, row, cost_scale if cost_scale < np.inf else 1.0)
        for entry in _entries(lp, row):
            pulls[lp.columns[entry]] += abs(lp.coefficients[entry]) * move
        # A row of fixed columns has no pull, and its rounding must not look like a reason to move.
        runs[1][_STEPS, row] = move / max(pull, 1e-4)
    for row in range(len(lp.needed)):
        dependant, needed = lp.dependants[row], lp.needed[row]
        move = _dual_move(implied, row, min(lp.cost_scales[dependant], lp.cost_scales[needed]))
        pulls[dependant] += move
        pulls[needed] += move
        runs[2][_STEPS, row] = move / (moves[dependant] + moves[needed])
    for column in range(len(moves)):
        moves[column] /= pulls[column]


@inline_kernel
def _advance(run: Floats, index: int, new: float, weight: float) -> float:
    run[_LATEST, index] = new
    run[_CURRENT, index] = weight * (2 * new - run[_CURRENT, index]) + (1 - weight) * run[_ANCHOR, index]
    return float(run[_CURRENT, index])


@inner_kernel
def _step_values(lp: LinearProgram, run: Floats, slopes: Floats, reflected: Floats, weight: float) -> None:
    # Separate loops over few arrays are ones that LLVM vectorises.
    for column in range(unsigned(len(slopes))):
        moved = run[_CURRENT, column] - run[_STEPS, column] * slopes[column]
        run[_LATEST, column] = min(max(moved, lp.lower[column]), lp.upper[column])
    for column in range(unsigned(len(slopes))):
        reflected[column] = 2 * run[_LATEST, column] - run[_CURRENT, column]
        run[_CURRENT, column] = weight * reflected[column] + (1 - weight) * run[_ANCHOR, column]
    for column in range(unsigned(len(slopes))):
        slopes[column] = lp.costs[column]


@inner_kernel
def _step_duals(lp: LinearProgram, run: Floats, slopes: Floats, reflected: Floats, weight: float) -> None:
    """Also takes each row's part off the slopes, while its entries are at hand."""
    for row in range(unsigned(len(lp.row_lower))):
        activity, old, step = _activity(lp, row, reflected), run[_CURRENT, row], run[_STEPS, row]
        new = max(old + step * (lp.row_lower[row] - activity), 0.0)
        dual = _advance(run, row, new + min(old + step * (lp.row_upper[row] - activity), 0.0), weight)
        if dual != 0:
            for entry in _entries(lp, row):
                slopes[lp.columns[entry]] -= dual * lp.coefficients[entry]


@inner_kernel
def _step_implied(lp: LinearProgram, run: Floats, slopes: Floats, reflected: Floats, weight: float) -> None:
    for row in range(unsigned(len(lp.needed))):
        dependant, needed = lp.dependants[row], lp.needed[row]
        moved = run[_CURRENT, row] + run[_STEPS, row] * (reflected[needed] - reflected[dependant])
        dual = _advance(run, row, min(moved, 0.0), weight)
        slopes[dependant] -= dual
        slopes[needed] += dual


@inner_kernel
def _begin(side: Floats, run: Floats) -> None:
    for index in range(side.shape[1]):
        run[_ANCHOR, index] = run[_CURRENT, index] = side[POINT, index]


@inner_kernel
def _end(side: Floats, run: Floats) -> None:
    for index in range(side.shape[1]):
        side[DRIFT, index] = (side[DRIFT, index] + abs(run[_LATEST, index] - side[POINT, index])) / 2
        side[POINT, index] = run[_LATEST, index]


@kernel(allocates=True)
def improve(lp: LinearProgram, values: Floats, duals: Floats, implied: Floats) -> None:
    """Bring the three sides nearer to optimal, in place, by the steps from one restart to the next."""
    sides = values, duals, implied
    runs = np.empty((4, values.shape[1])), np.empty((4, duals.shape[1])), np.empty((4, implied.shape[1]))
    slopes, reflected = lp.costs.copy(), values[POINT].copy()
    _set_steps(lp, sides, runs)
    for side in range(3):
        _begin(sides[side], runs[side])
    for count in range(_STEPS_A_RESTART + 1):
        weight = count / (count + 1)
        if count:  # The first pass, with no weight, only sums the slopes.
            _step_values(lp, runs[0], slopes, reflected, weight)
        _step_duals(lp, runs[1], slopes, reflected, weight)
        _step_implied(lp, runs[2], slopes, reflected, weight)
    for side in range(3):
        _end(sides[side], runs[side])
