"""Finds the cheapest way to give a load a driver.

The load may follow a driver's last job. Or it may take the place of an open job, whose load then needs a
driver in turn. The search follows such chains from the most promising on, as in an assignment problem.
"""

import numpy as np

from mzd.compiled import inner_kernel, signed
from mzd.compiled.structs import Struct
from mzd.network.arrays import Floats, Ints
from mzd.simulation.direct_fleet import IN_PLACE, SLOTS, VIA_HOME, Fleet, Geography
from mzd.simulation.direct_index import free_by, list_of, slot_at
from mzd.simulation.direct_jobs import best_job, estimate, write_slots
from mzd.simulation.hours import NEVER
from mzd.simulation.schedule import EMPTY

# For each unit of a search's effort: the slots that are estimated for a load, those of them that are timed,
# and the jobs that are exchanged.
_ESTIMATED, TIMED, EXCHANGES = 96, 4, 3
# A link of a chain gives a load to a slot. `previous` is the link that took this load from its driver, or
# `EMPTY`. `cost` is that of the chain up to here, and `promise` what the whole chain may cost.
LINK = np.dtype(
    [
        *((name, np.float64) for name in ("cost", "promise")),
        *((name, np.int64) for name in ("load", "slot", "previous")),
    ]
)


class Search(Struct):
    """The state of the search for one load. The first of the `links` ends the cheapest chain so far.

    `likely` has the slots with the least `estimates`, in order. `number` counts the searches.
    """

    fleet: Fleet
    geography: Geography
    links: np.ndarray
    likely: Ints
    estimates: Floats
    n_links: int = 0
    n_likely: int = 0
    number: int = 0
    effort: int = 1


@inner_kernel
def find_chain(search: Search, load: int, effort: int) -> float:
    """Search for a load's cheapest chain, and return its cost, or `NEVER` if none was found."""
    fleet, links = search.fleet, search.links
    search.number, search.effort, search.n_links = search.number + 1, effort, 1
    links[0].cost = links[0].promise = NEVER
    _try_slots(search, load, signed(EMPTY), 0.0)
    left = EXCHANGES * effort
    while left:
        best = signed(0)
        for at in range(1, search.n_links):
            is_open = fleet.drivers[links[at].slot // SLOTS].search != search.number
            best = at if links[at].promise < links[best].promise and is_open else best
        if best == 0:
            break
        left -= _exchange(search, best)
    cost: float = links[0].cost
    return cost


@inner_kernel
def _exchange(search: Search, at: int) -> bool:
    """Suppose that a link's load takes the place of an open job, and find that job's load a driver.

    Returns whether the link was possible and still promising once it was timed.
    """
    fleet, link = search.fleet, search.links[at]
    driver, slot, load = link.slot // SLOTS, fleet.slots[link.slot], fleet.loads[link.load]
    own, spare = fleet.drivers[driver], len(fleet.slots) - SLOTS
    job = best_job(fleet, slot, load)
    cost = job.cost + (0.0 if link.previous == EMPTY else search.links[link.previous].cost)
    link.cost, link.promise = cost - own.cost, NEVER
    if cost >= min(search.links[0].cost, NEVER / 2):
        return False
    own.search = search.number
    # The same driver may be able to do both.
    write_slots(fleet, spare, slot.home, load.destination, job.tour_start, job.clock)
    for way in range(1 + VIA_HOME * (load.destination != slot.home)):
        cost = link.cost + best_job(fleet, fleet.slots[spare + way], fleet.loads[own.load]).cost
        _end_chain(search, own.load, SLOTS * driver + way, at, cost)
    _try_slots(search, own.load, at, link.cost)
    return True


@inner_kernel
def _end_chain(search: Search, load: int, slot: int, previous: int, cost: float) -> None:
    last = search.links[0]
    if cost < min(last.cost, NEVER / 2):
        last.load, last.slot, last.previous, last.cost, last.promise = load, slot, previous, cost, cost


@inner_kernel
def _try_slots(search: Search, load: int, previous: int, cost_before: float) -> None:
    """Try a load in its likely slots: after a job, to end a chain, or in place of one, to extend it."""
    fleet, links = search.fleet, search.links
    _find_likely(
        search, fleet.loads[load], signed(0), links[0].cost - cost_before + fleet.prices.misjudgement
    )
    for at in range(search.n_likely):
        if cost_before + search.estimates[at] < links[0].cost + fleet.prices.misjudgement:
            cost = cost_before + best_job(fleet, fleet.slots[search.likely[at]], fleet.loads[load]).cost
            _end_chain(search, load, search.likely[at], previous, cost)
    # The other load will hardly find a job that is cheaper than the one it had.
    cost_before += fleet.prices.exchange
    _find_likely(search, fleet.loads[load], signed(IN_PLACE), links[0].cost - cost_before)
    for at in range(search.n_likely):
        link = links[search.n_links]
        link.load, link.slot, link.previous = load, search.likely[at], previous
        link.promise = cost_before + search.estimates[at]
        search.n_links += 1


@inner_kernel
def _find_likely(search: Search, load: np.record, kind: int, most: float) -> None:
    """Estimate slots of one kind from the nearest places on, and keep the best that are below `most`.

    A long list is only sampled.
    """
    fleet, geography = search.fleet, search.geography
    rules, row, latest = fleet.rules, geography.rows[load.origin], load.deadline - load.hours
    left, most = _ESTIMATED * search.effort, min(most, NEVER / 2)
    search.n_likely, most_of_a_list = 0, left // 3
    for rank in range(geography.nearest.shape[1]):
        place = signed(geography.nearest[row, rank])
        if fleet.counts[list_of(place, kind)]:
            leave = latest - rules.distances[place, load.origin] / rules.speed
            if leave < fleet.now - 1 or left <= 0:
                return
            first, end = free_by(fleet, list_of(place, kind), leave)
            stride = max((end - first + most_of_a_list - 1) // most_of_a_list, 1)
            for position in range(first + search.number % stride, end, stride):
                slot, left = slot_at(fleet, position), left - 1
                if fleet.drivers[slot // SLOTS].search != search.number:
                    cost = estimate(fleet, fleet.slots[slot], load, most)
                    most = _keep_likely(search, slot, cost, most) if cost < most else most


@inner_kernel
def _keep_likely(search: Search, slot: int, cost: float, most: float) -> float:
    """Insert a slot into the sorted list of likely ones. Returns the estimate that others must beat."""
    at, likely, estimates, room = search.n_likely, search.likely, search.estimates, TIMED * search.effort
    while at > 0 and estimates[at - 1] > cost:
        likely[at], estimates[at] = likely[at - 1], estimates[at - 1]
        at -= 1
    likely[at], estimates[at] = slot, cost
    search.n_likely = min(search.n_likely + 1, room)
    return estimates[room - 1] if search.n_likely == room else most
