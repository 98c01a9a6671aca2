"""A round of dispatching direct loads: price each driver for each load, and send off those who must leave."""

import numpy as np

from mzd.compiled import flag, inner_kernel, kernel, signed
from mzd.network.arrays import Flags, Floats, Ints
from mzd.simulation.direct_jobs import Fleet, Job, best_job, carry_direct
from mzd.simulation.hours import INSTANT, NEVER, Rules, drive, read_clock, rested, write_clock
from mzd.simulation.schedule import EMPTY
from mzd.simulation.settings import MOST_HOURS_LATE
from mzd.simulation.staffing import earn, may_be_late, release_idlest
from mzd.simulation.steps import add_step

# A load's urgency rises over this many hours before its latest start.
_URGENT_HOURS = 36.0
# A new driver starts with these hours of recent work, so as not to be released at once.
_NEWCOMERS_WORK = 30.0


@kernel
def time_loads(rules: Rules, loads: np.ndarray, is_needed: Flags) -> int:
    """Fill in the hours of each needed load. Returns the first that no tour can carry, or `EMPTY`."""
    for at in range(len(loads)):
        if is_needed[at]:
            load = loads[at]
            clock = carry_direct(rules, rested(), 0.0, load)
            load.hours = clock.time
            if drive(rules, clock, 0.0, load.destination, load.origin).time > rules.tour:
                return at
    return EMPTY


@kernel
def begin_round(fleet: Fleet, now: float, next_round: float) -> int:
    """Release idle drivers, and queue the newly known loads. Returns the number of loads that wait."""
    fleet.now, fleet.next_round = now, next_round
    release_idlest(fleet.staffing, fleet.drivers, fleet.n_drivers, now)
    while fleet.n_known < len(fleet.loads) and fleet.loads[fleet.n_known].known <= now:
        load = fleet.loads[fleet.n_known]
        earn(fleet.staffing)
        load.deadline, fastest = load.due, load.ready + load.hours
        if fastest > load.due + INSTANT:
            load.deadline = max(fastest, min(fastest + fleet.slack, load.due + MOST_HOURS_LATE))
            fleet.staffing.balance -= 1
        fleet.waiting[fleet.n_waiting] = fleet.n_known
        fleet.n_waiting += 1
        fleet.n_known += 1
    return fleet.n_waiting


@kernel
def price_jobs(fleet: Fleet, costs: Floats) -> None:
    """Fill in `costs` for each waiting load and driver: the job's cost minus that of letting the load wait.

    An entry is 0 if the job is impossible or saves nothing.
    """
    rules, prices = fleet.rules, fleet.prices
    for row in range(fleet.n_waiting):
        load = fleet.loads[fleet.waiting[row]]
        latest = load.deadline - load.hours + INSTANT
        unserved = prices.unserved + prices.urgency * max(0.0, 1 - (latest - fleet.now) / _URGENT_HOURS)
        for driver in range(fleet.n_drivers):
            own = fleet.drivers[driver]
            empty, costs[row, driver] = rules.distances[own.place, load.origin], 0.0
            hours = empty / rules.speed
            hours += rules.rest * max(np.ceil(hours / rules.shift - INSTANT) - 1, 0.0)
            is_in_reach = max(own.clock.time, fleet.now) + hours <= latest and empty < unserved
            if is_in_reach and own.released == NEVER:
                costs[row, driver] = min(best_job(fleet, own, load).cost - unserved, 0.0)


@kernel
def send_off(fleet: Fleet, drivers: Ints) -> int:
    """Start the jobs, hires and drives home that cannot wait for the next round.

    `drivers` has the driver matched with each waiting load, or `EMPTY`. Returns the number of drivers who are
    away from home.
    """
    kept = n_away = 0
    for row in range(fleet.n_waiting):
        load = fleet.loads[fleet.waiting[row]]
        if not (_send_if_due(fleet, drivers[row], load) or _hire_if_due(fleet, load)):
            fleet.waiting[kept] = fleet.waiting[row]
            kept += 1
    fleet.n_waiting = kept
    for driver in range(fleet.n_drivers):
        own = fleet.drivers[driver]
        if own.place != own.home and own.leave < fleet.next_round:
            is_idle = fleet.next_round > own.clock.time + fleet.prices.most_idle_hours
            if is_idle or own.released < NEVER or _must_leave(fleet, own):
                _go_home(fleet, driver, own.leave)
            else:
                own.leave = fleet.next_round
        n_away += own.place != own.home
    return n_away


