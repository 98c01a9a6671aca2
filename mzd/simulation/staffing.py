"""What both dispatchers do to keep the fleet small: they let some loads be late, and release idle drivers.

A driver costs the same whether busy or not, so the peaks decide the cost. The allowance of late loads is
saved up for the peaks. A load whose route is too slow uses it too. Once the allowance is spent, such a load
goes as fast as it can, so that breaking the promise never makes a design cheaper.
"""

import math

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel
from mzd.compiled.structs import Struct
from mzd.simulation.hours import NEVER
from mzd.simulation.settings import MOST_HOURS_LATE, Simulation

# The dispatcher does not know the window, so it keeps the promise over any stretch of this length.
_PROMISED_HOURS = 28 * 24
# The share of such a stretch's allowance of late loads that may be saved up.
_SAVED_SHARE = 0.25
# A new operation first hires freely. Then it releases drivers day by day, while few loads are late.
_HIRING_HOURS, SETTLING_HOURS = 5 * 24, 25 * 24
# This share of all drivers so far is released in a day, if this share of the allowance is saved up.
_RELEASE_SHARE, _RELEASE_LEVEL = 0.03, 0.2
# Each day, a driver's `recent_work` is multiplied by this.
_DAILY_DECAY = 0.85
# A hire is priced as the distance that costs as much as this many days of a driver and a tractor.
DAYS_A_HIRE = 14

# A driver is off the payroll from the time `released`. That is `NEVER` for a driver on the payroll.
PAYROLL = [("released", np.float64), ("recent_work", np.float64)]


class Staffing(Struct):
    """The allowance of late loads, and the part of a driver that is yet to be released.

    `balance` is the number of loads that may be late. Each load adds `income` to it, up to `ceiling`, and
    each late load takes 1.
    """

    income: float
    ceiling: float
    balance: float = 0.0
    to_release: float = 0.0


def staffing_for(on_time: float, loads_an_hour: float) -> Staffing:
    """The staffing that keeps the share `on_time` of the loads on time, at this rate of arrivals."""
    late_share = 1 - on_time
    promised = _SAVED_SHARE * late_share * loads_an_hour * _PROMISED_HOURS
    # More late loads than chance explains show that drivers are lacking, and would all need them at once.
    by_chance = 2 * math.sqrt(MOST_HOURS_LATE * loads_an_hour)
    return Staffing(income=(1 - _SAVED_SHARE) * late_share, ceiling=min(promised, by_chance))


def as_distance(simulation: Simulation, money: float) -> float:
    """The distance that costs this much. Distance that is free is still not wasted."""
    day = simulation.driver_day_cost + simulation.tractor_day_cost
    return money / max(simulation.distance_cost, 1e-4 * max(day, simulation.night_cost), 1e-100)


def hire_distance(simulation: Simulation, speed: float) -> float:
    """The empty distance that is worth driving to avoid a hire."""
    distance = as_distance(
        simulation, DAYS_A_HIRE * (simulation.driver_day_cost + simulation.tractor_day_cost)
    )
    return max(distance, speed)


@inline_kernel
def earn(staffing: Staffing) -> None:
    """Add one new load's share to the allowance of late loads."""
    staffing.balance = min(staffing.balance + staffing.income, staffing.ceiling)


@inline_kernel
def may_be_late(staffing: Staffing, now: float) -> bool:
    """Whether the allowance covers one more late load, and the first days of free hiring are over."""
    return staffing.balance >= 1 and now >= _HIRING_HOURS


@inner_kernel
def release_idlest(staffing: Staffing, drivers: np.ndarray, n_drivers: int, now: float) -> None:
    """Release the day's share of the drivers, those with least recent work first.

    This does nothing unless `now` is the start of a day on which the operation is still settling.
    """
    if now % 24 != 0 or not _HIRING_HOURS <= now <= SETTLING_HOURS:
        return
    has_allowance = staffing.balance >= _RELEASE_LEVEL * staffing.ceiling
    for driver in range(n_drivers):
        drivers[driver].recent_work *= _DAILY_DECAY
        if has_allowance and drivers[driver].released > -NEVER:
            staffing.to_release += _RELEASE_SHARE
    while staffing.to_release >= 1:
        staffing.to_release -= 1
        idlest, least = 0, NEVER
        for driver in range(n_drivers):
            if drivers[driver].released == NEVER and drivers[driver].recent_work < least:
                idlest, least = driver, drivers[driver].recent_work
        if least < NEVER:
            drivers[idlest].released = now
