"""Checks any schedule against the rules. It shares no timekeeping code with the dispatchers."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import flag, inner_kernel, kernel, signed
from mzd.compiled.structs import Struct
from mzd.network.arrays import Flags, Floats, Ints
from mzd.network.problem import Problem
from mzd.simulation.arrivals import hours_into_week
from mzd.simulation.routes import Routes
from mzd.simulation.schedule import ACTIVITIES, DOCK, DRIVE, EMPTY, HANDOVER, Moves, Schedule
from mzd.simulation.settings import Simulation

TOLERANCE = 1e-6
RULES = (
    "A driver does one thing at a time",
    "A driver starts at home, and goes on from where the last thing ended",
    "A drive takes its distance over the speed, and other work its set hours",
    "The rows of a drive add up to its distance",
    "A load follows the legs of its route, each with one driver",
    "A leg begins once its load is ready and there",
    "A relayed leg is driven by a driver from a hub at one of its ends",
    "No driving beyond the hours of a shift",
    "No driving beyond the window of a shift",
    "No driving without a break that is due",
    "No driving beyond the hours of a week",
    "No work beyond the span of a shift",
    "No work when a restart is due",
    "No driving beyond the hours of a calendar week",
    "No driving beyond the hours of a fortnight",
    "No tour lasts too long",
    "Every load is delivered",
    "Every driver ends at home",
)
OVERLAP, PLACE, DURATION, DISTANCE, ROUTE, EARLY, HUB, SHIFT, WINDOW, BREAK, WEEK = range(11)
SHIFT_SPAN, CYCLE_SPAN, CALENDAR_WEEK, FORTNIGHT, TOUR, DELIVERY, HOME = range(11, len(RULES))
_LEG = np.dtype([("start", np.float64), ("end", np.float64)])


class Audit(NamedTuple):
    """What the audit found. `broken` maps each broken rule to a first example.

    The other fields are for the measures. `delivered` has each load's hour of delivery, and a gap is a rest
    away from home.
    """

    broken: dict[str, str]
    delivered: Floats
    gap_starts: Floats
    gap_nights: Floats
    tour_starts: Floats
    tour_hours: Floats
    tour_homes: Ints


class _Limits(Struct, frozen=True):
    """The limits, read separately from the dispatchers' `Rules` so that a mistake there fails the audit."""

    speed: float
    shift: float
    rest: float
    window: float
    break_after: float
    pause: float
    week: float
    week_counts_work: bool
    restart: float
    shift_span: float
    cycle_span: float
    calendar_week: float
    fortnight: float
    hours_into_week: float
    tour: float
    dock: float
    handover: float


class _AuditState(Struct, frozen=True):
    """What the audit's kernels read and fill in.

    A load's `legs` start at `first_legs[load]`. `faults` has the first row that breaks each rule.
    """

    limits: _Limits
    distances: Floats
    homes: Ints
    is_hub: Flags
    pairs: Ints
    route_starts: Ints
    tails: Ints
    heads: Ints
    is_relayed: Flags
    first_legs: Ints
    legs: np.ndarray
    faults: Ints
    is_away: Flags
    starts_tour: Flags


def audit(problem: Problem, simulation: Simulation, routes: Routes, schedule: Schedule) -> Audit:
    """Check a schedule against all the `RULES`. The moves must be sorted by driver and then by start."""
    _check_tables(problem, schedule)
    model, (loads, homes, moves) = problem.model, schedule
    assert model.speed is not None
    counts = routes.n_legs[loads.pairs]
    ends = np.cumsum(counts)
    state = _AuditState(
        limits=_Limits(
            speed=model.speed,
            shift=model.shift_hours,
            rest=model.rest_hours,
            window=simulation.window_hours,
            break_after=simulation.break_after_hours,
            pause=simulation.break_hours,
            week=simulation.week_hours,
            week_counts_work=simulation.week_counts_work,
            restart=simulation.restart_hours,
            shift_span=simulation.shift_span_hours or np.inf,
            cycle_span=simulation.restart_after_hours or np.inf,
            calendar_week=simulation.calendar_week_hours or np.inf,
            fortnight=simulation.fortnight_hours or np.inf,
            hours_into_week=hours_into_week(problem.instance, simulation),
            tour=24 * simulation.tour_days,
            dock=simulation.dock_hours,
            handover=model.relay_hours,
        ),
        distances=problem.instance.distances,
        homes=homes,
        is_hub=np.isin(np.arange(problem.instance.n_nodes), routes.hubs),
        pairs=loads.pairs,
        route_starts=routes.starts,
        tails=routes.tails,
        heads=routes.heads,
        is_relayed=routes.is_relayed,
        first_legs=ends - counts,
        legs=np.full(counts.sum(), np.nan, _LEG),
        faults=np.full(len(RULES), EMPTY),
        is_away=np.zeros(len(moves.start), bool),
        starts_tour=np.zeros(len(moves.start), bool),
    )
    _check_drivers(state, moves)
    broken = {
        rule: f"driver {moves.driver[row]} at hour {moves.start[row]:.10g}"
        for rule, row in zip(RULES, state.faults, strict=True)
        if row != EMPTY
    }
    available = np.roll(state.legs["end"], 1)
    available[ends - counts] = loads.ready
    for rule, is_broken in (
        (DELIVERY, np.isnan(state.legs["end"])),
        (EARLY, state.legs["start"] < available - TOLERANCE),
    ):
        if is_broken.any():
            broken[RULES[rule]] = (
                f"load {loads.numbers[np.searchsorted(ends, is_broken.argmax(), side='right')]}"
            )
    after_gaps = np.flatnonzero(state.is_away)
    gap_starts = moves.end[after_gaps - 1]
    nights = np.maximum(1, np.round((moves.start[after_gaps] - gap_starts) / 24))
    tour_starts = moves.start[state.starts_tour]
    tour_hours = moves.end[np.roll(state.starts_tour, -1)] - tour_starts
    tour_homes = homes[moves.driver[state.starts_tour]]
    return Audit(broken, state.legs["end"][ends - 1], gap_starts, nights, tour_starts, tour_hours, tour_homes)


