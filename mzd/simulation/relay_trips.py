"""A relay driver's trip from home and back, with a load on the way out, on the way back, or both."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import flag, inline_kernel, inner_kernel, kernel, signed
from mzd.simulation.hours import INSTANT, NEVER, Clock, Rules, carry, drive, rested
from mzd.simulation.schedule import EMPTY

# How a driver takes a leg: from home at its tail, or to home at its head.
OUT, BACK = 0, 1
# Longest wait for a load at the far end of a trip that needs a night away in any case.
LONGEST_WAIT = 24.0


class Trip(NamedTuple):
    """A round trip from home. `out` and `back` are the legs that it carries, or `EMPTY`.

    A trip that `is_long` has a rest in it, and needs one before and after it too.
    """

    start: float
    end: float
    drive_end: float
    driving: float
    work: float
    out: int
    back: int
    is_long: bool


TRIP = np.dtype(
    [
        (name, {"out": np.int32, "back": np.int32, "is_long": np.bool_}.get(name, np.float64))
        for name in Trip._fields
    ],
    align=True,
)
# Legs are of one kind if they have the same ends and agree in `is_first` and `is_last`.
# `alone_out` and `alone_back` are the trips that carry only such a leg, timed so that it starts at hour 0.
# `return_share` is the chance that a leg comes the other way.
LEG_KIND = np.dtype(
    [
        *((name, np.int64) for name in ("tail", "head")),
        *((name, np.bool_) for name in ("is_first", "is_last")),
        *((name, np.float64) for name in ("hours", "driving", "return_share")),
        ("alone_out", TRIP),
        ("alone_back", TRIP),
    ],
    align=True,
)


@inline_kernel
def write_trip(record: np.record, trip: Trip) -> None:
    record.start, record.end, record.drive_end = trip.start, trip.end, trip.drive_end
    record.driving, record.work, record.is_long = trip.driving, trip.work, trip.is_long
    record.out, record.back = trip.out, trip.back


@inline_kernel
def no_trip() -> Trip:
    """The value for an impossible trip, whose times are `NEVER`."""
    return Trip(NEVER, NEVER, NEVER, 0.0, 0.0, signed(EMPTY), signed(EMPTY), flag(False))


@inline_kernel
def trip_alone(kind: np.record, leg: int, way: int, start: float) -> Trip:
    """The trip that takes a leg at `start`, and is empty the other way."""
    own = kind.alone_out if way == OUT else kind.alone_back
    out, back = (signed(leg), signed(EMPTY)) if way == OUT else (signed(EMPTY), signed(leg))
    return Trip(
        start + own.start,
        start + own.end,
        start + own.drive_end,
        own.driving,
        own.work,
        out,
        back,
        own.is_long,
    )


@inner_kernel
def trip_with_both(
    rules: Rules,
    out: int,
    out_kind: np.record,
    out_start: float,
    back: int,
    back_kind: np.record,
    back_start: float,
) -> Trip:
    """The trip that takes both legs at these times. Its start is `NEVER` if the rules do not allow it.

    It must cover the trip for each leg alone (see `_covers`), so that either leg can be taken off it again.
    """
    clock = _carry(rules, rested(), out_start, out_kind)
    clock = drive(rules, clock, out_start, out_kind.head, back_kind.tail)
    wait = back_start - clock.time
    if wait < -INSTANT or wait > LONGEST_WAIT:
        return no_trip()
    clock = _carry(rules, clock, back_start, back_kind)
    is_long = clock.nights > 0
    if clock.time > back_start + back_kind.hours + INSTANT or clock.time - out_start > rules.tour:
        return no_trip()
    distance = rules.distances[out_kind.tail, out_kind.head] + rules.distances[back_kind.tail, back_kind.head]
    driving = (distance + rules.distances[out_kind.head, back_kind.tail]) / rules.speed
    work = driving + _work_on(rules, out_kind) + _work_on(rules, back_kind)
    trip = Trip(out_start, clock.time, clock.drive_end, driving, work, signed(out), signed(back), is_long)
    if _covers(trip, out_kind.alone_out, out_start) and _covers(trip, back_kind.alone_back, back_start):
        return trip
    return no_trip()


@inline_kernel
def _covers(trip: Trip, alone: np.record, start: float) -> bool:
    """Whether a trip can be replaced by the trip `alone` for one of its legs without breaking a limit.

    That holds if it spans at least the same hours and has at least as much driving, and both or neither are
    long.
    """
    return (
        trip.is_long == alone.is_long
        and trip.start <= start + alone.start + INSTANT
        and trip.end >= start + alone.end - INSTANT
        and trip.drive_end >= start + alone.drive_end - INSTANT
        and trip.driving >= alone.driving - INSTANT
    )


@kernel
def time_kinds(rules: Rules, kinds: np.ndarray) -> None:
    """Fill in each kind's hours and trips. A leg always takes as long as it would take a rested driver."""
    for at in range(len(kinds)):
        kind = kinds[at]
        clock = _carry(rules, rested(), 0.0, kind)
        kind.hours, kind.driving = clock.time, rules.distances[kind.tail, kind.head] / rules.speed
        _write_trip_alone(rules, kind, kind.alone_out, 0.0, drive(rules, clock, 0.0, kind.head, kind.tail))
        there = drive(rules, rested(), 0.0, kind.head, kind.tail)
        before_driving = rules.dock if kind.is_first else rules.handover
        for wait in (
            0.0,
            max(rules.pause - before_driving, 0.0),
            max(rules.rest, rules.pause),
            max(rules.restart, rules.pause),
        ):
            start = there.time + wait
            clock = _carry(rules, there, start, kind)
            if clock.time <= start + kind.hours + INSTANT:
                _write_trip_alone(rules, kind, kind.alone_back, start, clock)
                break


@inner_kernel
def _write_trip_alone(rules: Rules, kind: np.record, trip: np.record, leg_start: float, clock: Clock) -> None:
    """Write a trip that runs from hour 0 to the clock's time, counting its times from its leg's start."""
    trip.start, trip.end, trip.drive_end = -leg_start, clock.time - leg_start, clock.drive_end - leg_start
    trip.driving = (
        rules.distances[kind.tail, kind.head] + rules.distances[kind.head, kind.tail]
    ) / rules.speed
    trip.work, trip.is_long = trip.driving + _work_on(rules, kind), clock.nights > 0


@inline_kernel
def _carry(rules: Rules, clock: Clock, start: float, kind: np.record) -> Clock:
    return carry(rules, clock, start, kind.tail, kind.head, kind.is_first, kind.is_last)


@inline_kernel
def _work_on(rules: Rules, kind: np.record) -> float:
    """The hours of docks and handover on a leg of this kind."""
    return (rules.dock if kind.is_first else rules.handover) + (rules.dock if kind.is_last else 0.0)
