"""Changes a direct driver's plan: gives and fixes jobs, and sends the driver home."""

import numpy as np

from mzd.compiled import flag, inner_kernel, signed
from mzd.simulation.direct_fleet import IN_PLACE, SLOTS, VIA_HOME, Fleet, Geography
from mzd.simulation.direct_index import add_slot, free_by, list_of, remove_slot
from mzd.simulation.direct_jobs import best_job, plan_way_home, write_slots
from mzd.simulation.hours import INSTANT, NEVER, drive, read_clock
from mzd.simulation.schedule import EMPTY
from mzd.simulation.steps import add_step


@inner_kernel
def give_job(fleet: Fleet, slot: int, load: int) -> None:
    """Give a load to a slot's driver, in place of the open job or after it."""
    driver, slots = slot // SLOTS, fleet.slots
    own, first = fleet.drivers[driver], SLOTS * driver
    if not slot & IN_PLACE:
        _fix_job(fleet, driver)
        for way in range(1 + VIA_HOME):
            is_listed = slots[first + way].key != EMPTY
            remove_slot(fleet, first + way)
            slots[first + IN_PLACE + way] = slots[first + way]
            if is_listed:
                add_slot(fleet, first + IN_PLACE + way)
    own.load, own.slot = load, slot | IN_PLACE
    job = best_job(fleet, slots[own.slot], fleet.loads[load])
    own.start, own.pickup, own.cost = job.start, job.pickup, job.cost
    write_slots(fleet, first, slots[first].home, fleet.loads[load].destination, job.tour_start, job.clock)
    list_slots(fleet, driver)


@inner_kernel
def list_slots(fleet: Fleet, driver: int) -> None:
    """Bring the index up to date with the slots after a driver's last job. A released driver has none."""
    first = SLOTS * driver
    for way in range(1 + VIA_HOME):
        remove_slot(fleet, first + way)
        is_away = fleet.slots[first].place != fleet.slots[first].home
        if fleet.drivers[driver].released == NEVER and (is_away or way != VIA_HOME):
            add_slot(fleet, first + way)


@inner_kernel
def advance(fleet: Fleet, geography: Geography, driver: int, until: float) -> None:
    """Fix whatever a driver must begin before this time, be it the open job or the way home."""
    own, first, slots = fleet.drivers[driver], SLOTS * driver, fleet.slots
    if own.released < NEVER and slots[first].key != EMPTY:
        _fix_job(fleet, driver)
        list_slots(fleet, driver)
    if own.load != EMPTY and slots[first + IN_PLACE + VIA_HOME].leave < until:
        remove_slot(fleet, first + IN_PLACE + VIA_HOME)
        if own.slot & VIA_HOME:
            _start_home_before_job(fleet, driver)
    if own.load != EMPTY and own.start < until:
        _fix_job(fleet, driver)
    while slots[first].place != slots[first].home and slots[first + VIA_HOME].leave < until:
        if own.released < NEVER or not _stays(fleet, geography, first):
            _fix_job(fleet, driver)
            _add_way_home(fleet, driver, first)
            home, tour_start = slots[first].home, slots[first].tour_start
            write_slots(fleet, first, home, home, tour_start, read_clock(slots[first + VIA_HOME].clock))
            list_slots(fleet, driver)


@inner_kernel
def _fix_job(fleet: Fleet, driver: int) -> None:
    """Record the steps of the open job, if there is one. It can then no longer be exchanged."""
    own, first, no, yes = fleet.drivers[driver], SLOTS * driver, flag(False), flag(True)
    if own.load != EMPTY:
        load, place = fleet.loads[own.load], fleet.slots[own.slot].place
        if own.slot & VIA_HOME:
            _add_way_home(fleet, driver, first + IN_PLACE)
        add_step(fleet.steps, driver, own.start, place, load.origin, signed(EMPTY), no, no)
        add_step(fleet.steps, driver, own.pickup, load.origin, load.destination, load.position, yes, yes)
        remove_slot(fleet, first + IN_PLACE)
        remove_slot(fleet, first + IN_PLACE + VIA_HOME)
        own.load, own.recent_work = EMPTY, own.recent_work + load.hours


@inner_kernel
def _start_home_before_job(fleet: Fleet, driver: int) -> None:
    """Fix the way home of an open job that goes via home. The job itself stays open."""
    slot = SLOTS * driver + IN_PLACE
    _add_way_home(fleet, driver, slot)
    remove_slot(fleet, slot)
    fleet.slots[slot] = fleet.slots[slot + VIA_HOME]
    fleet.drivers[driver].slot = slot
    add_slot(fleet, slot)


@inner_kernel
def _add_way_home(fleet: Fleet, driver: int, slot: int) -> None:
    here, leave, no = fleet.slots[slot], fleet.slots[slot + VIA_HOME].leave, flag(False)
    add_step(fleet.steps, driver, leave, here.place, here.home, signed(EMPTY), no, no)


@inner_kernel
def _stays(fleet: Fleet, geography: Geography, slot: int) -> bool:
    """Put off the way home of a driver who has no job, if the hope of one is worth it. Returns whether so."""
    rules, prices, here, via_home = fleet.rules, fleet.prices, fleet.slots[slot], fleet.slots[slot + VIA_HOME]
    leave = via_home.leave + max(1.0, (via_home.leave - here.clock.time) / 2)
    at_home = drive(rules, read_clock(here.clock), leave, here.place, here.home)
    if at_home.time > here.tour_start + rules.tour:
        return False
    if at_home.time > via_home.clock.time + INSTANT:
        way, near = rules.distances[here.place, here.home], signed(0)
        while near + 1 < len(geography.radii) and geography.radii[near + 1] <= way / 2:
            near += 1
        # None of the known loads came to this driver, so the wait is for one that is not known yet.
        nights = np.rint((leave - here.clock.time + geography.notice) / 24)
        cost = prices.wait_hour / geography.departures[here.place, near]
        cost += prices.night * max(at_home.nights - via_home.clock.nights, nights)
        # As in any queue, one more who waits is needed only when the queue runs out.
        others = _idle_at(fleet, here.place) - 1
        surplus = max(others - _idle_at(fleet, here.home), 0)
        if cost >= way / (1 + surplus) ** 2:
            return False
    plan_way_home(fleet, slot, leave, at_home)
    return True


@inner_kernel
def _idle_at(fleet: Fleet, place: int) -> int:
    first, end = free_by(fleet, list_of(place, signed(0)), fleet.now)
    return end - first
