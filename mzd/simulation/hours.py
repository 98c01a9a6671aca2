"""When a driver may drive under the hours of service. Both dispatchers keep time with this clock."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel
from mzd.compiled.structs import Struct
from mzd.network.arrays import Floats
from mzd.network.problem import Problem
from mzd.simulation.settings import Simulation

# `INSTANT` is the tolerance for comparing hours. `NEVER` is a time that is never reached.
# It is finite, because infinity minus infinity is NaN.
INSTANT, NEVER = 1e-8, 1e15


class Rules(Struct, frozen=True):
    """The speed, the distances, and the hours of each limit and each kind of work. `pause` is a break."""

    speed: float
    shift: float
    rest: float
    window: float
    break_after: float
    pause: float
    week: float
    restart: float
    tour: float
    dock: float
    handover: float
    distances: Floats


def rules_of(problem: Problem, simulation: Simulation) -> Rules:
    model = problem.model
    assert model.speed is not None
    return Rules(
        speed=model.speed,
        shift=model.shift_hours,
        rest=model.rest_hours,
        window=simulation.window_hours,
        break_after=simulation.break_after_hours,
        pause=simulation.break_hours,
        week=simulation.week_hours,
        restart=max(simulation.restart_hours, model.rest_hours),
        tour=24 * simulation.tour_days,
        dock=simulation.dock_hours,
        handover=model.relay_hours,
        distances=problem.instance.distances,
    )


class Clock(NamedTuple):
    """A driver's hours of service at `time`, when the last activity ended.

    `unbroken_driving` is the driving since the last break, and `week_work` all work since the last restart.
    `shifts` counts the shifts begun.
    """

    time: float
    shift_start: float
    shift_driving: float
    drive_end: float
    unbroken_driving: float
    week_work: float
    shifts: float


CLOCK = np.dtype([(name, np.float64) for name in Clock._fields])


@inline_kernel
def rested() -> Clock:
    """The clock of a fully rested driver."""
    return Clock(-NEVER, -NEVER, 0.0, -NEVER, 0.0, 0.0, 0.0)


@inline_kernel
def read_clock(record: np.record) -> Clock:
    return Clock(
        record.time,
        record.shift_start,
        record.shift_driving,
        record.drive_end,
        record.unbroken_driving,
        record.week_work,
        record.shifts,
    )


@inline_kernel
def write_clock(record: np.record, clock: Clock) -> None:
    record.time, record.shift_start, record.shift_driving = clock.time, clock.shift_start, clock.shift_driving
    record.drive_end, record.unbroken_driving = clock.drive_end, clock.unbroken_driving
    record.week_work, record.shifts = clock.week_work, clock.shifts


@inline_kernel
def work(rules: Rules, clock: Clock, not_before: float, hours: float) -> Clock:
    """The clock after `hours` of work other than driving. No limit forbids such work."""
    start = max(not_before, clock.time)
    gap = start - clock.time + INSTANT
    week = hours + (0.0 if gap >= rules.restart else clock.week_work)
    if gap >= rules.rest:
        return Clock(
            start + hours, start, 0.0, clock.drive_end, clock.unbroken_driving, week, clock.shifts + 1
        )
    return Clock(
        start + hours,
        clock.shift_start,
        clock.shift_driving,
        clock.drive_end,
        clock.unbroken_driving,
        week,
        clock.shifts,
    )


@inner_kernel
def drive_stretch(rules: Rules, clock: Clock, not_before: float, hours: float) -> tuple[Clock, float]:
    """Start as soon as the limits allow, and drive for `hours` or until a limit is reached.

    Returns the clock afterwards and the hours driven.
    """
    start = max(not_before, clock.time)
    while True:
        begun = work(rules, clock, start, 0.0)
        unbroken = 0.0 if start - clock.drive_end + INSTANT >= rules.pause else clock.unbroken_driving
        in_week = rules.week - begun.week_work
        in_shift = min(rules.shift - begun.shift_driving, begun.shift_start + rules.window - start)
        to_break = rules.break_after - unbroken if rules.pause > 0 else NEVER
        if in_week <= 10 * INSTANT and begun.week_work > 0:
            start = clock.time + rules.restart
        elif in_shift <= 10 * INSTANT and begun.shifts == clock.shifts:
            start = clock.time + rules.rest
        elif to_break <= 10 * INSTANT and unbroken > 0:
            start = clock.drive_end + rules.pause
        else:
            most = min(in_week, in_shift, to_break)
            driven = hours if hours <= most + 10 * INSTANT else most
            end, week = start + driven, begun.week_work + driven
            driving = begun.shift_driving + driven
            return Clock(end, begun.shift_start, driving, end, unbroken + driven, week, begun.shifts), driven


@inner_kernel
def drive(rules: Rules, clock: Clock, not_before: float, origin: int, destination: int) -> Clock:
    """The clock after a whole drive, with the breaks and rests that it needs."""
    if origin == destination:
        return clock
    hours = rules.distances[origin, destination] / rules.speed
    while True:
        clock, driven = drive_stretch(rules, clock, not_before, hours)
        hours -= driven
        if hours <= 0:
            return clock


@inner_kernel
def carry(
    rules: Rules, clock: Clock, start: float, tail: int, head: int, is_first: bool, is_last: bool
) -> Clock:
    """The clock after one leg of a load: a dock or handover, the drive, and on the last leg a dock."""
    clock = work(rules, clock, start, rules.dock if is_first else rules.handover)
    clock = drive(rules, clock, start, tail, head)
    return work(rules, clock, start, rules.dock) if is_last else clock
