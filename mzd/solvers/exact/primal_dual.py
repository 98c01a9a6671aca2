"""Primal-dual hybrid gradients for linear programs, reflected and anchored as by Lu and Yang (2024).

Each column and row has a step of its own, in proportion to how far it is likely to move. Duals range over
orders of magnitude here, since loads do, and uniform steps would be slower by the same factor.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, kernel, signed, unsigned
from mzd.network.arrays import Floats, Ints, Singles
from mzd.solvers.threads import Team

_STEPS_A_RESTART = 50
_TINY = 1e-12
# With fewer entries than this, a further thread would wait longer than it works.
_ENTRIES_A_PART = 250_000
# A side is an array of the values, or of one kind of duals. Its two layers are the numbers themselves, and
# how far each has lately moved from one restart to the next.
POINT, DRIFT = range(2)
# The layers of a side between two restarts. `_LATEST` is what a plain step would give.
_ANCHOR, _CURRENT, _LATEST, _STEPS = range(4)


class LinearProgram(NamedTuple):
    """A linear program with rows in compressed sparse form, and with implications.

    An implication says that a column of `dependants` is at most the matching column of `needed`.
    """

    costs: Floats
    lower: Floats
    upper: Floats
    # For each column, a typical large value, and roughly how much cost depends on such a value.
    sizes: Floats
    cost_scales: Floats
    starts: Ints
    columns: Ints
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats
    dependants: Ints
    needed: Ints


# The values, the duals of the rows, and those of the implications.
Sides = tuple[Floats, Floats, Floats]


class _Work(NamedTuple):
    """The working arrays between two restarts. Each thread has a part of the rows, and slopes of its own."""

    values: Singles
    duals: Singles
    implied: Singles
    slopes: Singles
    reflected: Singles
    first_rows: Ints


@inline_kernel
def _entries(lp: LinearProgram, row: int) -> range:
    return range(unsigned(lp.starts[row]), unsigned(lp.starts[row + 1]))


@inline_kernel
def _activity(lp: LinearProgram, row: int, point: Singles) -> float:
    """The row's value at the point. It keeps four sums, so that an addition need not wait for the last."""
    entry, end = unsigned(lp.starts[row]), unsigned(lp.starts[row + 1])
    first = second = third = fourth = np.float32(0)
    while entry + unsigned(4) <= end:
        first += _term(lp, entry, point)
        second += _term(lp, entry + unsigned(1), point)
        third += _term(lp, entry + unsigned(2), point)
        fourth += _term(lp, entry + unsigned(3), point)
        entry += unsigned(4)
    for last in range(entry, end):
        first += _term(lp, last, point)
    return float((first + second) + (third + fourth))


@inline_kernel
def _term(lp: LinearProgram, entry: int, point: Singles) -> float:
    return lp.coefficients[entry] * point[lp.columns[entry]]


@inline_kernel
def _dual_move(side: Floats, row: int, cost_scale: float) -> float:
    """An estimate of how far the row's dual will move."""
    return 0.1 * cost_scale + 0.03 * abs(side[POINT, row]) + 2 * side[DRIFT, row]


@kernel
def _set_steps(lp: LinearProgram, sides: Sides, runs: tuple[Singles, Singles, Singles]) -> None:
    """Set the step size of each column and row: its likely move, divided by the likely change in its slope.

    By Schur's test, the method converges whatever these estimates are.
    """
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
def _advance(run: Singles, index: int, new: float, weight: float) -> float:
    """Record a plain step's result `new`, reflect it and mix it with the anchor. Returns the outcome."""
    run[_LATEST, index] = new
    run[_CURRENT, index] = weight * (2 * new - run[_CURRENT, index]) + (1 - weight) * run[_ANCHOR, index]
    return float(run[_CURRENT, index])


