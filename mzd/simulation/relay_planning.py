"""Plans each relayed load when it becomes known, and again just before each of its legs is fixed.

A leg is open, and can be changed, until its driver begins to act on it. From then on it is fixed. A load's
rivals are other loads that hold a place on a trip which it could use.
"""

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, kernel, signed
from mzd.compiled.structs import Struct
from mzd.network.arrays import Ints
from mzd.simulation.hours import INSTANT, NEVER
from mzd.simulation.relay_rosters import (
    Rosters,
    add_leg,
    arrival,
    close_past_trips,
    fixed_from,
    is_alone,
    is_hired,
    remove_leg,
)
from mzd.simulation.relay_search import Search, find_options, leg_cost
from mzd.simulation.schedule import EMPTY
from mzd.simulation.settings import MOST_HOURS_LATE
from mzd.simulation.staffing import Staffing, earn, may_be_late, release_idlest

# The hours between two reviews of the legs that are about to be fixed.
_TICK = 1.0
# The most rivals to try at a review, and for a new load. A rival's trip must start within `_RIVAL_HOURS`
# of the times at which the leg could start.
MOST_RIVALS, _FIRST_RIVALS, _RIVAL_HOURS = 6, 2, 6.0

# A load has the legs from `first` up to `end`. It arrives by `target` if it can, and always by `limit`.
# `review` is when its next leg becomes fixed.
LOAD = np.dtype(
    [
        *((name, np.float64) for name in ("known", "ready", "due", "target", "limit", "review")),
        *((name, np.int64) for name in ("first", "end")),
        ("is_late", np.bool_),
    ],
    align=True,
)
# How a leg was planned before it was taken off, so that it can be put back.
FORMER = np.dtype(
    [("start", np.float64), *((name, np.int64) for name in ("leg", "driver", "way", "partner"))]
)
RIVAL = np.dtype([("spare_hours", np.float64), ("load", np.int64)])


class Planner(Struct):
    """The state of planning the relayed loads.

    `active` lists the loads that may still change, `chosen` the option picked for each leg being planned, and
    `former` the legs that were just taken off the rosters.
    """

    search: Search
    staffing: Staffing
    loads: np.ndarray
    active: Ints
    chosen: Ints
    former: np.ndarray
    rivals: np.ndarray
    hour_cost: float
    late_cost: float
    n_active: int = 0
    n_former: int = 0
    n_rivals: int = 0


@kernel
def plan_loads(planner: Planner) -> None:
    """Plan the loads in order of time, until all are delivered or a team has no room for another driver."""
    rosters, loads = planner.search.rosters, planner.loads
    upcoming, tick = signed(0), 0.0
    while (upcoming < len(loads) or planner.n_active) and not planner.search.is_out_of_room:
        if upcoming < len(loads) and loads[upcoming].known <= tick:
            rosters.now = loads[upcoming].known
            _plan_new(planner, upcoming)
            upcoming += 1
        else:
            rosters.now, tick = tick, tick + _TICK
            release_idlest(planner.staffing, rosters.drivers, len(rosters.drivers), rosters.now)
            _review_all(planner, tick)
    rosters.now = NEVER
    for driver in range(len(rosters.drivers)):
        close_past_trips(rosters, driver)


@inner_kernel
def _plan_new(planner: Planner, load: int) -> None:
    """Set the target and the limit of a load that has just become known, and plan all its legs."""
    own = planner.loads[load]
    earn(planner.staffing)
    fastest = _fastest_delivery(planner.search.rosters, own)
    own.limit = max(own.due + MOST_HOURS_LATE, fastest)
    own.target = own.due if fastest <= own.due + INSTANT else fastest
    if _insert(planner, load, own.first, own.end, NEVER) < NEVER:
        _make_room(planner, load, signed(_FIRST_RIVALS))
        planner.active[planner.n_active] = load
        planner.n_active += 1
        own.review = _next_fixing(planner, load, planner.search.rosters.now)


@inner_kernel
def _fastest_delivery(rosters: Rosters, load: np.record) -> float:
    """The earliest delivery, with a new driver for each leg who may first have to come from home."""
    time = max(load.ready, rosters.now)
    for leg in range(load.first, load.end):
        kind = rosters.kinds[rosters.legs[leg].kind]
        if rosters.legs[leg].out_team == EMPTY:
            time = max(time, rosters.now - kind.alone_back.start)
        time += kind.hours
    return time


@inner_kernel
def _review_all(planner: Planner, next_tick: float) -> None:
    """Plan again each load with a poor leg that will be fixed before the next tick."""
    kept = 0
    for at in range(planner.n_active):
        load = planner.active[at]
        own = planner.loads[load]
        if own.review < next_tick:
            if _has_poor_leg(planner.search.rosters, own, next_tick):
                _replan(planner, load, signed(EMPTY))
                _make_room(planner, load, signed(MOST_RIVALS))
            own.review = _next_fixing(planner, load, next_tick)
        if own.review < NEVER:
            planner.active[kept] = load
            kept += 1
    planner.n_active = kept