def _check_tables(problem: Problem, schedule: Schedule) -> None:
    """Refuse indices that are out of range, which kernels do not check, and moves not sorted by driver."""
    loads, homes, moves = schedule
    n_nodes = problem.instance.n_nodes
    ranges = {
        "driver": (moves.driver, 0, len(homes)),
        "load": (moves.load, EMPTY, len(loads.pairs)),
        "activity": (moves.activity, 0, len(ACTIVITIES)),
        "origin": (moves.origin, 0, n_nodes),
        "destination": (moves.destination, 0, n_nodes),
        "home": (homes, 0, n_nodes),
    }
    for name, (column, least, end) in ranges.items():
        if len(column) and not least <= column.min() <= column.max() < end:
            raise ValueError(f"The schedule names a {name} that does not exist.")
    if (moves.driver[1:] < moves.driver[:-1]).any():
        raise ValueError("The moves are not in order of their drivers.")


@kernel
def _check_drivers(state: _AuditState, moves: Moves) -> None:
    first = 0
    for end in range(1, len(moves.driver) + 1):
        if end == len(moves.driver) or moves.driver[end] != moves.driver[first]:
            _check_places(state, moves, first, end)
            _check_hours(state, moves, first, end)
            _check_calendar(state, moves, first, end)
            _check_legs(state, moves, first, end)
            first = end


@inner_kernel(spliced=True)
def _require(state: _AuditState, rule: int, row: int, holds: bool) -> None:
    """Record the row as breaking the rule unless `holds`. Only a rule's first fault is kept."""
    if not holds and state.faults[rule] == EMPTY:
        state.faults[rule] = row


@inner_kernel
def _check_places(state: _AuditState, moves: Moves, first: int, end: int) -> None:
    """Check one driver's places, durations and tours.

    Also flag the rows that start a tour, and those that follow a rest away from home.
    """
    limits, home = state.limits, state.homes[moves.driver[first]]
    place, covered, is_under_way, tour_start = signed(home), 0.0, False, moves.start[first]
    for row in range(first, end):
        origin, destination, hours = (
            moves.origin[row],
            moves.destination[row],
            moves.end[row] - moves.start[row],
        )
        is_rested = row == first or moves.start[row] - moves.end[row - 1] >= limits.rest - TOLERANCE
        state.is_away[row] = is_rested and (is_under_way or place != home)
        state.starts_tour[row] = is_rested and not state.is_away[row]
        tour_start = moves.start[row] if state.starts_tour[row] else tour_start
        _require(state, TOUR, row, moves.end[row] - tour_start <= limits.tour + TOLERANCE)
        _require(
            state, OVERLAP, row, moves.start[row] >= (moves.end[row - 1] if row > first else 0.0) - TOLERANCE
        )
        _require(state, PLACE, row, origin == place)
        if is_under_way:
            goes_on = moves.activity[row] == DRIVE and destination == moves.destination[row - 1]
            _require(state, DISTANCE, row, goes_on and moves.load[row] == moves.load[row - 1])
        if moves.activity[row] == DRIVE:
            _require(
                state,
                DURATION,
                row,
                hours >= -TOLERANCE and abs(hours - moves.distance[row] / limits.speed) <= TOLERANCE,
            )
            covered += moves.distance[row]
            hours_left = (state.distances[origin, destination] - covered) / limits.speed
            _require(state, DISTANCE, row, hours_left >= -TOLERANCE)
            is_under_way = hours_left > TOLERANCE or _drive_continues(moves, row, end)
            if not is_under_way:
                place, covered = signed(destination), 0.0
        else:
            _require(
                state,
                DURATION,
                row,
                abs(hours - (limits.dock if moves.activity[row] == DOCK else limits.handover)) <= TOLERANCE,
            )
            _require(state, PLACE, row, origin == destination and moves.distance[row] == 0)
    _require(state, HOME, end - 1, place == home and not is_under_way)


