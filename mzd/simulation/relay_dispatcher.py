"""Dispatches relayed loads. Drivers live at hubs, and make round trips that carry one or two legs."""

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.errors import InputError
from mzd.network.arrays import Floats, Ints
from mzd.simulation.assignment import Assignment, too_far
from mzd.simulation.hours import NEVER, Rules
from mzd.simulation.relay_planning import FORMER, LOAD, MOST_RIVALS, RIVAL, Planner, plan_loads
from mzd.simulation.relay_rosters import DRIVER, LEG, MOST_TRIPS, Rosters
from mzd.simulation.relay_search import MOST_OPTIONS, OPTION, Search
from mzd.simulation.relay_teams import Teams, form_teams
from mzd.simulation.relay_trips import LEG_KIND, TRIP, time_kinds
from mzd.simulation.schedule import EMPTY
from mzd.simulation.staffing import hire_distance, staffing_for
from mzd.simulation.steps import STEP, Decisions, Steps

# A team first has room for this many drivers. If one needs more, planning starts again with more room.
_FIRST_TEAM_ROOM = 96
# The price of planning a load an hour later, as a share of the distance driven in an hour.
_DELAY_PRICE = 0.1
# Prices as shares of that of a hire: a late load, rehiring a released driver, and the most that is added
# to a hire at a quiet hub.
_LATE_PRICE, _REHIRE_PRICE, _QUIET_HUB_PRICE = 0.5, 0.55, 0.2


def dispatch_relays(given: Assignment) -> Decisions:
    kinds, kind_of, rates = _leg_kinds(given)
    counts = given.routes.n_legs[given.loads.pairs]
    ends = np.cumsum(counts)
    legs = np.empty(ends[-1], LEG)
    legs["load"] = np.repeat(np.arange(len(counts)), counts)
    legs["kind"] = kind_of[
        np.arange(len(legs)) + (given.routes.starts[given.loads.pairs] - ends + counts)[legs["load"]]
    ]
    teams = _teams(given, kinds, rates, legs["kind"])
    legs["out_team"], legs["back_team"] = teams.of_legs
    loads = np.zeros(len(counts), LOAD)
    loads["known"], loads["ready"], loads["due"] = (
        given.known(-kinds["alone_back"]["start"].min()),
        given.loads.ready,
        given.due(),
    )
    loads["first"], loads["end"] = ends - counts, ends
    room = _FIRST_TEAM_ROOM
    while True:
        legs["driver"], loads["is_late"] = EMPTY, False
        rosters = _empty_rosters(given.rules, kinds, legs, len(teams.homes), room)
        plan_loads(planner := _planner(given, rosters, teams, loads))
        if not planner.search.is_out_of_room:
            break
        room *= 4
    steps = rosters.steps.rows[: rosters.steps.count]
    steps["load"] = np.append(given.positions, EMPTY)[steps["load"]]
    return Decisions(steps, np.repeat(teams.homes, room))


def _leg_kinds(given: Assignment) -> tuple[np.ndarray, Ints, Floats]:
    """Group the relayed legs into kinds (see `LEG_KIND`).

    Returns the kinds, the kind of each leg of the routes, and each kind's mean legs an hour.
    """
    routes = given.routes
    places, is_relayed = np.arange(len(routes.tails)), routes.per_leg(routes.is_relayed)
    columns = {
        "tail": routes.tails,
        "head": routes.heads,
        "is_first": places == routes.per_leg(routes.starts[:-1]),
        "is_last": places == routes.per_leg(routes.starts[1:]) - 1,
    }
    distinct, numbers = np.unique(
        np.array(list(columns.values()))[:, is_relayed], axis=1, return_inverse=True
    )
    kinds, kind_of = np.zeros(distinct.shape[1], LEG_KIND), np.full(len(places), EMPTY, np.int32)
    kind_of[is_relayed] = numbers.ravel()
    for name, column in zip(columns, distinct, strict=True):
        kinds[name] = column
    time_kinds(given.rules, kinds)
    rates = np.bincount(numbers.ravel(), routes.per_leg(given.rates)[is_relayed]).astype(float)
    on_links = scipy.sparse.csr_array((rates, (kinds["tail"], kinds["head"])), given.rules.distances.shape)
    there, back = on_links[kinds["tail"], kinds["head"]], on_links[kinds["head"], kinds["tail"]]
    kinds["return_share"] = np.minimum(back / np.maximum(there, 1e-100), 1)
    return kinds, kind_of, rates


def _teams(given: Assignment, kinds: np.ndarray, rates: Floats, kind_of_leg: Ints) -> Teams:
    """Form the teams. Refuse a leg that no driver from a hub at either end can carry within a tour."""
    ends = np.array([kinds["tail"], kinds["head"]], np.int64)
    trips = np.stack([kinds["alone_out"], kinds["alone_back"]])
    is_home = np.isin(ends, given.routes.hubs) & (trips["end"] - trips["start"] <= given.rules.tour)
    for tail, head in ends.T[~is_home.any(axis=0)]:
        raise too_far(given.instance, given.simulation, tail, head)
    for tail, head in ends.T[kinds["alone_out"]["driving"] > given.rules.calendar_week]:
        raise InputError(
            f"A relay driver cannot go from {given.instance.label(tail)} to {given.instance.label(head)} and "
            f"back within a calendar week's {given.rules.calendar_week:g} hours of driving. Use a design "
            "with shorter legs, by model.max_lane and model.max_local."
        )
    return form_teams(ends, is_home, rates * trips["work"], kind_of_leg)


def _empty_rosters(rules: Rules, kinds: np.ndarray, legs: np.ndarray, n_teams: int, room: int) -> Rosters:
    drivers = np.zeros(n_teams * room, DRIVER)
    drivers["end"] = drivers["week_end"] = drivers["released"] = -NEVER
    return Rosters(
        rules=rules,
        steps=Steps(rows=np.empty(2 * len(legs), STEP)),
        kinds=kinds,
        legs=legs,
        drivers=drivers,
        trips=np.empty((len(drivers), MOST_TRIPS), TRIP),
        team_sizes=np.zeros(n_teams, np.int64),
        team_room=room,
    )


def _planner(given: Assignment, rosters: Rosters, teams: Teams, loads: np.ndarray) -> Planner:
    most_legs, hire = given.routes.n_legs.max(), hire_distance(given.simulation, given.rules.speed)
    search = Search(
        rosters=rosters,
        options=np.empty((most_legs, MOST_OPTIONS + 1), OPTION),
        n_options=np.empty(most_legs, np.int64),
        # A hire is cheaper at a busy hub, because a driver there can serve more links.
        hire_costs=hire * (1 + _QUIET_HUB_PRICE * (1 - teams.hub_work / teams.hub_work.max())),
        rehire_cost=_REHIRE_PRICE * hire,
    )
    return Planner(
        search=search,
        staffing=staffing_for(given.simulation.on_time, given.rates.sum()),
        loads=loads,
        active=np.empty(len(loads), np.int64),
        chosen=np.empty(most_legs, np.int64),
        former=np.empty(3 * most_legs, FORMER),
        rivals=np.empty(MOST_RIVALS + 1, RIVAL),
        hour_cost=_DELAY_PRICE * given.rules.speed,
        late_cost=_LATE_PRICE * hire,
    )
