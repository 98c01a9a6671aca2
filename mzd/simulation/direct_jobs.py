"""The state of a fleet for direct loads, and the best way for one of its drivers to take one load."""

from typing import NamedTuple

import numpy as np

from mzd.compiled import flag, inline_kernel, inner_kernel
from mzd.compiled.structs import Struct
from mzd.network.arrays import Ints
from mzd.simulation.hours import CLOCK, INSTANT, NEVER, Clock, Rules, carry, drive, read_clock
from mzd.simulation.staffing import PAYROLL, Staffing
from mzd.simulation.steps import Steps

# A driver will be at `place` at the clock's time. Leaving for home at `leave` would keep the tour legal.
DRIVER = np.dtype(
    [
        ("clock", CLOCK),
        ("tour_start", np.float64),
        ("leave", np.float64),
        ("place", np.int64),
        ("home", np.int64),
        *PAYROLL,
    ]
)
# A load must be delivered by `deadline`, which may be after `due`. A rested driver needs `hours` for it.
LOAD = np.dtype(
    [
        *((name, np.float64) for name in ("known", "ready", "due", "deadline", "hours")),
        *((name, np.int64) for name in ("position", "origin", "destination")),
    ]
)


class Prices(Struct, frozen=True):
    """The costs by which drivers are matched with loads, in units of distance.

    A load that is left to wait costs `unserved`, and up to `urgency` more as its time runs out. `delay_hour`
    prices an hour of a load's delay, and `tour_hour` an hour of a tour. A driver who is away from home gets a
    discount of `being_away`. The distance home has a weight that grows from 0 to `homeward` over the longest
    tour allowed.
    """

    unserved: float
    urgency: float
    delay_hour: float
    tour_hour: float
    being_away: float
    homeward: float
    most_idle_hours: float


class Fleet(Struct):
    """The drivers and loads of one fleet. `waiting` lists the known loads that have no driver yet."""

    rules: Rules
    prices: Prices
    steps: Steps
    staffing: Staffing
    loads: np.ndarray
    drivers: np.ndarray
    waiting: Ints
    slack: float
    first_driver: int
    n_drivers: int = 0
    n_waiting: int = 0
    n_known: int = 0
    now: float = 0.0
    next_round: float = 0.0


class Job(NamedTuple):
    """One way for a driver to take a load. `clock` is the driver's after the delivery.

    The driver leaves the present place at `leave`, and heads for the load at `start`. These differ if the
    driver first goes home to rest (`via_home`).
    """

    cost: float
    leave: float
    start: float
    via_home: bool
    tour_start: float
    clock: Clock


@inner_kernel
def best_job(fleet: Fleet, driver: np.record, load: np.record) -> Job:
    """The cheapest way for a driver to take a load: directly, after a rest or restart, or via home.

    Its cost is `NEVER` if no way meets the deadline and keeps the tour legal.
    """
    rules, clock, latest = fleet.rules, read_clock(driver.clock), load.deadline - load.hours
    free = max(clock.time, fleet.now)
    best = _job(fleet, driver, load, clock, free, flag(False))
    # It may pay to wait until the driver's idle time amounts to a full rest or restart.
    for pause in (rules.rest, rules.restart):
        is_useful = pause == rules.rest or clock.week_work + load.hours / 2 > rules.week
        if is_useful and best.leave < clock.time + pause <= latest:
            job = _job(fleet, driver, load, clock, clock.time + pause, flag(False))
            best = job if job.cost < best.cost else best
    detour = rules.distances[driver.place, driver.home] + rules.distances[driver.home, load.origin]
    if driver.place != driver.home and free + detour / rules.speed + rules.rest <= latest:
        at_home = drive(rules, clock, free, driver.place, driver.home)
        if at_home.time <= driver.tour_start + rules.tour:
            job = _job(fleet, driver, load, at_home, at_home.time + rules.rest, flag(True))
            best = job if job.cost < best.cost else best
    return best


@inner_kernel
def _job(fleet: Fleet, driver: np.record, load: np.record, clock: Clock, free: float, via_home: bool) -> Job:
    """Time and price the job in which the driver leaves just in time for the load, but not before `free`."""
    rules, prices, place = fleet.rules, fleet.prices, driver.home if via_home else driver.place
    there, start = drive(rules, clock, free, place, load.origin), free
    if max(there.time, free) < load.ready:
        start += load.ready - max(there.time, free)
        there = drive(rules, clock, start, place, load.origin)
    is_new_tour = place == driver.home and start - clock.time + INSTANT >= rules.rest
    tour_start = start if is_new_tour else driver.tour_start
    leave = max(driver.clock.time, fleet.now) if via_home else start
    done = carry_direct(rules, there, max(load.ready, start), load)
    if done.time > load.deadline + INSTANT or _is_too_far_from_home(rules, driver, load, done, tour_start):
        return Job(NEVER, leave, start, via_home, tour_start, done)
    cost = rules.distances[driver.place, place] + rules.distances[place, load.origin]
    cost += prices.delay_hour * (done.time - load.ready - load.hours)
    cost += _cost_of_being_out(fleet, driver, load.destination, done.time - tour_start)
    if driver.place != driver.home:
        cost -= _cost_of_being_out(fleet, driver, driver.place, leave - driver.tour_start) + prices.being_away
    return Job(cost, leave, start, via_home, tour_start, done)


@inline_kernel
def _is_too_far_from_home(
    rules: Rules, driver: np.record, load: np.record, done: Clock, tour_start: float
) -> bool:
    return drive(rules, done, done.time, load.destination, driver.home).time > tour_start + rules.tour


@inline_kernel
def _cost_of_being_out(fleet: Fleet, driver: np.record, place: int, hours_out: float) -> float:
    """The estimated cost of being at a place `hours_out` into a tour: the way home and the time away."""
    way_home = (
        fleet.prices.homeward * hours_out / fleet.rules.tour * fleet.rules.distances[place, driver.home]
    )
    return way_home + (fleet.prices.tour_hour * hours_out if place != driver.home else 0.0)


@inline_kernel
def carry_direct(rules: Rules, clock: Clock, start: float, load: np.record) -> Clock:
    """The clock after carrying a load from its origin to its destination, with both docks."""
    return carry(rules, clock, start, load.origin, load.destination, flag(True), flag(True))
