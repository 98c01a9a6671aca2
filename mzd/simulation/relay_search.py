"""Finds the cheapest drivers and times for the legs of one load, given all that is planned.

It goes leg by leg, and keeps a few options for each: those that no other beats on both time and cost.
"""

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel, signed
from mzd.compiled.structs import Struct
from mzd.network.arrays import Floats, Ints
from mzd.simulation.hours import INSTANT, NEVER
from mzd.simulation.relay_rosters import (
    MOST_TRIPS,
    Duty,
    Rosters,
    add_leg,
    arrival,
    both_of,
    close_past_trips,
    duty_before,
    fits,
    is_hired,
    remove_leg,
    week_hours_of,
)
from mzd.simulation.relay_trips import LONGEST_WAIT, OUT, Trip, trip_alone
from mzd.simulation.schedule import EMPTY

MOST_OPTIONS = 3
# An option is a driver and a start for one leg. `cost` includes the legs before it, and `previous` is the
# option of the leg before that it follows. `partner` is the other leg on the same trip, or `EMPTY`.
OPTION = np.dtype(
    [
        ("start", np.float64),
        ("cost", np.float64),
        *((name, np.int64) for name in ("driver", "way", "partner", "previous")),
    ]
)


class Search(Struct):
    """The state of the search for one load. Costs are in units of distance.

    `options[i]` are those of the `i`th leg that is being planned, earliest first. With `leaves_room`, a new
    trip keeps time free for a second leg. The fields from `leg` on describe the current leg, and the option
    of the leg before that it would follow.
    """

    rosters: Rosters
    options: np.ndarray
    n_options: Ints
    hire_costs: Floats
    rehire_cost: float
    is_out_of_room: bool = False
    leaves_room: bool = True
    leg: int = 0
    depth: int = 0
    previous: int = 0
    cost_before: float = 0.0
    earliest: float = 0.0
    latest: float = 0.0


@inner_kernel
def find_options(search: Search, first: int, end: int, ready: float, deadline: float) -> None:
    """Fill in the options for the legs from `first` up to `end`. A leg may end up with none."""
    rosters = search.rosters
    legs, kinds = rosters.legs, rosters.kinds
    search.latest = deadline + INSTANT
    for leg in range(first, end):
        search.latest -= kinds[legs[leg].kind].hours
    for depth in range(end - first):
        leg = first + depth
        search.leg, search.depth, search.n_options[depth] = leg, depth, 0
        if depth == 0:
            search.previous, search.cost_before, search.earliest = EMPTY, 0.0, max(ready, rosters.now)
            _search_teams(search)
        for previous in range(search.n_options[depth - 1] if depth else 0):
            option = search.options[depth - 1, previous]
            search.previous, search.cost_before = previous, option.cost
            search.earliest = option.start + kinds[legs[leg - 1].kind].hours
            # Put the leg before in the roster for the moment, since its driver may take this one too.
            add_leg(rosters, leg - 1, option.driver, option.way, option.start, option.partner)
            _search_teams(search)
            remove_leg(rosters, leg - 1)
        search.latest += kinds[legs[leg].kind].hours


