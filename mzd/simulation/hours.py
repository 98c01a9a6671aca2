"""When a driver may drive under the hours of service. Both dispatchers keep time with this clock."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel
from mzd.compiled.structs import Struct
from mzd.network.arrays import Floats
from mzd.network.problem import Problem
from mzd.simulation.arrivals import hours_into_week
from mzd.simulation.settings import WEEK, Simulation

# `INSTANT` is the tolerance for comparing hours. `NEVER` is a time that is never reached.
# It is finite, because infinity minus infinity is NaN.
INSTANT, NEVER = 1e-8, 1e15


class Rules(Struct, frozen=True):
    """The speed, the distances, and the hours of each limit and each kind of work.

    `pause` is a break, and a cycle runs from one restart to the next. A limit that is not set is `NEVER`.
    `work_share` is the part of other work that counts towards `week`.
    """

    speed: float
    shift: float
    rest: float
    window: float
    break_after: float
    pause: float
    week: float
    work_share: float
    restart: float
    shift_span: float
    cycle_span: float
    calendar_week: float
    fortnight: float
    hours_into_week: float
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
        work_share=float(simulation.week_counts_work),
        restart=max(simulation.restart_hours, model.rest_hours),
        shift_span=simulation.shift_span_hours or NEVER,
        cycle_span=simulation.restart_after_hours or NEVER,
        calendar_week=min(simulation.calendar_week_hours or NEVER, simulation.fortnight_hours or NEVER),
        fortnight=simulation.fortnight_hours or NEVER,
        hours_into_week=hours_into_week(problem.instance, simulation),
        tour=24 * simulation.tour_days,
        dock=simulation.dock_hours,
        handover=model.relay_hours,
        distances=problem.instance.distances,
    )


class Calendar(NamedTuple):
    """The driving in the calendar week that ends at `week_end`, and in the week before."""

    week_end: float
    this_week: float
    last_week: float


@inline_kernel
def calendar_at(rules: Rules, calendar: Calendar, time: float) -> Calendar:
    """The calendar, moved on to the week of this time."""
    if rules.calendar_week == NEVER:
        return Calendar(NEVER, 0.0, 0.0)
    if time + 10 * INSTANT < calendar.week_end:
        return calendar
    end = (np.floor((time + 10 * INSTANT + rules.hours_into_week) / WEEK) + 1) * WEEK - rules.hours_into_week
    return Calendar(end, 0.0, calendar.this_week if end < calendar.week_end + 1.5 * WEEK else 0.0)


@inline_kernel
def left_in_calendar(rules: Rules, calendar: Calendar) -> float:
    """The hours of driving that the limits on a calendar week and a fortnight still allow."""
    return min(rules.calendar_week, rules.fortnight - calendar.last_week) - calendar.this_week


class Clock(NamedTuple):
    """A driver's hours of service at `time`, when the last activity ended.

    `unbroken_driving` is the driving since the last break, and `week_work` what counts towards the week
    since the last restart. `nights` counts the nights in all rests so far. The last fields are a `Calendar`.
    """

    time: float
    shift_start: float
    shift_driving: float
    drive_end: float
    unbroken_driving: float
    week_work: float
    cycle_start: float
    nights: float
    week_end: float
    this_week: float
    last_week: float


CLOCK = np.dtype([(name, np.float64) for name in Clock._fields])


@inline_kernel
def rested() -> Clock:
    """The clock of a driver who has never worked."""
    return Clock(-NEVER, -NEVER, 0.0, -NEVER, 0.0, 0.0, -NEVER, 0.0, -NEVER, 0.0, 0.0)


@inline_kernel
def read_clock(record: np.record) -> Clock:
    return Clock(
        record.time,
        record.shift_start,
        record.shift_driving,
        record.drive_end,
        record.unbroken_driving,
        record.week_work,
        record.cycle_start,
        record.nights,
        record.week_end,
        record.this_week,
        record.last_week,
    )


@inline_kernel
def write_clock(record: np.record, clock: Clock) -> None:
    record.time, record.shift_start, record.shift_driving = clock.time, clock.shift_start, clock.shift_driving
    record.drive_end, record.unbroken_driving = clock.drive_end, clock.unbroken_driving
    record.week_work, record.cycle_start, record.nights = clock.week_work, clock.cycle_start, clock.nights
    record.week_end, record.this_week, record.last_week = clock.week_end, clock.this_week, clock.last_week


@inline_kernel
def nights_in(rules: Rules, last_end: float, start: float) -> float:
    """The nights in a gap between two activities. There are none before a driver's first."""
    gap = start - last_end
    return max(1.0, np.rint(gap / 24)) if rules.rest <= gap + INSTANT and last_end > -NEVER else 0.0