@inline_kernel
def _part_range(count: int, part: int, parts: int) -> range:
    """The indexes below `count` that belong to one of `parts` nearly equal parts."""
    return range(unsigned(count * part // parts), unsigned(count * (part + 1) // parts))


@kernel
def _step_values(lp: LinearProgram, work: _Work, part: int, weight: float) -> None:
    """Take a step for one part of the columns, using the sum of all parts' slopes. Then reset the slopes."""
    run, reflected, slopes = work.values, work.reflected, work.slopes[0]
    columns = _part_range(len(slopes), part, len(work.slopes))
    # Separate loops over few arrays are ones that LLVM vectorises.
    for other in range(1, len(work.slopes)):
        more = work.slopes[other]
        for column in columns:
            slopes[column], more[column] = slopes[column] + more[column], 0.0
    for column in columns:
        moved = run[_CURRENT, column] - run[_STEPS, column] * slopes[column]
        run[_LATEST, column] = min(max(moved, lp.lower[column]), lp.upper[column])
    for column in columns:
        reflected[column] = 2 * run[_LATEST, column] - run[_CURRENT, column]
        run[_CURRENT, column] = weight * reflected[column] + (1 - weight) * run[_ANCHOR, column]
    for column in columns:
        slopes[column] = lp.costs[column]


@kernel
def _step_duals(lp: LinearProgram, work: _Work, part: int, weight: float) -> None:
    """Take a step for the duals of one part of the rows, and subtract their terms from that part's slopes."""
    run, reflected, slopes = work.duals, work.reflected, work.slopes[part]
    for row in range(unsigned(work.first_rows[part]), unsigned(work.first_rows[part + 1])):
        activity, old, step = _activity(lp, row, reflected), run[_CURRENT, row], run[_STEPS, row]
        new = max(old + step * (lp.row_lower[row] - activity), 0.0)
        dual = _advance(run, row, new + min(old + step * (lp.row_upper[row] - activity), 0.0), weight)
        if dual != 0:
            for entry in _entries(lp, row):
                slopes[lp.columns[entry]] -= np.float32(dual) * lp.coefficients[entry]
    run = work.implied
    for row in _part_range(len(lp.needed), part, len(work.slopes)):
        dependant, needed = lp.dependants[row], lp.needed[row]
        moved = run[_CURRENT, row] + run[_STEPS, row] * (reflected[needed] - reflected[dependant])
        dual = _advance(run, row, min(moved, 0.0), weight)
        slopes[dependant] -= dual
        slopes[needed] += dual


@kernel
def _step_alone(lp: LinearProgram, work: _Work) -> None:
    """Run the loop of `improve` on a single thread, without a return to Python for each step."""
    for count in range(_STEPS_A_RESTART + 1):
        if count:
            _step_values(lp, work, signed(0), count / (count + 1))
        _step_duals(lp, work, signed(0), count / (count + 1))


def improve(lp: LinearProgram, sides: Sides, team: Team) -> None:
    """Bring the values and both kinds of duals nearer to optimal, in place, by the steps of one restart."""
    parts = min(team.size, 1 + (len(lp.columns) + 3 * len(lp.needed)) // _ENTRIES_A_PART)
    runs = tuple(np.empty((4, side.shape[1]), np.float32) for side in sides)
    first_rows = np.searchsorted(lp.starts, np.arange(parts + 1) * len(lp.columns) / parts)
    first_rows[-1] = len(lp.row_lower)
    work = _Work(
        runs[0],
        runs[1],
        runs[2],
        np.zeros((parts, len(lp.costs)), np.float32),
        sides[0][POINT].astype(np.float32),
        first_rows,
    )
    work.slopes[0] = lp.costs
    _set_steps(lp, sides, (work.values, work.duals, work.implied))
    for side, run in zip(sides, runs, strict=True):
        run[_ANCHOR] = run[_CURRENT] = side[POINT]
    if parts == 1:
        _step_alone(lp, work)
    else:
        for count in range(_STEPS_A_RESTART + 1):
            # The first pass, with no weight, only sums the slopes.
            for step in (_step_values, _step_duals) if count else (_step_duals,):
                team.each(functools.partial(_with_weight, step, lp, work, count / (count + 1)), parts)
    for side, run in zip(sides, runs, strict=True):
        side[DRIFT] = (side[DRIFT] + np.abs(run[_LATEST] - side[POINT])) / 2
        side[POINT] = run[_LATEST]


def _with_weight(step: Callable[..., None], lp: LinearProgram, work: _Work, weight: float, part: int) -> None:
    step(lp, work, part, weight)
