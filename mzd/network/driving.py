"""What a design means to drivers and customers, in a steady state: nobody waits for a driver or a load."""

from typing import NamedTuple

import numpy as np

from mzd.common import columns
from mzd.network.arrays import Floats, Ints
from mzd.network.design import Design
from mzd.network.model import Model, ceiling
from mzd.network.problem import Problem
from mzd.network.routing import Routing

STEADY_STATE = "Hours are for a steady state, in which nobody waits for a driver or a load."
DRIVING_MEASURES = columns.names("driving")


class Legs(NamedTuple):
    """The legs of positive length, each of which one driver covers. A leg may be listed several times."""

    tails: Ints
    heads: Ints
    loads: Floats
    lengths: Floats


class Shuttles(NamedTuple):
    """The work of drivers who each go back and forth on one link."""

    home_daily_share: float | None
    shifts: float
    distance_per_shift: float | None


def _legs(problem: Problem, tails: Ints, heads: Ints, loads: Floats) -> Legs:
    lengths = problem.instance.distances[tails, heads]
    driven = lengths > 0
    return Legs(tails[driven], heads[driven], loads[driven], lengths[driven])


def direct_legs(problem: Problem) -> Legs:
    """The legs that are driven if every load goes point to point."""
    instance = problem.instance
    return _legs(problem, instance.origins, instance.destinations, instance.pair_loads)


def legs_of(problem: Problem, design: Design, routing: Routing) -> Legs:
    """The legs that are driven under a design: pickups, lanes, deliveries and direct loads."""
    instance, direct, hubs = problem.instance, design.direct_pairs, routing.hubs
    lanes = np.nonzero(routing.lane_loads)
    kinds = (
        (routing.origins, hubs[routing.first_zones], routing.loads),
        (hubs[lanes[0]], hubs[lanes[1]], routing.lane_loads[lanes]),
        (hubs[routing.last_zones], routing.destinations, routing.loads),
        (instance.origins[direct], instance.destinations[direct], instance.pair_loads[direct]),
    )
    tails, heads, loads = zip(*kinds, strict=True)
    return _legs(problem, np.concatenate(tails), np.concatenate(heads), np.concatenate(loads))


def loads_by_link(problem: Problem, legs: Legs) -> tuple[Floats, Ints, Floats]:
    """Group legs into links. A link is the two places of a leg, in either direction.

    Returns the length of each link's round trip, the link of each leg, and each link's loads each way.
    """
    distances, n = problem.instance.distances, problem.instance.n_nodes
    low, high = np.minimum(legs.tails, legs.heads), np.maximum(legs.tails, legs.heads)
    links, link_of = np.unique(low * n + high, return_inverse=True)
    one, other = np.divmod(links, n)
    each_way = np.bincount(2 * link_of + (legs.tails == low), legs.loads, 2 * len(links)).reshape(-1, 2)
    return distances[one, other] + distances[other, one], link_of, each_way.astype(float)


def shuttles(problem: Problem, legs: Legs) -> Shuttles:
    """Measure the work of drivers who cover these legs by going back and forth on one link each.

    A link needs as many round trips as its busier direction has loads.
    """
    (round_trips, link_of, each_way), reach = loads_by_link(problem, legs), _shift_distance(problem.model)
    is_daily = round_trips <= reach
    shifts_a_trip = np.ceil(round_trips / reach) / np.maximum(np.floor(reach / round_trips), 1)
    shifts, loaded = float((each_way.max(axis=1) * shifts_a_trip).sum()), legs.loads * legs.lengths
    if not shifts:
        return Shuttles(None, 0.0, None)
    return Shuttles(
        float(loaded[is_daily[link_of]].sum() / loaded.sum()), shifts, float(loaded.sum() / shifts)
    )


def direct_hours(problem: Problem) -> Floats:
    """For each pair, the flow time of going point to point."""
    return _hours(problem.model, problem.instance.pair_distances)


def flow_hours(problem: Problem, routing: Routing) -> Floats:
    """For each pair, the hours that a load takes: driving, rests, and a handover between each two legs."""
    model = problem.model

    def with_handover(lengths: Floats) -> Floats:
        return _hours(model, lengths) + model.relay_hours * (lengths > 0)

    lanes = with_handover(np.where(np.isfinite(routing.lanes), routing.lanes, 0))
    totals = with_handover(routing.pickups) + routing.path_sums(lanes) + with_handover(routing.deliveries)
    hours = direct_hours(problem)
    hours[routing.pairs] = totals - model.relay_hours * (routing.lengths > 0)
    return hours


def driving_measures(problem: Problem, design: Design, routing: Routing) -> dict[str, float | None]:
    """The values of `DRIVING_MEASURES`. Without a speed, all but the two variations are None."""
    loads, legs, direct = problem.instance.pair_loads, legs_of(problem, design, routing), direct_legs(problem)
    measures = dict.fromkeys(DRIVING_MEASURES) | {
        "tour_variation": _variation(legs),
        "point_to_point_variation": _variation(direct),
    }
    if problem.model.speed is None or not loads.size:
        return measures
    hours, work = flow_hours(problem, routing), shuttles(problem, legs)
    return measures | {
        "flow_hours_mean": float(np.average(hours, weights=loads)),
        "flow_hours_max": float(hours.max()),
        "home_daily_share": work.home_daily_share,
        "driver_shifts": work.shifts,
        "distance_per_shift": work.distance_per_shift,
        "point_to_point_hours_mean": float(np.average(direct_hours(problem), weights=loads)),
        "point_to_point_home_daily_share": shuttles(problem, direct).home_daily_share,
    }


def _shift_distance(model: Model) -> float:
    """The distance that a driver covers in one shift."""
    assert model.speed is not None
    return ceiling(model.speed * model.shift_hours)


def _hours(model: Model, lengths: Floats) -> Floats:
    """The hours that legs of these lengths take, with a rest between each two shifts."""
    assert model.speed is not None
    rests = np.maximum(np.ceil(lengths / _shift_distance(model)) - 1, 0)
    hours: Floats = lengths / model.speed + model.rest_hours * rests
    return hours


def _variation(legs: Legs) -> float | None:
    """The standard deviation of the legs' lengths over their mean, weighted by loads."""
    if not legs.loads.size:
        return None
    shares = legs.loads / legs.loads.sum()
    mean = (shares * legs.lengths).sum()
    return float(np.sqrt((shares * (legs.lengths - mean) ** 2).sum()) / mean)
