"""The trips that are planned for each relay driver, and whether another fits among them."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import flag, inline_kernel, inner_kernel, signed
from mzd.compiled.structs import Struct
from mzd.network.arrays import Ints
from mzd.simulation.hours import INSTANT, NEVER, Calendar, Rules, calendar_at, left_in_calendar
from mzd.simulation.relay_trips import BACK, OUT, Trip, trip_alone, trip_with_both, write_trip
from mzd.simulation.schedule import EMPTY
from mzd.simulation.staffing import PAYROLL
from mzd.simulation.steps import Steps, add_step

MOST_TRIPS = 16


class Duty(NamedTuple):
    """A driver's hours of service at the end of a trip. `end` is `NEVER` if the trip broke a limit."""

    end: float
    shift_start: float
    driving: float
    week: float
    cycle_start: float
    week_end: float
    this_week: float
    last_week: float
    was_long: bool


# A driver's record holds the duty after the last finished trip.
# `released` is `-NEVER` for a driver who has never worked.
DRIVER = np.dtype(
    [
        *((name, np.float64) for name in Duty._fields[:-1]),
        *PAYROLL,
        ("n_trips", np.int32),
        ("was_long", np.bool_),
    ],
    align=True,
)
# `out_team` lives at the leg's tail and `back_team` at its head.
# Either is `EMPTY` if no driver from that end may take the leg.
LEG = np.dtype(
    [
        ("start", np.float64),
        *((name, np.int32) for name in ("load", "kind", "driver", "out_team", "back_team")),
    ],
    align=True,
)


class Rosters(Struct):
    """All relay drivers, with the planned trips of each in order of time.

    Team `t` has `team_sizes[t]` drivers, numbered from `t * team_room` on.
    """

    rules: Rules
    steps: Steps
    kinds: np.ndarray
    legs: np.ndarray
    drivers: np.ndarray
    trips: np.ndarray
    team_sizes: Ints
    team_room: int
    now: float = 0.0


@inline_kernel
def _duty_of(driver: np.record) -> Duty:
    return Duty(
        driver.end,
        driver.shift_start,
        driver.driving,
        driver.week,
        driver.cycle_start,
        driver.week_end,
        driver.this_week,
        driver.last_week,
        driver.was_long,
    )


@inline_kernel
def _write_duty(driver: np.record, duty: Duty) -> None:
    driver.end, driver.shift_start, driver.driving = duty.end, duty.shift_start, duty.driving
    driver.week, driver.cycle_start, driver.was_long = duty.week, duty.cycle_start, duty.was_long
    driver.week_end, driver.this_week, driver.last_week = duty.week_end, duty.this_week, duty.last_week


@inline_kernel
def week_hours_of(rules: Rules, trip: Trip) -> float:
    """The hours of a trip that count towards the limit between two restarts."""
    return trip.driving + rules.work_share * (trip.work - trip.driving)


@inline_kernel
def after(rules: Rules, duty: Duty, trip: Trip) -> Duty:
    """The duty after one more trip. Its `end` is `NEVER` if the trip would break a limit."""
    gap = trip.start - duty.end + INSTANT
    week, cycle_start, is_legal = week_hours_of(rules, trip), trip.start, True
    # A trip that follows a restart keeps the limits of the week by its own timing.
    if gap < rules.restart:
        week, cycle_start = week + duty.week, duty.cycle_start
        is_legal = week <= rules.week + INSTANT and trip.end <= cycle_start + rules.cycle_span + INSTANT
    if gap >= rules.rest:
        shift_start, driving = trip.start, trip.driving
        is_legal &= gap >= rules.pause
    else:
        shift_start, driving = duty.shift_start, duty.driving + trip.driving
        is_legal &= gap >= (rules.pause if driving > rules.break_after else 0.0)
        is_legal &= not (trip.is_long or duty.was_long) and driving <= rules.shift + INSTANT
        is_legal &= trip.drive_end <= shift_start + rules.window + INSTANT
        is_legal &= trip.end <= shift_start + min(rules.tour, rules.shift_span + INSTANT)
    # All of a trip's driving counts in each calendar week that it touches.
    calendar, time = Calendar(duty.week_end, duty.this_week, duty.last_week), trip.start
    while time < trip.end - 10 * INSTANT:
        calendar = calendar_at(rules, calendar, time)
        is_legal &= time > trip.start or trip.driving <= left_in_calendar(rules, calendar) + INSTANT
        calendar, time = (
            Calendar(calendar.week_end, calendar.this_week + trip.driving, calendar.last_week),
            calendar.week_end,
        )
    return Duty(
        trip.end if is_legal else NEVER,
        shift_start,
        driving,
        week,
        cycle_start,
        calendar.week_end,
        calendar.this_week,
        calendar.last_week,
        trip.is_long,
    )


@inner_kernel
def duty_before(rosters: Rosters, driver: int, position: int) -> Duty:
    """The driver's duty after the planned trips before this position."""
    duty = _duty_of(rosters.drivers[driver])
    for earlier in range(position):
        duty = after(rosters.rules, duty, rosters.trips[driver, earlier])
    return duty


@inner_kernel
def fits(rosters: Rosters, driver: int, duty: Duty, trip: Trip, following: int) -> bool:
    """Whether a trip can come after a duty, and before the driver's trips from position `following` on."""
    duty = after(rosters.rules, duty, trip)
    for position in range(following, rosters.drivers[driver].n_trips):
        if duty.end == NEVER:
            return False
        duty = after(rosters.rules, duty, rosters.trips[driver, position])
    return duty.end < NEVER


