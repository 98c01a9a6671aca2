import math
import re

import numpy as np
import pytest
from support import brute_force
from support.problems import random_problem

import mzd


def on_a_line(positions, loads, **model):
    positions = np.array(positions, dtype=float)
    matrix = np.zeros((len(positions), len(positions)))
    for (origin, destination), count in loads.items():
        matrix[origin, destination] = count
    return mzd.Problem(mzd.Instance(abs(positions[:, None] - positions), matrix, 100), mzd.Model(**model))


def test_every_measure_of_a_design_worked_by_hand():
    # Hubs at 10, 50 and 90. Node 0 joins the first, and node 4, which lies short of it, the last.
    loads = {(0, 4): 6, (3, 1): 2, (0, 1): 2, (2, 4): 10}
    problem = on_a_line([0, 10, 50, 90, 80], loads, max_lane=40, lane_rate=0.5, direct_penalty=2)
    evaluation = mzd.evaluate(problem, mzd.Design([1, 1, 2, 3, 3], direct_pairs=[2]))
    assert evaluation.valid
    assert evaluation.objective == 1360
    of_drivers = re.compile(
        "flow_|driver_|distance_per|.*(home_daily|variation|hours)"
    )  # In test_extensions.py.
    assert {
        name: value for name, value in evaluation.measures.items() if not of_drivers.match(name)
    } == pytest.approx(
        {
            "n_hubs": 3,
            "imbalance_cost": 0,
            "circuity_cost": 0,
            "hub_cost": 300,
            "local_cost": 140,
            "lane_cost": 320,
            "direct_cost": 600,
            "operating_cost": 300 + 140 + 320 + 0.5 * 300,
            "point_to_point_cost": 0.5 * 20 * 48,
            "local_mean": 10,
            "local_max": 10,
            "lane_mean": 40,
            "lane_max": 40,
            "point_to_point_mean": 48,
            "point_to_point_max": 80,
            "circuity_mean": 0.15,
            "circuity_max": 0.25,
            "imbalance_mean": (4 / 8 + 4 / 6) / 2,
            "imbalance_max": 4 / 6,
            "boundary_imbalance_mean": 4 / 6,
            "boundary_imbalance_max": 4 / 6,
            "relays_mean": 2.6,
            "direct_share": 0.5,
            "empty_share": 460 / (460 + 780),
        }
    )


def test_tied_paths_take_the_fewest_hubs():
    problem = on_a_line([0, 0.1, 0.3, 0.7], {(0, 3): 1})
    assert mzd.evaluate(problem, mzd.Design([0, 1, 2, 3])).measures["relays_mean"] == 2


@pytest.mark.parametrize(("limit", "valid"), [(10, True), (10 * (1 - 5e-10), True), (10 * (1 - 1e-8), False)])
def test_limits_are_inclusive(limit, valid):
    assert mzd.evaluate(on_a_line([0, 10], {(0, 1): 1}, max_local=limit), mzd.Design([0, 0])).valid is valid
    assert mzd.evaluate(on_a_line([0, 10], {(0, 1): 1}, max_lane=limit), mzd.Design([0, 1])).valid is valid


@pytest.mark.parametrize("seed", range(150))
def test_random_designs_against_the_model_in_plain_loops(seed):
    problem, random = random_problem(seed), np.random.default_rng(seed)
    instance, n = problem.instance, problem.instance.n_nodes
    for _ in range(20):
        hub_of = mzd.Design.nearest(problem, np.flatnonzero(random.random(n) < 0.6)).hub_of.copy()
        if random.random() < 0.4:
            hub_of[random.integers(n)] = random.integers(-1, n)
        direct = np.flatnonzero(random.random(instance.n_pairs) < random.choice([0, 0, 0.4]))
        pairs = {(instance.origins[pair], instance.destinations[pair]) for pair in direct}
        expected = brute_force.price(problem, hub_of.tolist(), pairs)
        assert mzd.evaluate(problem, mzd.Design(hub_of, direct)).valid_cost == pytest.approx(expected)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: mzd.Model(max_imbalance=75), "write 75% as 0.75"),
        (lambda: mzd.Model(max_lane=-1), "max_lane=-1"),
        (lambda: mzd.Model(lane_rate=math.nan), "lane_rate"),
        (lambda: mzd.Model(n_hubs=2.5), "n_hubs"),
        (lambda: mzd.Instance([[0, 1], [1, 0]], [[0, -1], [0, 0]], 1), "loads must be finite"),
        (lambda: mzd.Instance([[0, 1]], [[0, 1]], 1), "square"),
        (lambda: mzd.Design([0, 5]), "node numbers"),
    ],
)
def test_bad_values_are_named(make, cause):
    with pytest.raises(mzd.InputError, match=cause):
        make()
