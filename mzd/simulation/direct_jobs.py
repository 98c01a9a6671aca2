"""Times and prices a job: a driver goes from a slot to a load, and carries it."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import flag, inline_kernel, inner_kernel
from mzd.simulation.direct_fleet import VIA_HOME, Fleet
from mzd.simulation.hours import (
    INSTANT,
    NEVER,
    Calendar,
    Clock,
    Rules,
    calendar_at,
    carry,
    drive,
    left_in_calendar,
    nights_in,
    read_clock,
    write_clock,
)

# The share of the way home that a driver is expected to drive empty, at the start and the end of a tour.
_FIRST_HOMEWARD, _LAST_HOMEWARD = 0.1, 0.6


class Job(NamedTuple):
    """The driver sets out at `start`, and docks the load no sooner than `pickup`.

    `clock` is the driver's after the delivery. The cost of a job that cannot be done is `NEVER`.
    """

    cost: float
    start: float
    pickup: float
    tour_start: float
    clock: Clock


@inner_kernel
def best_job(fleet: Fleet, slot: np.record, load: np.record) -> Job:
    """The cheapest way to take a load from a slot, that meets the deadline and keeps the tour legal.

    The driver may set out just in time, after a rest or a restart, or early enough to rest at the origin.
    """
    rules, clock, latest = fleet.rules, read_clock(slot.clock), load.deadline - load.hours + INSTANT
    free = max(clock.time, fleet.now)
    there = max(drive(rules, clock, free, slot.place, load.origin).time, free)
    start = free + max(load.ready - there, 0.0)
    best = _job(fleet, slot, load, start, load.ready)
    if there > latest or (start >= clock.time + rules.restart and slot.place == load.origin):
        return best
    for pause in (rules.rest, rules.restart):
        is_useful = pause == rules.rest or clock.week_work + load.hours > rules.week / 2
        if is_useful and start < clock.time + pause <= latest:
            job = _job(fleet, slot, load, clock.time + pause, load.ready)
            best = job if job.cost < best.cost else best
    if slot.place != load.origin != slot.home and there + rules.rest <= latest:
        job = _job(fleet, slot, load, max(free, start - rules.rest), max(load.ready, there + rules.rest))
        best = job if job.cost < best.cost else best
    return best


@inner_kernel
def _job(fleet: Fleet, slot: np.record, load: np.record, start: float, pickup: float) -> Job:
    """Time a job, and price what it adds: empty distance, nights, delay, lost hours and the way home."""
    rules, prices, clock = fleet.rules, fleet.prices, read_clock(slot.clock)
    is_new_tour = slot.place == slot.home and start - clock.time + INSTANT >= rules.rest
    tour_start, pickup = start if is_new_tour else slot.tour_start, max(pickup, start)
    done = carry_direct(rules, drive(rules, clock, start, slot.place, load.origin), pickup, load)
    if done.time > load.deadline + INSTANT:
        return Job(NEVER, start, pickup, tour_start, done)
    at_home = drive(rules, done, done.time, load.destination, slot.home)
    if at_home.time > tour_start + rules.tour:
        return Job(NEVER, start, pickup, tour_start, done)
    nights = done.nights - clock.nights - (nights_in(rules, clock.time, start) if is_new_tour else 0.0)
    cost = (
        slot.cost
        + rules.distances[slot.place, load.origin]
        + prices.night * (nights + at_home.nights - done.nights)
        + prices.delay_hour * (done.time - load.ready - load.hours)
        + prices.lost_hour * (_fully_free(fleet.rules, done) - max(slot.fully_free, load.ready) - load.hours)
        + _cost_of_being_at(fleet, rules.distances[load.destination, slot.home], at_home.time - tour_start)
    )
    return Job(cost, start, pickup, tour_start, done)


@inline_kernel
def estimate(fleet: Fleet, slot: np.record, load: np.record, most: float) -> float:
    """Roughly the cost of `best_job`, at a small part of its work. Above `most` it may be `NEVER`."""
    rules, prices, clock = fleet.rules, fleet.prices, slot.clock
    empty, way_home = rules.distances[slot.place, load.origin], rules.distances[load.destination, slot.home]
    if slot.cost + empty + _FIRST_HOMEWARD * way_home >= most:
        return NEVER
    approach, loaded = empty / rules.speed, rules.distances[load.origin, load.destination] / rules.speed
    driving, back = approach + loaded, way_home / rules.speed
    start = max(clock.time, fleet.now, load.ready - approach - rules.rest * _rests(rules, approach, approach))
    calendar = calendar_at(rules, Calendar(clock.week_end, clock.this_week, clock.last_week), start)
    if left_in_calendar(rules, calendar) < min(driving, rules.calendar_week / 2):
        start = max(start, calendar.week_end - left_in_calendar(rules, calendar))
    if clock.week_work + min(driving + rules.dock, rules.week / 2) > rules.week:
        start = max(start, clock.time + rules.restart)
    # The driver goes on in the last shift, unless that would take more rests than a new one.
    driven, span, latest = clock.shift_driving + driving, driving + rules.dock, load.deadline - load.hours
    in_shift = start - clock.shift_start + span
    takes_more = _rests(rules, driven + back, in_shift + rules.dock + back) > _rests(
        rules, driving + back, span + rules.dock + back
    )
    if start >= clock.time + rules.rest or (takes_more and clock.time + rules.rest + approach <= latest):
        start, driven, in_shift = max(start, clock.time + rules.rest), driving, span
    rests = _rests(rules, driven, in_shift)
    done = start + approach + load.hours + rules.rest * (rests - _rests(rules, loaded, loaded + rules.dock))
    is_new_tour = slot.place == slot.home and start >= clock.time + rules.rest
    nights = _rests(rules, driven + back, in_shift + rules.dock + back) if back else rests
    tour = done + back + rules.rest * (nights - rests) - (start if is_new_tour else slot.tour_start)
    if done > load.deadline + rules.rest * (empty > 0) or tour > rules.tour:
        return NEVER
    nights += 0.0 if is_new_tour else nights_in(rules, clock.time, start)
    week = driving + 2 * rules.dock + (0.0 if start >= clock.time + rules.restart else clock.week_work)
    due = _rest_due(rules, driven - rests * rules.shift, in_shift + rules.dock - rests * rules.window, week)
    cost: float = (
        slot.cost
        + empty
        + prices.night * (nights + (done > load.deadline))
        + prices.delay_hour * (done - load.ready - load.hours)
        + prices.lost_hour * (done + due - max(slot.fully_free, load.ready) - load.hours)
        + _cost_of_being_at(fleet, way_home, tour)
    )
    return cost


@inline_kernel
def _rests(rules: Rules, driving: float, hours: float) -> float:
    """About how many rests are needed for so much driving, within so many hours of work and waiting."""
    rests: float = np.floor(max(driving / rules.shift, hours / rules.window, INSTANT) - INSTANT)
    return rests


@inline_kernel
def _rest_due(rules: Rules, shift_driving: float, shift_hours: float, week_work: float) -> float:
    """The parts of a rest and of a restart that so much work has made due."""
    of_shift = min(max(shift_driving / rules.shift, shift_hours / rules.window), 1.0)
    return rules.rest * of_shift + (rules.restart - rules.rest) * min(week_work / rules.week, 1.0)


@inline_kernel
def _fully_free(rules: Rules, clock: Clock) -> float:
    """The time at which a driver would be free, after the rest that is due."""
    return clock.time + _rest_due(rules, clock.shift_driving, clock.time - clock.shift_start, clock.week_work)


@inline_kernel
def _cost_of_being_at(fleet: Fleet, way_home: float, tour_hours: float) -> float:
    """What it will cost that a driver is so far from home, on a tour that will last at least so long."""
    share = _FIRST_HOMEWARD + (_LAST_HOMEWARD - _FIRST_HOMEWARD) * tour_hours / fleet.rules.tour
    return min(fleet.prices.being_away + share * way_home, way_home)


@inner_kernel
def write_slots(fleet: Fleet, slot: int, home: int, place: int, tour_start: float, clock: Clock) -> None:
    """Fill in a slot at which the driver has this clock, and the slot via home that goes with it."""
    here, via_home = fleet.slots[slot], fleet.slots[slot + VIA_HOME]
    write_clock(here.clock, clock)
    here.place, via_home.place = place, home
    here.home = via_home.home = home
    here.tour_start = via_home.tour_start = tour_start
    here.fully_free = _fully_free(fleet.rules, clock)
    plan_way_home(fleet, slot, clock.time, drive(fleet.rules, clock, clock.time, place, home))


@inner_kernel
def plan_way_home(fleet: Fleet, slot: int, leave: float, at_home: Clock) -> None:
    """Note when the driver would start home from a slot and be there, and price both slots by that."""
    here, via_home = fleet.slots[slot], fleet.slots[slot + VIA_HOME]
    write_clock(via_home.clock, at_home)
    via_home.leave, via_home.fully_free = leave, _fully_free(fleet.rules, at_home)
    away = _cost_of_being_at(
        fleet, fleet.rules.distances[here.place, here.home], at_home.time - here.tour_start
    )
    here.cost = -away - fleet.prices.night * (at_home.nights - here.clock.nights)
    via_home.cost = fleet.rules.distances[here.place, here.home] - away


@inline_kernel
def carry_direct(rules: Rules, clock: Clock, start: float, load: np.record) -> Clock:
    """The clock after carrying a load from its origin to its destination, with both docks."""
    return carry(rules, clock, start, load.origin, load.destination, flag(True), flag(True))
