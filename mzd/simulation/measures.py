"""The measures of an audited schedule."""

import numpy as np

from mzd.network.measures import Measures
from mzd.simulation.arrivals import Demand
from mzd.simulation.audit import TOLERANCE, Audit
from mzd.simulation.schedule import EMPTY, Schedule
from mzd.simulation.settings import Simulation


def measure(
    simulation: Simulation, demand: Demand, hub_cost: float, schedule: Schedule, audit: Audit
) -> Measures:
    """Compute the measures over the window.

    A load counts if it is ready in the window. A move, rest or tour counts if it starts in it.
    """
    loads, _, moves = schedule
    is_load, is_move, is_gap, is_tour = (
        (times >= demand.start) & (times < demand.end)
        for times in (loads.ready, moves.start, audit.gap_starts, audit.tour_starts)
    )
    flow_hours = (audit.delivered - loads.ready)[is_load]
    is_on_time = (audit.delivered <= loads.due + TOLERANCE)[is_load]
    empty = float(moves.distance.sum(where=is_move & (moves.load == EMPTY)))
    loaded = float(moves.distance.sum(where=is_move & (moves.load != EMPTY)))
    drivers = int(np.count_nonzero(np.bincount(moves.driver[is_move])))
    nights = int(audit.gap_nights[is_gap].sum())
    tractors, to_period = _tractors(demand, audit), demand.period_days / demand.days
    parts = {
        "cost_of_hubs": hub_cost,
        "cost_of_distance": simulation.distance_cost * (loaded + empty) * to_period,
        "cost_of_drivers": simulation.driver_day_cost * drivers * demand.period_days,
        "cost_of_tractors": simulation.tractor_day_cost * tractors * demand.period_days,
        "cost_of_nights": simulation.night_cost * nights * to_period,
    }
    return {
        "cost": sum(parts.values()),
        **parts,
        "loads": len(flow_hours),
        "flow_hours_mean": float(flow_hours.mean()) if len(flow_hours) else None,
        "flow_hours_p95": float(np.percentile(flow_hours, 95)) if len(flow_hours) else None,
        "on_time_share": float(is_on_time.mean()) if len(flow_hours) else None,
        "loaded_distance": loaded,
        "empty_distance": empty,
        "empty_share": empty / (loaded + empty) if loaded + empty else None,
        "drivers": drivers,
        "tractors": tractors,
        "distance_per_driver_day": (loaded + empty) / (drivers * demand.days) if drivers else None,
        "nights_away": nights,
        "nights_per_period": nights * to_period,
        "tour_hours_mean": float(audit.tour_hours[is_tour].mean()) if is_tour.any() else None,
    }


def _tractors(demand: Demand, audit: Audit) -> int:
    """For each home, the most tours under way at once, of those that overlap the window; summed."""
    ends = audit.tour_starts + audit.tour_hours
    counts = (audit.tour_starts < demand.end) & (ends > demand.start)
    # A tractor that comes back can leave again at once.
    starts = audit.tour_starts[counts]
    times = np.concatenate([starts, np.maximum(ends[counts] - TOLERANCE, starts)])
    homes, changes = np.tile(audit.tour_homes[counts], 2), np.repeat([1, -1], len(starts))
    order = np.lexsort((times, homes))
    most = np.zeros(homes.max(initial=0) + 1, np.int64)
    np.maximum.at(most, homes[order], np.cumsum(changes[order]))
    return int(most.sum())