@inline_kernel
def _worked(rules: Rules, clock: Clock, start: float, hours: float) -> Clock:
    """The clock after work from `start` on, whatever the limits."""
    gap = start - clock.time + INSTANT
    is_rested, is_restarted = gap >= rules.rest, gap >= rules.restart
    return Clock(
        start + hours,
        start if is_rested else clock.shift_start,
        0.0 if is_rested else clock.shift_driving,
        clock.drive_end,
        clock.unbroken_driving,
        rules.work_share * hours + (0.0 if is_restarted else clock.week_work),
        start if is_restarted else clock.cycle_start,
        clock.nights + nights_in(rules, clock.time, start),
        clock.week_end,
        clock.this_week,
        clock.last_week,
    )


@inline_kernel
def start_of_work(rules: Rules, clock: Clock, not_before: float, hours: float) -> float:
    """The first time at which work other than driving fits in the span of a shift and of a cycle."""
    start = max(not_before, clock.time)
    if start + hours > clock.shift_start + rules.shift_span + 10 * INSTANT:
        start = max(start, clock.time + rules.rest)
    if start + hours > clock.cycle_start + rules.cycle_span + 10 * INSTANT:
        start = max(start, clock.time + rules.restart)
    return start


@inline_kernel
def work(rules: Rules, clock: Clock, not_before: float, hours: float) -> Clock:
    """The clock after `hours` of work other than driving, begun as soon as the limits allow."""
    return _worked(rules, clock, start_of_work(rules, clock, not_before, hours), hours)


@inline_kernel
def drive_stretch(rules: Rules, clock: Clock, not_before: float, hours: float) -> tuple[Clock, float]:
    """Start as soon as the limits allow, and drive for `hours` or until a limit or a calendar week's end.

    Returns the clock afterwards and the hours driven.
    """
    start = max(not_before, clock.time)
    while True:
        begun = _worked(rules, clock, start, 0.0)
        calendar = calendar_at(rules, Calendar(clock.week_end, clock.this_week, clock.last_week), start)
        unbroken = 0.0 if start - clock.drive_end + INSTANT >= rules.pause else clock.unbroken_driving
        in_calendar = left_in_calendar(rules, calendar)
        in_cycle = min(rules.week - begun.week_work, begun.cycle_start + rules.cycle_span - start)
        in_shift = min(
            rules.shift - begun.shift_driving, begun.shift_start + min(rules.window, rules.shift_span) - start
        )
        to_break = rules.break_after - unbroken if rules.pause > 0 else NEVER
        if in_calendar <= 10 * INSTANT and calendar.this_week + calendar.last_week > 0:
            start = calendar.week_end
        elif in_cycle <= 10 * INSTANT and start + INSTANT < clock.time + rules.restart:
            start = clock.time + rules.restart
        elif in_shift <= 10 * INSTANT and start + INSTANT < clock.time + rules.rest:
            start = clock.time + rules.rest
        elif to_break <= 10 * INSTANT and unbroken > 0:
            start = clock.drive_end + rules.pause
        else:
            most = min(in_calendar, calendar.week_end - start, in_cycle, in_shift, to_break)
            driven = hours if hours <= most + 10 * INSTANT else most
            return Clock(
                start + driven,
                begun.shift_start,
                begun.shift_driving + driven,
                start + driven,
                unbroken + driven,
                begun.week_work + driven,
                begun.cycle_start,
                begun.nights,
                calendar.week_end,
                calendar.this_week + driven,
                calendar.last_week,
            ), driven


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
