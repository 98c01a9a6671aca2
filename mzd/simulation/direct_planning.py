"""Places each direct load when it becomes known: with a driver, with a hire, or among the late loads."""

import numpy as np

from mzd.compiled import flag, inner_kernel, kernel, signed
from mzd.compiled.structs import Struct
from mzd.network.arrays import Ints
from mzd.simulation.direct_drivers import advance, give_job, list_slots
from mzd.simulation.direct_fleet import SLOTS, Fleet
from mzd.simulation.direct_jobs import best_job, carry_direct, write_slots
from mzd.simulation.direct_search import Search, find_chain
from mzd.simulation.hours import INSTANT, NEVER, Rules, drive, rested
from mzd.simulation.schedule import EMPTY
from mzd.simulation.settings import MOST_HOURS_LATE
from mzd.simulation.staffing import earn, may_be_late, release_idlest

# The hours between two reviews of the drivers, and between two tries to place a late load.
_TICK, _RETRY_HOURS = 1.0, 4.0
# The effort of the search for a load that would otherwise be late or need a hire.
MOST_EFFORT = 4
# A new driver starts with these hours of recent work, so as not to be released at once.
_NEWCOMERS_WORK = 30.0
# At each origin: what more drivers would have saved there, beyond their wage, up to that time.
SHORTAGE = np.dtype([("saving", np.float64), ("time", np.float64)])


class Planner(Struct):
    """The state of planning the direct loads. `late` lists those that wait for an idle driver."""

    search: Search
    shortages: np.ndarray
    late: Ints
    chain: Ints
    n_late: int = 0
    next_tick: float = 0.0
    is_out_of_room: bool = False


@kernel
def time_loads(rules: Rules, loads: np.ndarray) -> int:
    """Fill in the hours of each load. Returns the first that no tour can carry, or `EMPTY`."""
    for at in range(len(loads)):
        load = loads[at]
        clock = carry_direct(rules, rested(), load.ready, load)
        load.hours = clock.time - load.ready
        if drive(rules, clock, 0.0, load.destination, load.origin).time > load.ready + rules.tour:
            return at
    return EMPTY


@kernel
def plan_loads(planner: Planner) -> None:
    """Plan the loads in order of time, until all drivers are home or there is no room for another."""
    fleet, upcoming, is_busy = planner.search.fleet, signed(0), flag(False)
    while (upcoming < len(fleet.loads) or is_busy) and not planner.is_out_of_room:
        if upcoming < len(fleet.loads) and fleet.loads[upcoming].known < planner.next_tick:
            fleet.now = fleet.loads[upcoming].known
            _plan_new(planner, upcoming)
            upcoming, is_busy = upcoming + 1, True
        else:
            is_busy = _tick(planner)


@inner_kernel
def _tick(planner: Planner) -> bool:
    """Move on to the next hour, and fix what begins in it. Returns whether anything is left to fix."""
    fleet, is_busy = planner.search.fleet, planner.n_late > 0
    fleet.now, planner.next_tick = planner.next_tick, planner.next_tick + _TICK
    release_idlest(fleet.staffing, fleet.drivers, fleet.n_drivers, fleet.now)
    for driver in range(fleet.n_drivers):
        advance(fleet, planner.search.geography, driver, planner.next_tick)
        last = fleet.slots[SLOTS * driver]
        is_busy |= fleet.drivers[driver].load != EMPTY or last.place != last.home
    if fleet.now % _RETRY_HOURS == 0:
        _retry_late(planner)
    return is_busy


@inner_kernel
def _plan_new(planner: Planner, load: int) -> None:
    """Give a load its deadline and a driver. If that would be dear and the load may be late, it waits."""
    fleet = planner.search.fleet
    own = fleet.loads[load]
    earn(fleet.staffing)
    own.deadline = target = max(own.due, own.ready + own.hours)
    regret = _regret(planner, load, signed(MOST_EFFORT))
    if regret > fleet.prices.late and may_be_late(fleet.staffing, fleet.now) and _last_try(own) > fleet.now:
        own.deadline = own.due + MOST_HOURS_LATE
        # The last resort is a new driver, who under a limit on calendar weeks might be slower by then.
        if _new_drivers_cost(fleet, own, _last_try(own)) < NEVER:
            fleet.staffing.balance -= 1
            planner.late[planner.n_late] = load
            planner.n_late += 1
            return
        own.deadline = target
    fleet.staffing.balance -= target > own.due + INSTANT
    _follow_or_hire(planner, load, regret)