@inline_kernel
def is_hired(rosters: Rosters, driver: int) -> bool:
    """Whether the driver is on the payroll. A trip that has begun puts a driver on it."""
    own = rosters.drivers[driver]
    if own.released == NEVER:
        return True
    for position in range(own.n_trips):
        if own.released <= rosters.trips[driver, position].start < rosters.now:
            return True
    return False


@inner_kernel
def position_of(rosters: Rosters, leg: int) -> int:
    """The index of a leg's trip among its driver's trips, or `EMPTY` if that trip is over."""
    driver = rosters.legs[leg].driver
    for position in range(rosters.drivers[driver].n_trips):
        if leg in (rosters.trips[driver, position].out, rosters.trips[driver, position].back):
            return position
    return EMPTY


@inner_kernel
def is_alone(rosters: Rosters, leg: int) -> bool:
    """Whether the leg is the only one on its trip, so that the other half is empty."""
    trip = rosters.trips[rosters.legs[leg].driver, position_of(rosters, leg)]
    return min(trip.out, trip.back) == EMPTY


@inline_kernel
def arrival(rosters: Rosters, leg: int) -> float:
    """The hour at which a planned leg ends."""
    return rosters.legs[leg].start + rosters.kinds[rosters.legs[leg].kind].hours


@inner_kernel
def fixed_from(rosters: Rosters, leg: int) -> float:
    """When the driver begins to act on a leg, after which it cannot be changed."""
    if rosters.legs[leg].start < rosters.now:
        return -NEVER
    trip = rosters.trips[rosters.legs[leg].driver, position_of(rosters, leg)]
    return trip.start if trip.out == leg or trip.out < 0 else arrival(rosters, signed(trip.out))


@inner_kernel
def add_leg(rosters: Rosters, leg: int, driver: int, way: int, start: float, partner: int) -> None:
    """Put a leg in a driver's roster, without checking that it fits.

    It joins the trip of the leg `partner` if this driver has that leg. Otherwise it gets a trip of its own.
    """
    own, legs, kinds, trips = rosters.drivers[driver], rosters.legs, rosters.kinds, rosters.trips
    legs[leg].start, legs[leg].driver = start, driver
    if partner != EMPTY and legs[partner].driver == driver:
        out, back = (leg, partner) if way == OUT else (partner, leg)
        write_trip(
            trips[driver, position_of(rosters, partner)],
            both_of(rosters, out, legs[out].start, back, legs[back].start),
        )
        return
    trip, position = trip_alone(kinds[legs[leg].kind], leg, way, start), signed(own.n_trips)
    while position > 0 and trips[driver, position - 1].start > trip.start:
        trips[driver, position] = trips[driver, position - 1]
        position -= 1
    write_trip(trips[driver, position], trip)
    own.n_trips += 1
    team = driver // rosters.team_room
    rosters.team_sizes[team] = max(rosters.team_sizes[team], driver % rosters.team_room + 1)


@inline_kernel
def both_of(rosters: Rosters, out: int, out_start: float, back: int, back_start: float) -> Trip:
    """The trip that takes the legs `out` and `back` at these times. See `trip_with_both`."""
    out_kind, back_kind = rosters.kinds[rosters.legs[out].kind], rosters.kinds[rosters.legs[back].kind]
    return trip_with_both(
        rosters.rules, signed(out), out_kind, out_start, signed(back), back_kind, back_start
    )


@inner_kernel
def remove_leg(rosters: Rosters, leg: int) -> tuple[int, int]:
    """Take a leg off its trip. Returns its way (`OUT` or `BACK`), and the trip's other leg or `EMPTY`."""
    driver, position = rosters.legs[leg].driver, position_of(rosters, leg)
    trip = rosters.trips[driver, position]
    way, partner = (OUT, signed(trip.back)) if trip.out == leg else (BACK, signed(trip.out))
    rosters.legs[leg].driver = EMPTY
    if partner == EMPTY:
        _drop_trip(rosters, driver, position)
    else:
        other = rosters.legs[partner]
        write_trip(trip, trip_alone(rosters.kinds[other.kind], partner, 1 - way, other.start))
    return way, partner


@inner_kernel
def close_past_trips(rosters: Rosters, driver: int) -> None:
    """Record the driver's finished trips as steps, and remove them from the roster."""
    own, trip = rosters.drivers[driver], rosters.trips[driver, 0]
    while own.n_trips > 0 and trip.end < rosters.now:
        _add_steps(rosters, driver, trip)
        own.released = NEVER if trip.start >= own.released else own.released
        own.recent_work += trip.work
        _write_duty(own, after(rosters.rules, _duty_of(own), trip))
        _drop_trip(rosters, driver, signed(0))


@inner_kernel
def _add_steps(rosters: Rosters, driver: int, trip: np.record) -> None:
    legs, kinds, no, empty = rosters.legs, rosters.kinds, flag(False), signed(EMPTY)
    home = here = kinds[legs[trip.back].kind].head if trip.out == EMPTY else kinds[legs[trip.out].kind].tail
    for leg in (trip.out, trip.back):
        if leg != EMPTY:
            own, kind = legs[leg], kinds[legs[leg].kind]
            add_step(rosters.steps, driver, trip.start, here, kind.tail, empty, no, no)
            add_step(
                rosters.steps,
                driver,
                own.start,
                kind.tail,
                kind.head,
                signed(own.load),
                kind.is_first,
                kind.is_last,
            )
            here = kind.head
    add_step(rosters.steps, driver, trip.start, here, home, empty, no, no)


@inner_kernel
def _drop_trip(rosters: Rosters, driver: int, position: int) -> None:
    rosters.drivers[driver].n_trips -= 1
    for later in range(position, rosters.drivers[driver].n_trips):
        rosters.trips[driver, later] = rosters.trips[driver, later + 1]