@inner_kernel
def _has_poor_leg(rosters: Rosters, load: np.record, before: float) -> bool:
    """Whether a leg that becomes fixed before this time is late, is alone on its trip, or needs a hire."""
    for leg in range(load.first, load.end):
        if rosters.now <= fixed_from(rosters, leg) < before and (
            load.is_late or is_alone(rosters, leg) or not is_hired(rosters, signed(rosters.legs[leg].driver))
        ):
            return True
    return False


@inner_kernel
def _make_room(planner: Planner, load: int, most_rivals: int) -> None:
    """If a load needs a hire or is late, try planning it ahead of each rival in turn, until one helps."""
    leg = _bottleneck(planner, load)
    if leg != EMPTY:
        _find_rivals(planner, load, leg, most_rivals)
        for at in range(planner.n_rivals):
            _replan(planner, load, planner.rivals[at].load)
            if _bottleneck(planner, load) != leg:
                return


@inner_kernel
def _bottleneck(planner: Planner, load: int) -> int:
    """The first open leg that needs a hire, or else the one a late load waits longest for, or `EMPTY`."""
    own, rosters = planner.loads[load], planner.search.rosters
    first, end = _open_legs(planner, load)
    worst, longest = EMPTY, 0.0
    for leg in range(first, end):
        if not is_hired(rosters, signed(rosters.legs[leg].driver)):
            return leg
        wait = rosters.legs[leg].start - _ready_for(rosters, own, leg)
        if own.is_late and own.target == own.due and wait > longest:
            worst, longest = leg, wait
    return worst


@inner_kernel
def _find_rivals(planner: Planner, load: int, leg: int, most: int) -> None:
    """List the loads whose removal could free a place for a leg, those with most time to spare first."""
    rosters, own = planner.search.rosters, planner.loads[load]
    legs, kinds = rosters.legs, rosters.kinds
    earliest, latest = (
        max(_ready_for(rosters, own, leg) - _RIVAL_HOURS, rosters.now),
        own.target + _RIVAL_HOURS,
    )
    for later in range(leg, own.end):
        latest -= kinds[legs[later].kind].hours
    planner.n_rivals, wanted = 0, kinds[legs[leg].kind]
    for team in (legs[leg].out_team, legs[leg].back_team):
        first = team * rosters.team_room
        for driver in range(first, first + (rosters.team_sizes[team] if team != EMPTY else 0)):
            for position in range(rosters.drivers[driver].n_trips if is_hired(rosters, driver) else 0):
                trip = rosters.trips[driver, position]
                for other in (trip.out, trip.back):
                    if other != EMPTY and legs[other].load != load and earliest <= trip.start <= latest:
                        kind = kinds[legs[other].kind]
                        if min(trip.out, trip.back) == EMPTY or (
                            kind.tail == wanted.tail and kind.head == wanted.head
                        ):
                            _add_rival(planner, signed(legs[other].load), most)


@inner_kernel
def _add_rival(planner: Planner, load: int, most: int) -> None:
    """Insert a load into the sorted list of rivals, which keeps no more than `most`."""
    own, rivals, at = planner.loads[load], planner.rivals, planner.n_rivals
    spare = (own.limit if own.is_late else own.target) - arrival(planner.search.rosters, own.end - 1)
    while at > 0 and rivals[at - 1].spare_hours < spare:
        rivals[at] = rivals[at - 1]
        at -= 1
    rivals[at].spare_hours, rivals[at].load = spare, load
    planner.n_rivals = min(planner.n_rivals + 1, most)


@inner_kernel
def _replan(planner: Planner, load: int, rival: int) -> None:
    """Plan the open legs of a load again, and then those of any rival.

    The old plan is put back unless the new one is cheaper.
    """
    first, end = _open_legs(planner, load)
    rival_first, rival_end = _open_legs(planner, rival) if rival != EMPTY else (first, first)
    if first == end:
        return
    planner.n_former = 0
    budget = _take_off(planner, load, first, end) - INSTANT
    if rival_first == rival_end:
        if _insert(planner, load, first, end, budget) < NEVER:
            return
    else:
        budget += _take_off(planner, rival, rival_first, rival_end)
        n_former, cost = planner.n_former, _insert(planner, load, first, end, NEVER)
        if cost < NEVER:
            if _insert(planner, rival, rival_first, rival_end, budget - cost) < NEVER:
                planner.loads[rival].review = _next_fixing(planner, rival, planner.search.rosters.now)
                return
            _take_off(planner, load, first, end)
            planner.n_former = n_former
    for at in range(planner.n_former - 1, -1, -1):
        former = planner.former[at]
        add_leg(planner.search.rosters, former.leg, former.driver, former.way, former.start, former.partner)
    _note_lateness(planner, load, end)
    if rival_first < rival_end:
        _note_lateness(planner, rival, rival_end)


