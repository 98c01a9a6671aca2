"""A difference between two simulations must come from the designs, and not from the dispatchers.

Fleets are whole numbers of drivers that follow the peaks, so means over a few seeds differ by some percent.
"""

import dataclasses
import itertools

import numpy as np
import pytest
from support.cases import some_slow

import mzd
from mzd.study.grid.catalog import Catalog
from mzd.study.grid.scenarios import scenarios_of

NOISE = 0.05


def network(seed):
    """A problem with free hubs, a design and a simulation: from short hauls to long, and thin to dense."""
    draw = np.random.default_rng(seed)
    side, loads_a_day = 80 * 15 ** draw.random(), 10 * 8 ** draw.random()
    instance = mzd.random_instance(int(draw.integers(5, 16)), side=side, seed=seed)
    model = mzd.Model(speed=50, max_local=100, max_lane=275, direct_penalty=4)
    design = mzd.solve(mzd.Problem(instance, model), mzd.Tabu(iterations=20)).design
    problem = mzd.Problem(instance, dataclasses.replace(model, hub_cost_scale=0))
    return problem, design, mzd.Simulation(period_days=instance.pair_loads.sum() / loads_a_day, days=56)


def mean(problem, design, simulation, name="cost", loads=20_000, **changes):
    """A measure for each load, over three seeds, or as many as it takes to have so many loads."""
    measures = []
    while len(measures) < 3 or sum(one["loads"] for one in measures) < loads:
        settings = dataclasses.replace(simulation, seed=len(measures), **changes)
        measures.append(mzd.simulate(problem, design, settings).measures)
    return np.mean([one[name] / one["loads"] for one in measures])


@pytest.mark.parametrize("seed", some_slow(range(6), every=6))
def test_relaying_one_pair_changes_the_cost_by_what_that_pair_could_cost(seed):
    problem, _, simulation = network(seed)
    instance, pair = problem.instance, problem.instance.pair_loads.argmin()
    hubs = np.where(np.arange(instance.n_pairs) == pair, instance.origins[pair], -1)
    design = mzd.Design.routed([instance.origins[pair]], hubs, hubs)
    without, relayed = (mean(problem, one, simulation) for one in (None, design))
    own_drivers = 2 * simulation.driver_day_cost * simulation.period_days
    could_cost = own_drivers + 4 * instance.pair_loads[pair] * instance.pair_distances[pair]
    loads = instance.pair_loads.sum() * simulation.days / simulation.period_days
    assert abs(relayed - without) <= could_cost / loads + NOISE * without


@pytest.mark.parametrize("seed", some_slow(range(24), every=8))
def test_relays_without_handovers_are_not_cheaper_than_point_to_point(seed):
    draw = np.random.default_rng(seed)
    length, there = 10 * 100 ** (seed / 23), 3 * 20 ** draw.random()
    back = there * draw.choice([0, 0.6, 1])
    instance = mzd.Instance([[0, length], [length, 0]], [[0, there], [back, 0]], 0)
    problem = mzd.Problem(instance, mzd.Model(speed=50, relay_hours=0))
    costs = draw.choice([{}, {"driver_day_cost": 223, "tractor_day_cost": 87, "night_cost": 100}])
    simulation = mzd.Simulation(period_days=1, days=56, **costs)
    direct, relays = (mean(problem, one, simulation) for one in (None, mzd.Design([0, 1])))
    assert 1 - NOISE <= relays / direct <= 1.4


@pytest.mark.parametrize("seed", some_slow(range(8), every=100))
@pytest.mark.parametrize("has_relays", [False, True])
@pytest.mark.parametrize(
    ("name", "values"),
    [("volume", (0.5, 1.5, 4)), ("slack_hours", (0, 4, 12, 48)), ("notice_hours", (0, 24, 96))],
)
def test_more_volume_slack_or_notice_does_not_raise_the_cost_of_a_load(seed, has_relays, name, values):
    problem, design, simulation = network(seed)
    costs = [mean(problem, design if has_relays else None, simulation, **{name: one}) for one in values]
    assert all(later <= earlier * (1 + NOISE) for earlier, later in itertools.combinations(costs, 2)), costs


@pytest.mark.parametrize("seed", some_slow(range(8), every=8))
@pytest.mark.parametrize("has_relays", [False, True])
def test_dearer_nights_are_no_more_frequent(seed, has_relays):
    problem, design, simulation = network(seed)
    nights = [
        mean(problem, design if has_relays else None, simulation, "nights_away", night_cost=cost)
        for cost in (0, 100, 1000)
    ]
    assert all(later <= earlier * 1.02 + 0.002 for earlier, later in itertools.combinations(nights, 2)), (
        nights
    )


def test_a_shuttle_gets_its_drivers_home_when_that_pays():
    problem = mzd.Problem(mzd.Instance([[0, 142], [142, 0]], [[0, 20], [15, 0]], 0), mzd.Model(speed=50))
    simulation = mzd.Simulation(period_days=1)
    free, dear = (mean(problem, None, simulation, "nights_away", 1, night_cost=cost) for cost in (0, 2000))
    assert dear < 0.01 < 0.1 < free


@pytest.mark.parametrize("seed", some_slow(range(6), every=6))
@pytest.mark.parametrize("has_relays", [False, True])
def test_the_order_of_the_places_changes_nothing(seed, has_relays):
    problem, design, simulation = network(seed)
    instance = problem.instance
    order = np.random.default_rng(seed).permutation(instance.n_nodes)
    loads = np.zeros(instance.distances.shape)
    loads[instance.origins, instance.destinations] = instance.pair_loads
    shuffled = mzd.Instance(instance.distances[np.ix_(order, order)], loads[np.ix_(order, order)], 0)
    costs = []
    for own, places in ((problem, np.arange(len(order))), (mzd.Problem(shuffled, problem.model), order)):
        hubs = np.flatnonzero(np.isin(places, design.hubs))
        own = mzd.Problem(own.instance, mzd.Model(speed=50, hub_cost_scale=0))
        costs.append(mean(own, mzd.Design.nearest(own, hubs) if has_relays else None, simulation))
    assert costs[0] == pytest.approx(costs[1], rel=NOISE)


@pytest.mark.parametrize("seed", some_slow(range(4), every=4))
@pytest.mark.parametrize("has_relays", [False, True])
def test_eu_hours_keep_articles_6_and_8(seed, has_relays):
    problem, design, simulation = network(seed)
    (eu,) = scenarios_of(
        {"simulation": ["eu"], "simulation.period_days": [simulation.period_days]}, Catalog()
    )
    moves = mzd.simulate(eu.applied_to(problem), design if has_relays else None, eu.simulation).moves
    gaps = (moves["start"] - moves.groupby("driver")["end"].shift()).fillna(np.inf) + 1e-6
    moves["driving"] = (moves["end"] - moves["start"]) * (moves["activity"] == "drive")
    shifts, cycles = (moves.groupby((gaps >= hours).cumsum()) for hours in (11, 45))
    assert shifts["driving"].sum().max() <= 9 + 1e-6
    assert (shifts["end"].max() - shifts["start"].min()).max() <= 13 + 1e-6
    assert (cycles["end"].max() - cycles["start"].min()).max() <= 144 + 1e-6
    weeks = moves.pivot_table("driving", (moves["start"] + 1e-6) // 168, "driver", "sum", fill_value=0)
    assert weeks.max().max() <= 56 + 1e-6
    assert weeks.rolling(2).sum().max().max() <= 90 + 1e-6