@inner_kernel
def _send_if_due(fleet: Fleet, driver: int, load: np.record) -> bool:
    """Send the driver for the load if that cannot wait, and return whether the driver was sent.

    A driver who is not sent yet is kept from going home before the next round.
    """
    if driver == EMPTY:
        return False
    own = fleet.drivers[driver]
    job = best_job(fleet, own, load)
    if job.leave < fleet.next_round or _must_leave(fleet, own):
        _take(fleet, driver, load, job)
        return True
    own.leave = max(own.leave, fleet.next_round)
    return False


@inner_kernel
def _hire_if_due(fleet: Fleet, load: np.record) -> bool:
    """Hire a driver at the origin of a load that can wait no longer. Returns whether one was hired.

    If the load is allowed to be late, its deadline is extended instead.
    """
    if load.deadline - load.hours >= fleet.next_round:
        return False
    if load.deadline == load.due and may_be_late(fleet.staffing, fleet.now):
        fleet.staffing.balance -= 1
        load.deadline += MOST_HOURS_LATE
        return False
    driver, start = signed(0), max(load.ready, fleet.now)
    while driver < fleet.n_drivers and not _can_be_rehired(fleet, fleet.drivers[driver], load.origin, start):
        driver += 1
    fleet.n_drivers = max(fleet.n_drivers, driver + 1)
    own = fleet.drivers[driver]
    own.home = own.place = load.origin
    own.released, own.recent_work = NEVER, _NEWCOMERS_WORK
    _take(
        fleet,
        driver,
        load,
        Job(0.0, start, start, flag(False), start, carry_direct(fleet.rules, rested(), start, load)),
    )
    return True


@inner_kernel
def _can_be_rehired(fleet: Fleet, driver: np.record, place: int, time: float) -> bool:
    """Whether a released driver lives at the place, is there, and is fully rested by this time."""
    is_rested = driver.clock.time + max(fleet.rules.restart, fleet.rules.pause) <= time
    return driver.released < NEVER and driver.home == driver.place == place and is_rested


@inner_kernel
def _must_leave(fleet: Fleet, driver: np.record) -> bool:
    """Whether the driver would be home too late by waiting for the next round."""
    if driver.place == driver.home or driver.leave >= fleet.next_round:
        return False
    at_home = drive(fleet.rules, read_clock(driver.clock), fleet.next_round, driver.place, driver.home)
    return at_home.time > driver.tour_start + fleet.rules.tour


@inner_kernel
def _take(fleet: Fleet, driver: int, load: np.record, job: Job) -> None:
    """Record the steps of a job, and move the driver to the load's destination."""
    own, number, no, yes = fleet.drivers[driver], fleet.first_driver + driver, flag(False), flag(True)
    if job.via_home:
        _go_home(fleet, driver, job.leave)
    add_step(fleet.steps, number, job.start, own.place, load.origin, signed(EMPTY), no, no)
    add_step(
        fleet.steps,
        number,
        max(load.ready, job.start),
        load.origin,
        load.destination,
        load.position,
        yes,
        yes,
    )
    write_clock(own.clock, job.clock)
    own.place, own.tour_start, own.leave = load.destination, job.tour_start, job.clock.time
    own.recent_work += load.hours


@inner_kernel
def _go_home(fleet: Fleet, driver: int, leave: float) -> None:
    own, no = fleet.drivers[driver], flag(False)
    add_step(fleet.steps, fleet.first_driver + driver, leave, own.place, own.home, signed(EMPTY), no, no)
    write_clock(own.clock, drive(fleet.rules, read_clock(own.clock), leave, own.place, own.home))
    own.place = own.home