@inner_kernel
def _open_legs(planner: Planner, load: int) -> tuple[int, int]:
    """The range `first, end` of the earliest consecutive legs of a load that can still be changed."""
    own, rosters = planner.loads[load], planner.search.rosters
    first = own.first
    while first < own.end and fixed_from(rosters, first) < rosters.now:
        first += 1
    end = first
    while end < own.end and fixed_from(rosters, end) >= rosters.now:
        end += 1
    return first, end


@inner_kernel
def _take_off(planner: Planner, load: int, first: int, end: int) -> float:
    """Remove the legs from the rosters, and return what they cost."""
    search, own = planner.search, planner.loads[load]
    rosters = search.rosters
    if end == own.end and own.is_late:
        own.is_late = False
        planner.staffing.balance += 1
    cost = _delay_cost(planner, own, end, arrival(rosters, end - 1))
    for leg in range(end - 1, first - 1, -1):
        former = planner.former[planner.n_former]
        planner.n_former += 1
        former.leg, former.driver, former.start = leg, rosters.legs[leg].driver, rosters.legs[leg].start
        former.way, former.partner = remove_leg(rosters, leg)
        cost += leg_cost(search, leg, former.driver, former.way, former.partner)
    return cost


@inner_kernel
def _insert(planner: Planner, load: int, first: int, end: int, budget: float) -> float:
    """Plan the legs as cheaply as possible, and return the cost; or `NEVER` if that is not below `budget`."""
    search, own = planner.search, planner.loads[load]
    rosters = search.rosters
    deadline = own.target if end == own.end else rosters.legs[end].start
    search.leaves_room = True
    cost = _choose(planner, own, first, end, deadline)
    if cost >= planner.late_cost and budget > planner.late_cost:
        # To avoid a hire, pack the trips tightly, and let the load be late if it may.
        search.leaves_room = False
        is_allowed = end == own.end and may_be_late(planner.staffing, rosters.now)
        cost = _choose(planner, own, first, end, own.limit if is_allowed else deadline)
    if cost >= budget:
        return NEVER
    for depth in range(end - first):
        option = search.options[depth, planner.chosen[depth]]
        add_leg(rosters, first + depth, option.driver, option.way, option.start, option.partner)
    _note_lateness(planner, load, end)
    return cost


@inner_kernel
def _choose(planner: Planner, load: np.record, first: int, end: int, deadline: float) -> float:
    """Put the cheapest chain of options for the legs in `chosen`, and return its cost."""
    search, last = planner.search, end - first - 1
    rosters, least = search.rosters, NEVER
    find_options(search, first, end, _ready_for(rosters, load, first), deadline)
    for at in range(search.n_options[last]):
        option = search.options[last, at]
        cost = option.cost + _delay_cost(
            planner, load, end, option.start + rosters.kinds[rosters.legs[end - 1].kind].hours
        )
        if cost < least:
            planner.chosen[last], least = at, cost
    for depth in range(last if least < NEVER else 0, 0, -1):
        planner.chosen[depth - 1] = search.options[depth, planner.chosen[depth]].previous
    return least


@inline_kernel
def _delay_cost(planner: Planner, load: np.record, end: int, time: float) -> float:
    """The cost of finishing the legs up to `end` at this time.

    Earlier is cheaper, because an early plan leaves room for later changes.
    """
    is_missed = end == load.end and time > load.target + 10 * INSTANT
    return planner.hour_cost * (time - load.ready) + (planner.late_cost if is_missed else 0.0)


@inner_kernel
def _note_lateness(planner: Planner, load: int, end: int) -> None:
    """If `end` is the load's end and it arrives late, mark it and charge the allowance of late loads."""
    own = planner.loads[load]
    if end == own.end and arrival(planner.search.rosters, end - 1) > own.due + 10 * INSTANT:
        own.is_late = True
        planner.staffing.balance -= 1


@inline_kernel
def _ready_for(rosters: Rosters, load: np.record, leg: int) -> float:
    """The earliest time from now at which the load is at the start of this leg."""
    return max(load.ready if leg == load.first else arrival(rosters, leg - 1), rosters.now)


@inner_kernel
def _next_fixing(planner: Planner, load: int, not_before: float) -> float:
    """The first time from `not_before` on at which a leg of the load becomes fixed, or `NEVER`."""
    soonest = NEVER
    for leg in range(planner.loads[load].first, planner.loads[load].end):
        time = fixed_from(planner.search.rosters, leg)
        if not_before <= time < soonest:
            soonest = time
    return soonest
