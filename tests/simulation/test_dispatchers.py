"""The dispatchers on random cases, and against answers that are known without them."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import scipy
from support.cases import some_slow
from support.simulations import check_tables, legs_by_pair, random_case

import mzd
from mzd.network.driving import direct_hours


def simulated(seed):
    problem, design, simulation = random_case(seed)
    try:
        return problem, design, simulation, mzd.simulate(problem, design, simulation)
    except mzd.InputError as error:
        assert "tour_days" in str(error) or "calendar week" in str(error)
        simulation = dataclasses.replace(
            simulation, tour_days=200, calendar_week_hours=None, fortnight_hours=None
        )
        return problem, design, simulation, mzd.simulate(problem, design, simulation)


@pytest.mark.parametrize("seed", some_slow(range(80), every=16))
def test_a_second_auditor_agrees_on_the_rules_and_the_measures(seed):
    problem, design, simulation, result = simulated(seed)
    nights, tours = check_tables(problem, design, simulation, result)
    start, end = 24 * simulation.warm_up_days, 24 * (simulation.warm_up_days + simulation.days)
    loads, moves = result.loads.query("@start <= ready < @end"), result.moves.query("@start <= start < @end")
    distance, drivers = moves["distance"].sum(), moves["driver"].nunique()
    nights, tractors = sum(count for time, count in nights if start <= time < end), 0
    tours = pd.DataFrame(tours, columns=["home", "left", "back"]).query("left < @end and back > @start")
    for _, own in tours.groupby("home"):
        tractors += max(((own["left"] <= time) & (time < own["back"] - 1e-6)).sum() for time in own["left"])
    daily = simulation.driver_day_cost * drivers + simulation.tractor_day_cost * tractors
    running = simulation.distance_cost * distance + simulation.night_cost * nights + daily * simulation.days
    expected = {
        "cost": (0 if design is None else 1000 * len(design.hubs))
        + running * simulation.period_days / simulation.days,
        "loads": len(loads),
        "drivers": drivers,
        "empty_distance": moves["distance"][moves["load"].isna()].sum(),
        "nights_away": nights,
        "tractors": tractors,
    }
    if len(loads):
        expected["flow_hours_p95"] = (loads["delivered"] - loads["ready"]).quantile(0.95)
        expected["on_time_share"] = (loads["delivered"] <= loads["due"] + 1e-6).mean()
    assert {name: result.measures[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("first", some_slow(range(0, 3000, 100), every=30))
def test_every_schedule_passes_the_audit_and_no_load_is_too_late(first):
    for seed in range(first, first + 100):
        _, design, simulation, result = simulated(seed)
        loads = result.loads.assign(late=lambda table: table["delivered"] - table["due"])
        if simulation.week_hours < 20 or simulation.restart_after_hours == 40:
            continue  # A rested driver need not be the quickest, so the route has no one time.
        if design is not None:
            # Otherwise the first driver may have too little time to come from the hub.
            loads = loads[(loads["ready"] > 200) & (simulation.notice_hours >= 200)]
        by_pair = loads.groupby(["origin", "destination"])["late"]
        # Only a route that is so slow may be over 48 hours late. Then all its loads are, but for a break.
        assert (by_pair.max() <= np.maximum(by_pair.min() + simulation.break_hours, 48) + 1e-6).all(), seed


@pytest.mark.parametrize("seed", some_slow(range(100), every=50))
def test_loads_that_are_not_yet_known_change_nothing(seed):
    problem, design, simulation, whole = simulated(seed)
    shorter = dataclasses.replace(simulation, days=simulation.days / 3)
    cut = 24 * (shorter.warm_up_days + shorter.days + 7) - simulation.notice_hours
    tables = [
        one.moves.merge(one.drivers).query("start < @cut", local_dict={"cut": cut})
        for one in (whole, mzd.simulate(problem, design, shorter))
    ]
    pd.testing.assert_frame_equal(*(table.reset_index(drop=True) for table in tables))


def network(seed, n_nodes=14, side=800):
    problem = mzd.Problem(
        mzd.random_instance(n_nodes, side=side, seed=seed),
        mzd.Model(speed=50, max_local=150, max_lane=270, direct_penalty=4),
    )
    return problem, mzd.solve(problem, mzd.Tabu(iterations=20)).design


@pytest.mark.parametrize("seed", some_slow(range(8), every=4))
@pytest.mark.parametrize("has_relays", [True, False])
def test_promise_bound_and_littles_law(seed, has_relays):
    problem, design = network(seed)
    instance, design = problem.instance, design if has_relays else None
    simulation = mzd.Simulation(period_days=instance.pair_loads.sum() / 25, seed=seed, slack_hours=24)
    result = mzd.simulate(problem, design, simulation)
    loads, measures = result.loads, result.measures
    assert 0.95 <= measures["on_time_share"] < 1
    assert measures["loads"] == pytest.approx(25 * 91, rel=0.08)
    hours = dict(
        zip(zip(instance.origins, instance.destinations, strict=True), direct_hours(problem), strict=True)
    )
    promised = [2 + hours[pair] + 24 for pair in zip(loads["origin"], loads["destination"], strict=True)]
    assert (loads["due"] - loads["ready"]).tolist() == pytest.approx(promised)

    n = instance.n_nodes
    surplus = np.bincount(loads["destination"], minlength=n) - np.bincount(loads["origin"], minlength=n)
    out_less_in = np.kron(np.eye(n), np.ones(n)) - np.kron(np.ones(n), np.eye(n))
    least = scipy.optimize.linprog(instance.distances.ravel(), A_eq=out_less_in, b_eq=surplus).fun
    assert least <= result.moves["distance"][result.moves["load"].isna()].sum()

    times = np.linspace(*result.window, 2000)[:, None]
    under_way = ((loads["ready"].to_numpy() <= times) & (times < loads["delivered"].to_numpy())).sum(axis=1)
    assert under_way.mean() == pytest.approx(
        measures["loads"] / 91 / 24 * measures["flow_hours_mean"], rel=0.02
    )


def test_every_design_gets_the_same_loads_and_each_pair_its_rate():
    problem, design = network(0)
    simulation = mzd.Simulation(period_days=10, seed=3)
    relayed, direct = (
        mzd.simulate(problem, one, simulation).loads.drop(columns="delivered") for one in (design, None)
    )
    pd.testing.assert_frame_equal(relayed, direct)
    counts = direct.groupby(["origin", "destination"]).size()
    assert (
        scipy.stats.chisquare(
            counts, problem.instance.pair_loads * len(direct) / problem.instance.pair_loads.sum()
        ).pvalue
        > 0.01
    )
    assert (
        scipy.stats.kstest(
            np.diff(direct["ready"]), "expon", (0, 240 / problem.instance.pair_loads.sum())
        ).pvalue
        > 0.01
    )


def one_lane(there, back, length=240):
    instance = mzd.Instance([[0, length], [length, 0]], [[0, there], [back, 0]], 1)
    return mzd.Problem(instance, mzd.Model(speed=50)), mzd.Design([0, 1])


@pytest.mark.parametrize("back", [100, 60, 0])
def test_on_one_lane_the_empty_share_lies_between_the_models_and_a_half(back):
    problem, design = one_lane(100, back)
    steady = mzd.evaluate(problem, design).measures["empty_share"]
    dense = mzd.simulate(problem, design, mzd.Simulation(period_days=0.25, slack_hours=96))
    thin = mzd.simulate(problem, design, mzd.Simulation(period_days=3000, slack_hours=0, days=3000))
    assert dense.measures["empty_share"] == pytest.approx(steady, abs=0.02)
    assert thin.measures["empty_share"] == pytest.approx(0.5, abs=0.015)
    assert dense.measures["nights_away"] == thin.measures["nights_away"] == 0


def test_relay_drivers_rest_at_home_where_the_round_trip_allows():
    problem, design = network(1)
    result = mzd.simulate(problem, design, mzd.Simulation(period_days=10))
    moves = result.moves.merge(
        result.loads[["load", "origin", "destination"]], how="left", on="load", suffixes=("", "_of_load")
    )
    routes = legs_by_pair(problem, design)
    relayed = moves.dropna()[
        [routes[pair][1] for pair in moves.dropna().iloc[:, -2:].itertuples(index=False)]
    ]
    own = moves[moves["driver"].isin(relayed["driver"])].merge(result.drivers)
    is_after_rest = own["start"] - own.groupby("driver")["end"].shift() >= 10 - 1e-6
    assert is_after_rest.sum() > 1000
    assert own["origin"][is_after_rest].equals(own["home"][is_after_rest].astype("int32"))


def test_a_peak_beyond_a_teams_room_is_served():
    problem, design = one_lane(100, 0, length=1)
    slow = mzd.Problem(problem.instance, mzd.Model(speed=50, rest_hours=2000, shift_hours=0.05))
    simulation = mzd.Simulation(period_days=5, warm_up_days=0, days=10, tour_days=200)
    assert mzd.simulate(slow, design, simulation).measures["drivers"] > 150


def test_what_is_left_out_or_missed_is_said():
    instance = mzd.Instance(
        [[0, 900, 100], [900, 0, 900], [100, 900, 0]], [[5, 0, 10], [0, 0, 0], [0, 0, 0]], 1
    )
    problem, simulation = mzd.Problem(instance, mzd.Model(speed=50)), mzd.Simulation(period_days=10)
    (note,) = mzd.simulate(problem, None, simulation).notes
    assert note.startswith("5 loads of the period's 15 have no distance")
    assert (
        "Only 0.0% of the loads were on time"
        in mzd.simulate(problem, mzd.Design([1, 1, 1]), simulation).notes[0]
    )
    assert "No load" in mzd.simulate(problem, None, mzd.Simulation(period_days=1e9)).notes[1]


@pytest.mark.parametrize(
    ("model", "settings", "phrase"),
    [
        ({"speed": None}, {}, "add model.speed"),
        ({}, {"period_days": None}, "add simulation.period_days"),
        ({"rest_hours": 0}, {}, "rest_hours above 0"),
        ({}, {"tour_days": 0.3}, "No driver can take a load from 0 to 1"),
        ({"speed": 1e-9}, {}, "No driver can take a load"),
        ({}, {"volume": 1e9}, "Lower simulation.days or simulation.volume"),
        ({}, {"break_after_hours": 1e-4, "volume": 10}, "Lower simulation.days"),
        ({}, {"days": 1e9, "volume": 1e-9}, "days at most"),
        ({}, {"arrivals": "dates"}, "pickup dates"),
        ({}, {"driver_day_cost": 1e308}, "simulation.driver_day_cost"),
        ({}, {"night_cost": 1e308}, "simulation.night_cost"),
        ({}, {"days": 1e-300}, "simulation.days"),
        ({}, {"period_days": 1e308}, "simulation.period_days"),
        ({"speed": 1e300}, {}, "model.speed"),
        ({}, {"shift_span_hours": 0.5}, "simulation.dock_hours"),
    ],
)
@pytest.mark.parametrize("has_relays", [True, False])
def test_what_cannot_be_simulated_is_refused_at_once(model, settings, phrase, has_relays):
    problem, design = one_lane(10, 5)
    problem = mzd.Problem(problem.instance, mzd.Model(**{"speed": 50} | model))
    with pytest.raises(mzd.InputError, match=phrase):
        mzd.simulate(
            problem, design if has_relays else None, mzd.Simulation(**{"period_days": 10} | settings)
        )


@pytest.mark.parametrize("first", some_slow(range(0, 1000, 50), every=20))
def test_an_extreme_setting_gives_finite_measures_or_a_refusal(first):
    for seed in range(first, first + 50):
        draw, (problem, design, simulation) = np.random.default_rng(seed), random_case(seed)
        model = {
            name: getattr(problem.model, name)
            for name in ("speed", "shift_hours", "rest_hours", "relay_hours")
        }
        settings = {name: one for name, one in vars(simulation).items() if not isinstance(one, int | str)}
        name = draw.choice([*model, *settings])
        (model if name in model else settings)[name] = 10.0 ** draw.choice([-300, -12, -7, 7, 13, 30, 308])
        try:
            result = mzd.simulate(
                mzd.Problem(problem.instance, dataclasses.replace(problem.model, **model)),
                design,
                dataclasses.replace(simulation, **settings),
            )
        except mzd.InputError:
            continue
        assert np.isfinite([one for one in result.measures.values() if one is not None]).all(), (seed, name)
