"""Random cases to simulate, and a second auditor that reads only the tables and shares no code with mzd's."""

import itertools

import numpy as np

import mzd
from mzd.network.routing import Routing

EPSILON = 2e-6


def random_case(seed):
    """A problem, a design or None, and a simulation: asymmetric or not metric, and under odd rules."""
    draw = np.random.default_rng(seed)

    def some(*values):
        """The first value half of the time."""
        return values[0] if draw.random() < 0.5 else values[draw.integers(len(values))]

    n = int(draw.integers(2, 13))
    points = draw.uniform(0, some(700, 100, 1600), (n, 2))
    points[-1] = some(points[-1], points[0])
    distances = np.linalg.norm(points[:, None] - points, axis=2) * draw.uniform(some(1, 0.9, 0.3), 1, (n, n))
    loads = draw.integers(1, 20, (n, n)) * (draw.random((n, n)) < some(0.3, 0.1, 1))
    loads[0, 1] += 1
    hours = {
        "shift_hours": some(11, 9, 4, 15),
        "rest_hours": some(10, 11, 2),
        "relay_hours": some(0.5, 0, 0.2, 3),
    }
    problem = mzd.Problem(
        mzd.Instance(distances, loads, 1000), mzd.Model(speed=some(50, 80), max_lane=some(None, 400), **hours)
    )
    simulation = mzd.Simulation(
        period_days=loads.sum() / some(12, 1, 60),
        warm_up_days=some(7, 0),
        days=some(14, 3),
        seed=seed,
        notice_hours=some(24, 0, 3, 200),
        slack_hours=some(12, 0, 2, 100),
        on_time=some(0.95, 1, 0.5, 0),
        dock_hours=some(1, 0, 5),
        tour_days=some(14, 7, 30),
        window_hours=some(14, 13, 6, 30),
        break_after_hours=some(8, 4.5, 1.5),
        break_hours=some(0.5, 0.75, 0, 3),
        week_hours=some(70, 56, 12),
        restart_hours=some(34, 45, 5),
        distance_cost=some(0.87, 0),
        driver_day_cost=some(310, 0),
        tractor_day_cost=some(0, 87),
        night_cost=some(0, 100, 5000),
        week_counts_work=some(True, False),
        shift_span_hours=some(None, 13, 8),
        restart_after_hours=some(None, 144, 40),
        calendar_week_hours=some(None, 56, 70),
        fortnight_hours=some(None, 90, 60),
    )
    return problem, _random_design(problem, draw), simulation


def _random_design(problem, draw):
    instance = problem.instance
    if draw.random() < 0.25:
        return None
    hubs = draw.choice(instance.n_nodes, draw.integers(1, instance.n_nodes + 1), replace=False)
    is_direct = draw.random(instance.n_pairs) < draw.choice([0, 0.3])
    if draw.random() < 0.3:
        ends = draw.choice(hubs, (2, instance.n_pairs))
    else:
        ends = mzd.Design.nearest(problem, hubs).hub_of[[instance.origins, instance.destinations]]
    is_direct[Routing(problem, mzd.Design.routed(hubs, *ends)).unconnected_pairs] = True
    return mzd.Design.routed(hubs, *np.where(is_direct, -1, ends))


def legs_by_pair(problem, design):
    """For each pair of nodes: its legs, and whether it is relayed."""
    instance = problem.instance
    stops = {pair: [] for pair in range(instance.n_pairs)}
    if design is not None:
        routing = Routing(problem, design)
        stops |= zip(routing.pairs, routing.routes, strict=True)
    return {
        (origin, destination): (
            [
                leg
                for leg in itertools.pairwise([origin, *stops[pair], destination])
                if instance.distances[leg] > 0
            ],
            bool(stops[pair]),
        )
        for pair, (origin, destination) in enumerate(
            zip(instance.origins, instance.destinations, strict=True)
        )
    }


def check_tables(problem, design, simulation, result):
    """Assert every rule. Returns the nights away as (start, count), and the tours as (home, start, end)."""
    homes, nights, tours = dict(result.drivers.to_numpy()), [], []
    for driver, rows in result.moves.groupby("driver"):
        nights += _check_driver(problem, simulation, homes[driver], rows, tours)
        check_calendar(simulation, rows)
    routes, by_load = legs_by_pair(problem, design), dict(list(result.moves.dropna().groupby("load")))
    for load in result.loads.itertuples():
        legs, is_relayed = routes[load.origin, load.destination]
        rows = by_load[load.load].sort_values(["start", "end"])
        drives = rows[rows["activity"] == "drive"][["origin", "destination", "driver"]]
        driven = [leg for leg, _ in itertools.groupby(map(tuple, drives.to_numpy()))]
        assert [leg[:2] for leg in driven] == legs
        assert not is_relayed or all(
            homes[driver] in {tail, head} & set(design.hubs) for tail, head, driver in driven
        )
        assert rows["activity"].value_counts()[["dock", "handover"]].tolist() == [2, len(legs) - 1]
        assert (rows["start"].to_numpy() >= np.append(load.ready, rows["end"])[:-1] - EPSILON).all()
        assert abs(rows["end"].max() - load.delivered) < EPSILON
    return nights, tours


def check_calendar(simulation, rows, hours_into_week=0):
    drives = rows.loc[rows["activity"] == "drive", ["start", "end"]].to_numpy() + hours_into_week
    mondays = np.arange(0, drives.max() + 336, 168)
    weeks = np.diff([np.diff(np.minimum(drives, monday)).sum() for monday in mondays])
    assert weeks.max() <= (simulation.calendar_week_hours or np.inf) + EPSILON
    assert np.convolve(weeks, [1, 1]).max() <= (simulation.fortnight_hours or np.inf) + EPSILON


def _check_driver(problem, simulation, home, rows, tours):
    model, distances = problem.model, problem.instance.distances
    place, covered, free, last_drive = home, 0, -np.inf, -np.inf
    for row in rows.itertuples():
        gap, hours = row.start - free + EPSILON, row.end - row.start
        assert gap >= 0
        assert row.origin == place
        if gap >= model.rest_hours:
            shift_start, in_shift = row.start, 0
            if place == home and not covered:
                tours.append([home, row.start, row.end])
            else:
                yield free, max(1, round((row.start - free) / 24))
        if gap >= simulation.restart_hours:
            restarted, in_week = row.start, 0
        in_week += hours * (simulation.week_counts_work or row.activity == "drive")
        tours[-1][2] = row.end
        assert row.end - tours[-1][1] <= 24 * simulation.tour_days + EPSILON
        assert row.end - shift_start <= (simulation.shift_span_hours or np.inf) + EPSILON
        assert row.end - restarted <= (simulation.restart_after_hours or np.inf) + EPSILON
        if row.activity == "drive":
            unbroken = hours + (0 if row.start - last_drive + EPSILON >= simulation.break_hours else unbroken)  # noqa: F821
            in_shift, last_drive, covered = in_shift + hours, row.end, covered + row.distance
            assert abs(hours * model.speed - row.distance) < 1e-4
            assert in_shift <= model.shift_hours + EPSILON
            assert row.end - shift_start <= simulation.window_hours + EPSILON
            assert unbroken <= simulation.break_after_hours + EPSILON or not simulation.break_hours
            assert in_week <= simulation.week_hours + EPSILON
            if abs(covered - distances[row.origin, row.destination]) < 1e-6:
                place, covered = row.destination, 0
        else:
            assert (
                abs(hours - (simulation.dock_hours if row.activity == "dock" else model.relay_hours))
                < EPSILON
            )
        free = row.end
    assert (place, covered) == (home, 0)
