"""Dispatches direct loads. Every few hours, the waiting loads are matched with drivers at least cost."""

import math

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.network.arrays import ranks_within
from mzd.simulation.assignment import Assignment, too_far
from mzd.simulation.direct_jobs import DRIVER, LOAD, Fleet, Prices
from mzd.simulation.direct_planning import begin_round, price_jobs, send_off, time_loads
from mzd.simulation.schedule import EMPTY
from mzd.simulation.staffing import hire_distance, staffing_for
from mzd.simulation.steps import STEP, Decisions, Steps

_ROUND_HOURS = 6.0
# The most hours of loaded work an hour for one fleet. More is split among fleets, to limit the run time.
_FLEET_WORK = 60.0
# In a design with relays, that limit falls as the total work rises through `_ALL_WORK`.
# Smaller fleets are quicker to simulate, and add little to the total cost.
_ALL_WORK, _FLEET_WORK_BESIDE_RELAYS = (100, 200), (_FLEET_WORK, 30)
_RELEASE_SHARE, _RELEASE_LEVEL = 0.01, 0.8
# An idle driver goes home after this many hours. It is sooner with relays, whose aim is to get drivers home.
_MOST_IDLE_HOURS, _MOST_IDLE_BESIDE_RELAYS = 48.0, 6.0


def dispatch_direct(given: Assignment) -> Decisions:
    instance, rules, pairs = given.instance, given.rules, given.loads.pairs
    kinds = np.zeros(instance.n_pairs, LOAD)
    kinds["origin"], kinds["destination"] = instance.origins, instance.destinations
    if (pair := time_loads(rules, kinds, given.rates > 0)) != EMPTY:
        raise too_far(instance, given.simulation, instance.origins[pair], instance.destinations[pair])
    loads = kinds[pairs]
    loads["known"], loads["ready"], loads["due"] = given.known(), given.loads.ready, given.loads.due
    loads["position"] = given.positions
    work = given.rates @ (instance.pair_distances / rules.speed + 2 * rules.dock)
    most = (
        np.interp(work, _ALL_WORK, _FLEET_WORK_BESIDE_RELAYS)
        if given.routes.is_relayed.any()
        else _FLEET_WORK
    )
    n_fleets = max(math.ceil(work / most), 1)
    fleet_of = (ranks_within(pairs) + pairs) % n_fleets
    steps, homes = Steps(rows=np.empty(3 * len(loads), STEP)), list[int]()
    for number in range(n_fleets):
        own = loads[fleet_of == number]
        fleet = Fleet(
            rules=rules,
            prices=_prices(given),
            steps=steps,
            staffing=staffing_for(
                given.simulation.on_time, given.rates.sum() / n_fleets, _RELEASE_SHARE, _RELEASE_LEVEL
            ),
            loads=own,
            drivers=np.empty(len(own), DRIVER),
            waiting=np.empty(len(own), np.int64),
            slack=given.simulation.slack_hours,
            first_driver=len(homes),
        )
        _run(fleet)
        homes += fleet.drivers["home"][: fleet.n_drivers].tolist()
    return Decisions(steps.rows[: steps.count], np.array(homes, np.int64))


def _prices(given: Assignment) -> Prices:
    hour = given.rules.speed
    unserved = min(24 * hour, hire_distance(given.simulation, hour))
    return Prices(
        unserved=unserved,
        urgency=0.4 * unserved,
        delay_hour=0.1 * hour,
        tour_hour=0.005 * hour,
        being_away=hour,
        homeward=0.5,
        most_idle_hours=_MOST_IDLE_BESIDE_RELAYS if given.routes.is_relayed.any() else _MOST_IDLE_HOURS,
    )


def _run(fleet: Fleet) -> None:
    """Dispatch one fleet round by round, until every load has a driver and every driver is sent home."""
    loads, now = fleet.loads, 0.0
    # A load that cannot wait for the next round gets a round of its own, as soon as it is known.
    latest_start = np.maximum(loads["due"] - loads["hours"], loads["ready"])
    urgent = iter(
        np.unique(loads["known"][latest_start < (loads["known"] // _ROUND_HOURS + 1) * _ROUND_HOURS]).tolist()
    )
    next_urgent, n_away = 0.0, 0
    while fleet.n_known < len(loads) or fleet.n_waiting or n_away:
        next_round = (now // _ROUND_HOURS + 1) * _ROUND_HOURS
        n_waiting = begin_round(fleet, now, next_round)
        costs, chosen = np.empty((n_waiting, fleet.n_drivers)), np.full(n_waiting, EMPTY)
        if costs.size:
            price_jobs(fleet, costs)
            rows, drivers = scipy.optimize.linear_sum_assignment(costs)
            chosen[rows] = np.where(costs[rows, drivers] < 0, drivers, EMPTY)
        n_away = send_off(fleet, chosen)
        while next_urgent <= now:
            next_urgent = next(urgent, math.inf)
        now = min(next_round, next_urgent)
