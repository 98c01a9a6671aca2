"""What a dispatcher decides, and the schedule that follows from it."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inner_kernel, kernel
from mzd.compiled.structs import Struct
from mzd.network.arrays import Floats, Ints
from mzd.simulation.hours import (
    CLOCK,
    NEVER,
    Clock,
    Rules,
    drive_stretch,
    read_clock,
    start_of_work,
    work,
    write_clock,
)
from mzd.simulation.schedule import DOCK, DRIVE, EMPTY, HANDOVER, Loads, Moves, Schedule

# A step is one leg of a load, or an empty drive.
STEP = np.dtype(
    [
        ("start", np.float64),
        *((name, np.int32) for name in ("driver", "tail", "head", "load")),
        *((name, np.bool_) for name in ("is_first", "is_last")),
    ],
    align=True,
)


class Steps(Struct):
    """A dispatcher's list of steps. The first `count` rows are in use, each driver's in order of time."""

    rows: np.ndarray
    count: int = 0


class Decisions(NamedTuple):
    """The `steps` of one fleet, and the home of each of its drivers."""

    steps: np.ndarray
    homes: Ints


@inner_kernel
def add_step(
    steps: Steps, driver: int, start: float, tail: int, head: int, load: int, is_first: bool, is_last: bool
) -> None:
    """Append a step, unless it starts and ends at the same place."""
    if tail != head:
        step = steps.rows[steps.count]
        step.driver, step.start, step.tail, step.head = driver, start, tail, head
        step.load, step.is_first, step.is_last = load, is_first, is_last
        steps.count += 1


class _Writer(Struct):
    """The columns of the moves being written. With empty columns, the rows are only counted.

    `cursors` has each driver's next row.
    """

    clocks: np.ndarray
    cursors: Ints
    activity: Ints
    start: Floats
    end: Floats
    origin: Ints
    destination: Ints
    distance: Floats
    load: Ints


def schedule_of(rules: Rules, loads: Loads, fleets: list[Decisions]) -> Schedule:
    """Expand the fleets' steps into timed moves: docks, handovers and stretches of driving.

    Drivers are numbered in the order of their first moves, and those without any are left out.
    """
    homes = np.concatenate([np.empty(0, np.int64), *(fleet.homes for fleet in fleets)])
    firsts = np.cumsum([0, *(len(fleet.homes) for fleet in fleets)])

    def write(moves: Moves, cursors: Ints) -> None:
        clocks = np.zeros(len(homes), CLOCK)
        clocks["time"] = clocks["drive_end"] = clocks["week_end"] = -NEVER
        columns = {name: column for name, column in moves._asdict().items() if name != "driver"}
        for first, fleet in zip(firsts, fleets, strict=False):
            _write_steps(rules, _Writer(clocks=clocks, cursors=cursors, **columns), fleet.steps, first)

    counts, starts, cursors = (
        np.zeros(len(homes), np.int64),
        np.full(len(homes), np.inf),
        np.zeros(len(homes), np.int64),
    )
    # The first pass only counts each driver's rows.
    write(Moves.blank(counts), counts)
    for first, fleet in zip(firsts, fleets, strict=False):
        np.minimum.at(starts[first:], fleet.steps["driver"], fleet.steps["start"])
    order = np.argsort(starts, kind="stable")[: np.count_nonzero(counts)]
    cursors[order] = np.cumsum(counts[order]) - counts[order]
    write(moves := Moves.blank(counts[order]), cursors)
    return Schedule(loads, homes[order], moves)


@kernel
def _write_steps(rules: Rules, writer: _Writer, steps: np.ndarray, first_driver: int) -> None:
    for at in range(len(steps)):
        step = steps[at]
        driver = first_driver + step.driver
        clock = read_clock(writer.clocks[driver])
        if step.load != EMPTY:
            clock = _write_work(rules, writer, driver, clock, step, step.tail, step.is_first)
        left = rules.distances[step.tail, step.head] / rules.speed
        while True:
            earliest = max(step.start, clock.time)
            clock, hours = drive_stretch(rules, clock, earliest, left)
            start = earliest if clock.time == earliest + hours else clock.time - hours
            _write_row(
                writer, driver, DRIVE, start, clock.time, step.tail, step.head, hours * rules.speed, step.load
            )
            left -= hours
            if left <= 0:
                break
        if step.is_last:
            clock = _write_work(rules, writer, driver, clock, step, step.head, step.is_last)
        write_clock(writer.clocks[driver], clock)


@inner_kernel(spliced=True)
def _write_work(
    rules: Rules, writer: _Writer, driver: int, clock: Clock, step: np.record, place: int, is_dock: bool
) -> Clock:
    """Write a dock or a handover of the step's load, and return the clock after it."""
    activity, hours = (DOCK, rules.dock) if is_dock else (HANDOVER, rules.handover)
    start = start_of_work(rules, clock, step.start, hours)
    _write_row(writer, driver, activity, start, start + hours, place, place, 0.0, step.load)
    return work(rules, clock, start, hours)


@inner_kernel(spliced=True)
def _write_row(
    writer: _Writer,
    driver: int,
    activity: int,
    start: float,
    end: float,
    origin: int,
    destination: int,
    distance: float,
    load: int,
) -> None:
    row = writer.cursors[driver]
    writer.cursors[driver] += 1
    if len(writer.start):
        writer.activity[row], writer.start[row], writer.end[row] = activity, start, end
        writer.origin[row], writer.destination[row] = origin, destination
        writer.distance[row], writer.load[row] = distance, load