@inner_kernel
def _drive_continues(moves: Moves, row: int, end: int) -> bool:
    """Whether the next row continues the same drive, even if almost no distance is left."""
    return (
        row + 1 < end
        and moves.activity[row + 1] == DRIVE
        and moves.origin[row + 1] == moves.origin[row]
        and moves.destination[row + 1] == moves.destination[row]
    )


@inner_kernel
def _check_hours(state: _AuditState, moves: Moves, first: int, end: int) -> None:
    """Check one driver's rows against the limits on a shift, its window, breaks and the week."""
    limits = state.limits
    shift_start, cycle_start, drive_end = moves.start[first], moves.start[first], -np.inf
    in_shift = unbroken = in_week = 0.0
    for row in range(first, end):
        start, hours = moves.start[row], moves.end[row] - moves.start[row]
        gap = start - moves.end[row - 1] + TOLERANCE if row > first else np.inf
        if gap >= limits.rest:
            shift_start, in_shift = start, 0.0
        if gap >= limits.restart:
            cycle_start, in_week = start, 0.0
        in_week += hours if limits.week_counts_work or moves.activity[row] == DRIVE else 0.0
        _require(state, SHIFT_SPAN, row, moves.end[row] - shift_start <= limits.shift_span + TOLERANCE)
        _require(state, CYCLE_SPAN, row, moves.end[row] - cycle_start <= limits.cycle_span + TOLERANCE)
        if moves.activity[row] == DRIVE:
            unbroken = hours + (0.0 if start - drive_end + TOLERANCE >= limits.pause else unbroken)
            in_shift, drive_end = in_shift + hours, moves.end[row]
            _require(state, SHIFT, row, in_shift <= limits.shift + TOLERANCE)
            _require(state, WINDOW, row, drive_end - shift_start <= limits.window + TOLERANCE)
            _require(state, BREAK, row, unbroken <= limits.break_after + TOLERANCE or limits.pause == 0)
            _require(state, WEEK, row, in_week <= limits.week + TOLERANCE)


@inner_kernel
def _check_calendar(state: _AuditState, moves: Moves, first: int, end: int) -> None:
    """Check one driver's driving in each calendar week, and in each two in a row."""
    limits, current = state.limits, signed(-2)
    this_week = last_week = 0.0
    for row in range(first, end):
        start, stop = moves.start[row] + limits.hours_into_week, moves.end[row] + limits.hours_into_week
        for week in range(int(start / 168), int(stop / 168) + 1 if moves.activity[row] == DRIVE else 0):
            if week > current:
                current, this_week, last_week = week, 0.0, this_week if week == current + 1 else 0.0
            this_week += min(stop, 168 * (week + 1)) - max(start, 168 * week)
            _require(state, CALENDAR_WEEK, row, this_week <= limits.calendar_week + TOLERANCE)
            _require(state, FORTNIGHT, row, this_week + last_week <= limits.fortnight + TOLERANCE)


@inner_kernel
def _check_legs(state: _AuditState, moves: Moves, first: int, end: int) -> None:
    """Match each run of one driver's loaded rows with a leg of that load, and record its start and end."""
    home, row = state.homes[moves.driver[first]], first
    while row < end:
        load, opening = moves.load[row], row
        row += 1
        if load == EMPTY:
            _require(state, ROUTE, opening, moves.activity[opening] == DRIVE)
            continue
        while row < end and moves.activity[row] == DRIVE and moves.load[row] == load:
            _require(state, ROUTE, row, row == opening + 1 or moves.origin[row] == moves.origin[row - 1])
            row += 1
        pair, tail, head = state.pairs[load], moves.origin[opening], moves.destination[row - 1]
        number, count = 0, state.route_starts[pair + 1] - state.route_starts[pair]
        while number < count and not (
            state.tails[state.route_starts[pair] + number] == tail
            and state.heads[state.route_starts[pair] + number] == head
            and moves.activity[opening] == (HANDOVER if number else DOCK)
            and np.isnan(state.legs[state.first_legs[load] + number].end)
        ):
            number += 1
        if number == count:
            _require(state, ROUTE, opening, flag(False))
            continue
        if number == count - 1:
            if not (row < end and moves.activity[row] == DOCK and moves.load[row] == load):
                continue  # The load stays undelivered.
            row += 1
        is_local = state.is_hub[home] and home in (signed(tail), signed(head))
        _require(state, HUB, opening, is_local or not state.is_relayed[pair])
        leg = state.legs[state.first_legs[load] + number]
        leg.start, leg.end = moves.start[opening], moves.end[row - 1]