@inner_kernel
def _last_try(load: np.record) -> float:
    """When a late load must get a driver: it then has as much time to spare as when it became known."""
    extension = MOST_HOURS_LATE - max(load.ready + load.hours - load.due, 0.0)
    time: float = (load.known + extension) // _RETRY_HOURS * _RETRY_HOURS
    return time


@inner_kernel
def _retry_late(planner: Planner) -> None:
    """Give late loads to drivers who would be idle until the loads that are not yet known."""
    fleet, kept = planner.search.fleet, 0
    for at in range(planner.n_late):
        load = planner.late[at]
        own = fleet.loads[load]
        limit = own.deadline
        if fleet.now >= _last_try(own):
            _follow_or_hire(planner, load, _regret(planner, load, signed(MOST_EFFORT)))
            continue
        own.deadline = min(fleet.now + planner.search.geography.notice + own.hours, limit)
        if _regret(planner, load, signed(1)) <= fleet.prices.late:
            _follow_chain(planner)
        else:
            planner.late[kept] = load
            kept += 1
        own.deadline = limit
    planner.n_late = kept


@inner_kernel
def _regret(planner: Planner, load: int, most_effort: int) -> float:
    """Search for a load's chain, and return what it costs beyond a driver who lived at the origin."""
    fleet = planner.search.fleet
    cost = find_chain(planner.search, load, signed(1))
    ideal = _new_drivers_cost(fleet, fleet.loads[load], fleet.now)
    if cost - ideal > fleet.prices.late and most_effort > 1:
        cost = find_chain(planner.search, load, most_effort)
    return cost - ideal if cost < NEVER else NEVER


@inner_kernel
def _new_drivers_cost(fleet: Fleet, load: np.record, time: float) -> float:
    """The cost of the job of a driver who is hired for a load at this time."""
    spare, now = len(fleet.slots) - SLOTS, fleet.now
    write_slots(fleet, spare, load.origin, load.origin, 0.0, rested())
    fleet.now = time
    cost = best_job(fleet, fleet.slots[spare], load).cost
    fleet.now = now
    return cost


@inner_kernel
def _follow_or_hire(planner: Planner, load: int, regret: float) -> None:
    """Follow the chain that was found, unless the regrets at this origin have come to the price of a hire."""
    fleet = planner.search.fleet
    own, prices = fleet.loads[load], fleet.prices
    shortage = planner.shortages[own.origin]
    shortage.saving = max(shortage.saving - prices.wage_hour * (fleet.now - shortage.time), 0.0)
    shortage.saving += max(regret - prices.wage_hour * (own.hours + 24), 0.0)
    shortage.time = fleet.now
    if shortage.saving <= prices.hire / 2:
        _follow_chain(planner)
        return
    driver = _hire(fleet, own)
    if driver == EMPTY:
        planner.is_out_of_room = True
    else:
        shortage.saving = 0.0
        give_job(fleet, SLOTS * driver, load)
        advance(fleet, planner.search.geography, driver, planner.next_tick)


@inner_kernel
def _follow_chain(planner: Planner) -> None:
    """Make the changes of the search's best chain, from the new load on."""
    search, length, at = planner.search, 0, signed(0)
    while at != EMPTY:
        planner.chain[length] = at
        at = search.links[at].previous
        length += 1
    for step in range(length - 1, -1, -1):
        give_job(search.fleet, search.links[planner.chain[step]].slot, search.links[planner.chain[step]].load)
    for step in range(length):
        driver = search.links[planner.chain[step]].slot // SLOTS
        advance(search.fleet, search.geography, driver, planner.next_tick)


@inner_kernel
def _hire(fleet: Fleet, load: np.record) -> int:
    """Recall the released driver who can best take a load, or else hire one who lives at its origin.

    Returns the driver, or `EMPTY` if there is no room for another.
    """
    chosen, least = fleet.n_drivers, _new_drivers_cost(fleet, load, fleet.now) + fleet.prices.late
    for driver in range(fleet.n_drivers):
        slot = fleet.slots[SLOTS * driver]
        if fleet.drivers[driver].released < NEVER and slot.place == slot.home:
            cost = best_job(fleet, slot, load).cost
            chosen, least = (driver, cost) if cost < least else (chosen, least)
    if chosen == len(fleet.drivers):
        return EMPTY
    if chosen == fleet.n_drivers:
        fleet.n_drivers += 1
        write_slots(fleet, SLOTS * chosen, load.origin, load.origin, 0.0, rested())
    fleet.drivers[chosen].released, fleet.drivers[chosen].recent_work = NEVER, _NEWCOMERS_WORK
    list_slots(fleet, chosen)
    return chosen
