"""Dispatches direct loads with one fleet, whose drivers may go anywhere. It knows nothing of relays."""

import numpy as np

from mzd.simulation.assignment import Assignment, too_far
from mzd.simulation.direct_fleet import DRIVER, LOAD, SLOT, SLOTS, Fleet, Geography, Prices
from mzd.simulation.direct_planning import MOST_EFFORT, SHORTAGE, Planner, plan_loads, time_loads
from mzd.simulation.direct_search import EXCHANGES, LINK, TIMED, Search
from mzd.simulation.schedule import EMPTY
from mzd.simulation.staffing import DAYS_A_HIRE, as_distance, hire_distance, staffing_for
from mzd.simulation.steps import STEP, Decisions, Steps

# What counts as near a place, in hours of driving.
_NEAR_HOURS = (0, 0.25, 0.5, 1, 2, 4, 8, 16)


def dispatch_direct(given: Assignment) -> Decisions:
    loads, geography = _timed_loads(given), _geography(given)
    # If the fleet outgrows its room, planning starts again with more.
    room = 256 + int(20 * loads["hours"].sum() / max(loads["ready"][-1], 24))
    while True:
        fleet = _empty_fleet(given, loads, min(room, len(loads)))
        plan_loads(planner := _planner(given, fleet, geography))
        if not planner.is_out_of_room:
            homes = fleet.slots["home"][: SLOTS * fleet.n_drivers : SLOTS]
            return Decisions(fleet.steps.rows[: fleet.steps.count], homes)
        room *= 4


def _timed_loads(given: Assignment) -> np.ndarray:
    """The loads with their hours. A pair that no tour could carry is refused, even if no load of it came."""
    instance, pairs = given.instance, given.loads.pairs
    kinds = np.zeros(instance.n_pairs, LOAD)
    kinds["origin"], kinds["destination"] = instance.origins, instance.destinations
    loads = kinds[pairs]
    loads["known"], loads["ready"], loads["due"] = given.known(), given.loads.ready, given.due()
    loads["position"] = given.positions
    for table in (kinds[given.rates > 0], loads):
        if (at := time_loads(given.rules, table)) != EMPTY:
            raise too_far(instance, given.simulation, table["origin"][at], table["destination"][at])
    return loads


def _geography(given: Assignment) -> Geography:
    instance, distances = given.instance, given.rules.distances
    starts, ends = (
        np.bincount(places, given.rates, instance.n_nodes)
        for places in (instance.origins, instance.destinations)
    )
    places, origins = np.flatnonzero(starts + ends), np.flatnonzero(starts)
    nearest = np.empty((len(origins), len(places)), np.uint16)
    for row, origin in enumerate(origins):
        nearest[row] = places[np.argsort(distances[places, origin], kind="stable")]
    radii = np.multiply(_NEAR_HOURS, given.rules.speed)
    departures = np.zeros((instance.n_nodes, len(radii)))
    for place in np.flatnonzero(ends):
        rings = np.searchsorted(radii, distances[place, origins])
        departures[place] = np.bincount(rings, starts[origins], len(radii))[: len(radii)].cumsum()
    return Geography(
        rows=np.cumsum(starts > 0) - 1,
        nearest=nearest,
        radii=radii,
        departures=departures,
        notice=given.notice(),
    )


def _prices(given: Assignment) -> Prices:
    """The weights are from trials on lanes and networks. Halving or doubling one moves costs by about 1%."""
    simulation, hour = given.simulation, given.rules.speed
    hire = hire_distance(simulation, hour)
    # A night away also keeps a tractor from the other drivers of that home, for about half a day.
    night = as_distance(simulation, simulation.night_cost + simulation.tractor_day_cost / 2)
    wage = hire / (24 * DAYS_A_HIRE)
    return Prices(
        night=night + 0.1 * hour,
        delay_hour=0.25 * hour,
        lost_hour=0.7 * wage,
        wage_hour=wage,
        wait_hour=0.35 * wage,
        being_away=hour + 0.1 * night,
        exchange=0.2 * hour,
        misjudgement=hour + night,
        late=0.3 * hire,
        hire=hire,
    )


def _empty_fleet(given: Assignment, loads: np.ndarray, room: int) -> Fleet:
    # The slots after those of the last driver are for trying things out.
    drivers, slots = np.zeros(room, DRIVER), np.zeros(SLOTS * (room + 1), SLOT)
    drivers["load"] = slots["key"] = EMPTY
    return Fleet(
        rules=given.rules,
        prices=_prices(given),
        staffing=staffing_for(given.simulation.on_time, given.rates.sum()),
        steps=Steps(rows=np.empty(3 * len(loads) + room, STEP)),
        loads=loads,
        drivers=drivers,
        slots=slots,
        keys=np.empty(len(slots), np.int64),
        counts=np.zeros(2 * given.instance.n_nodes, np.int64),
    )


def _planner(given: Assignment, fleet: Fleet, geography: Geography) -> Planner:
    most_timed, longest_chain = TIMED * MOST_EFFORT, EXCHANGES * MOST_EFFORT + 1
    search = Search(
        fleet=fleet,
        geography=geography,
        links=np.empty(most_timed * longest_chain + 1, LINK),
        likely=np.empty(most_timed + 1, np.int64),
        estimates=np.empty(most_timed + 1),
    )
    return Planner(
        search=search,
        shortages=np.zeros(given.instance.n_nodes, SHORTAGE),
        late=np.empty(len(fleet.loads), np.int64),
        chain=np.empty(longest_chain, np.int64),
    )