@inner_kernel
def leg_cost(search: Search, leg: int, driver: int, way: int, partner: int) -> float:
    """The empty distance that a leg adds to the plan, plus the price of a hire if it needs one."""
    rosters = search.rosters
    kind, distances = rosters.kinds[rosters.legs[leg].kind], rosters.rules.distances
    if partner == EMPTY:
        if is_hired(rosters, driver):
            return distances[kind.head, kind.tail]
        is_new = rosters.drivers[driver].released == -NEVER
        return distances[kind.head, kind.tail] + (
            search.hire_costs[driver // rosters.team_room] if is_new else search.rehire_cost
        )
    other = rosters.kinds[rosters.legs[partner].kind]
    between = distances[kind.head, other.tail] if way == OUT else distances[other.head, kind.tail]
    return between - distances[other.head, other.tail]


@inner_kernel
def _search_teams(search: Search) -> None:
    """Find options for the current leg in the teams at both its ends, with one new driver in each."""
    rosters = search.rosters
    leg = rosters.legs[search.leg]
    for way in range(2):
        team = leg.out_team if way == OUT else leg.back_team
        if team == EMPTY:
            continue
        first = team * rosters.team_room
        # The records after a team's last driver stand for drivers who could be hired.
        spare = first + rosters.team_sizes[team]
        while _is_taken_earlier(search, spare):
            spare += 1
        if spare >= first + rosters.team_room:
            search.is_out_of_room = True
            return
        _search_drivers(search, first, spare + 1, way)


@inner_kernel
def _search_drivers(search: Search, first: int, end: int, way: int) -> None:
    """Try the current leg between these drivers' trips, and on the empty halves of those trips.

    Nearly all the run time is spent here.
    """
    rosters = search.rosters
    rules, trips = rosters.rules, rosters.trips
    kind = rosters.kinds[rosters.legs[search.leg].kind]
    alone = trip_alone(kind, search.leg, way, 0.0)
    earliest, hired_cost = (
        max(search.earliest, rosters.now - alone.start),
        search.cost_before + rules.distances[kind.head, kind.tail],
    )
    most_before, most_week = (
        rules.shift - alone.driving + INSTANT,
        rules.week - week_hours_of(rules, alone) + INSTANT,
    )
    for driver in range(first, end):
        own = rosters.drivers[driver]
        if own.n_trips > 0 and trips[driver, 0].end < rosters.now:
            close_past_trips(rosters, driver)
        # A trip of its own is worth trying only if it starts before every option that costs no more.
        latest = min(search.latest, _first_start_within(search, hired_cost) - 2 * INSTANT)
        ended, week, rest = own.end, own.week, rules.rest if own.driving > most_before else 0.0
        for position in range(own.n_trips):
            trip = trips[driver, position]
            free = ended + (rules.restart if week > most_week else rest) - alone.start
            rest = rules.rest if trip.driving > most_before else 0.0
            until = min(latest, trip.start - rest - alone.end + INSTANT)
            if max(earliest, free) <= until and _start_alone(search, driver, position, way, earliest, until):
                latest = -NEVER
            if (
                (trip.out if way == OUT else trip.back) == EMPTY
                and trip.end >= search.earliest
                and trip.start <= search.latest + LONGEST_WAIT
            ):
                _join_trip(search, driver, position, way)
            ended, week = (
                trip.end,
                week_hours_of(rules, trip) + (0.0 if trip.start - ended + INSTANT >= rules.restart else week),
            )
        free = ended + (rules.restart if week > most_week else rest) - alone.start
        if max(earliest, free) <= latest:
            _start_alone(search, driver, signed(own.n_trips), way, earliest, latest)


@inner_kernel
def _start_alone(
    search: Search, driver: int, position: int, way: int, earliest: float, latest: float
) -> bool:
    """Offer the leg on a trip of its own, as early as it fits at this position of the driver's roster.

    Returns whether it fits.
    """
    rosters = search.rosters
    rules, kind = rosters.rules, rosters.kinds[rosters.legs[search.leg].kind]
    cost = search.cost_before + leg_cost(search, search.leg, driver, way, signed(EMPTY))
    latest = min(latest, _first_start_within(search, cost) - 2 * INSTANT)
    if earliest > latest or rosters.drivers[driver].n_trips == MOST_TRIPS:
        return False
    duty, lead, tried = (
        duty_before(rosters, driver, position),
        trip_alone(kind, search.leg, way, 0.0).start,
        -NEVER,
    )
    # A partner would lengthen a trip by its own docks or handover, so there should be room for those.
    room = (kind.alone_out.work - kind.alone_out.driving) * kind.return_share if search.leaves_room else 0.0
    trips = rosters.trips
    is_after_out = position > 0 and trips[driver, position - 1].back == EMPTY
    is_before_back = position < rosters.drivers[driver].n_trips and trips[driver, position].out == EMPTY
    duty = Duty(duty.end + room * (is_after_out + (way != OUT)), *duty[1:])
    room_after = room * (is_before_back + (way == OUT))
    for gap in (0.0, rules.pause, rules.rest, rules.restart):
        start = max(earliest, duty.end + gap - lead)
        if tried < start <= latest:
            trip = trip_alone(kind, search.leg, way, start)
            if fits(rosters, driver, duty, Trip(trip.start, trip.end + room_after, *trip[2:]), position):
                _offer(search, start, cost, driver, way, signed(EMPTY))
                return True
            tried = start
    return False


@inner_kernel
def _join_trip(search: Search, driver: int, position: int, way: int) -> None:
    """Offer the leg on the empty half of a planned trip, as early as that is possible."""
    rosters, leg = search.rosters, search.leg
    rules, trip = rosters.rules, rosters.trips[driver, position]
    partner = signed(trip.back if way == OUT else trip.out)
    other = rosters.legs[partner]
    kind, other_kind = rosters.kinds[rosters.legs[leg].kind], rosters.kinds[other.kind]
    out_kind, back_kind = (kind, other_kind) if way == OUT else (other_kind, kind)
    between = rules.distances[out_kind.head, back_kind.tail]
    if way == OUT:
        last = other.start - kind.hours - between / rules.speed
        free = rosters.trips[driver, position - 1].end if position else rosters.drivers[driver].end
        first = max(
            search.earliest, free, last - LONGEST_WAIT if trip.is_long else trip.drive_end - rules.window
        )
        is_open = trip.start >= rosters.now
    else:
        free = arrival(rosters, partner) + between / rules.speed
        first = max(search.earliest, free)
        last = free + LONGEST_WAIT if trip.is_long else trip.start + rules.window - kind.driving
        is_open = arrival(rosters, partner) >= rosters.now
    is_too_far = (
        not trip.is_long and kind.driving + other_kind.driving + between / rules.speed > rules.shift + INSTANT
    )
    if not is_open or is_too_far or first > min(last + INSTANT, search.latest):
        return
    cost = search.cost_before + leg_cost(search, leg, driver, way, partner)
    latest = min(last + INSTANT, search.latest, _first_start_within(search, cost) - 2 * INSTANT)
    tried = first - INSTANT
    for start in (
        first,
        max(first, free + rules.pause),
        max(first, free + rules.rest),
        last - rules.pause,
        last,
    ):
        if tried < start <= latest:
            out, back = (leg, partner) if way == OUT else (partner, leg)
            both = both_of(
                rosters, out, start if way == OUT else other.start, back, other.start if way == OUT else start
            )
            if both.start < NEVER and fits(
                rosters, driver, duty_before(rosters, driver, position), both, position + 1
            ):
                _offer(search, start, cost, driver, way, partner)
                return
            tried = start


@inline_kernel
def _first_start_within(search: Search, cost: float) -> float:
    """The start of the earliest option so far that costs no more than this."""
    for at in range(search.n_options[search.depth]):
        if search.options[search.depth, at].cost <= cost + INSTANT:
            return search.options[search.depth, at].start
    return NEVER


@inner_kernel
def _offer(search: Search, start: float, cost: float, driver: int, way: int, partner: int) -> None:
    """Add an option, and drop those that it beats. The caller has checked that none beats it."""
    depth, options = search.depth, search.options
    if _is_taken_earlier(search, driver):
        return
    count = 0
    for at in range(search.n_options[depth]):
        if options[depth, at].start < start - INSTANT or options[depth, at].cost < cost - INSTANT:
            options[depth, count] = options[depth, at]
            count += 1
    at = count
    while at > 0 and options[depth, at - 1].start > start:
        options[depth, at] = options[depth, at - 1]
        at -= 1
    new = options[depth, at]
    new.start, new.cost, new.driver, new.way, new.partner, new.previous = (
        start,
        cost,
        driver,
        way,
        partner,
        search.previous,
    )
    search.n_options[depth] = count + 1
    if count == MOST_OPTIONS:
        _drop_least_useful(search)


@inner_kernel
def _drop_least_useful(search: Search) -> None:
    """Drop the option that saves least over the one before it, but never the earliest or the cheapest."""
    depth, options = search.depth, search.options
    worst = 1
    for at in range(2, MOST_OPTIONS):
        if (
            options[depth, at - 1].cost - options[depth, at].cost
            < options[depth, worst - 1].cost - options[depth, worst].cost
        ):
            worst = at
    for at in range(worst, MOST_OPTIONS):
        options[depth, at] = options[depth, at + 1]
    search.n_options[depth] = MOST_OPTIONS


@inner_kernel
def _is_taken_earlier(search: Search, driver: int) -> bool:
    """Whether the chain of options gives the driver an earlier leg of this load that the roster lacks.

    Only the leg just before is in the roster during the search, and a route may pass a hub twice.
    """
    previous = search.previous
    for depth in range(search.depth - 1, 0, -1):
        previous = search.options[depth, previous].previous
        if search.options[depth - 1, previous].driver == driver:
            return True
    return False
