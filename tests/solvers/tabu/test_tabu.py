import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from support.cases import some_slow
from support.problems import random_problem, thesis_problem

import mzd
from mzd.network.routing import Routing

PARTS = (
    "add_drop",
    "swap",
    "aspiration",
    "adaptive_penalties",
    "intensification",
    "diversification",
)


@pytest.mark.parametrize("seed", some_slow(range(2000, 2060), every=3))
def test_finds_a_near_optimal_design_whenever_there_is_one(seed):
    problem = random_problem(seed, n_nodes=12, most_pairs=25)
    expected, result = mzd.solve(problem), mzd.solve(problem, mzd.Tabu())
    if expected.status == "optimal":
        assert result.status == "feasible"
        assert result.objective <= expected.objective * 1.01
    else:
        assert result.design is None


@pytest.mark.slow
def test_a_seed_gives_one_design_in_any_process_and_order():
    code = (
        "import mzd; print(mzd.solve(mzd.Problem(mzd.random_instance(60)), mzd.Tabu(seed={}, "
        "iterations=40)).objective)"
    )
    elsewhere = subprocess.check_output([sys.executable, "-c", code.format(2**40)], text=True)
    problem = mzd.Problem(mzd.random_instance(60))
    costs = [
        mzd.solve(problem, mzd.Tabu(seed=seed, iterations=40)).objective for seed in (0, 1, 2**41, 2**40)
    ]
    assert costs[-1] == float(elsewhere)
    assert len(set(costs)) > 1


def test_the_trace_lists_improvements_and_the_row_says_what_stopped_it():
    problem = thesis_problem(40)
    result = mzd.solve(problem, mzd.Tabu())
    assert result.stopped_by == "iterations"
    assert len(result.trace) > 5
    assert all(a[0] <= b[0] and a[1] >= b[1] * (1 - 1e-9) for a, b in itertools.pairwise(result.trace))
    assert result.trace[-2][1] == pytest.approx(result.objective)
    assert mzd.solve(problem, mzd.Tabu(effort=1e9, time_limit=0.05)).stopped_by == "time_limit"


def test_a_starting_design_is_never_made_worse():
    problem = thesis_problem(15, max_imbalance=0.3, direct_penalty=2)
    best = mzd.solve(problem)
    assert mzd.solve(problem, mzd.Tabu(start=best.design, iterations=0)).objective <= best.objective * (
        1 + 1e-9
    )
    assert mzd.solve(problem, mzd.Tabu(start=mzd.Design(np.full(15, -1)))).status == "feasible"


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [*({part: False} for part in PARTS), {"tenure": 0}, {"dynamic_tenure": True}, {"start": "all_hubs"}],
    ids=str,
)
def test_each_part_changes_the_search_and_keeps_it_valid(change):
    def paths(**settings):
        problems = (
            thesis_problem(70, seed, max_local=50, max_lane=80, hub_cost_scale=15, max_imbalance=0.15)
            for seed in range(3)
        )
        results = [mzd.solve(problem, mzd.Tabu(iterations=2000, **settings)) for problem in problems]
        assert {result.status for result in results} <= {"feasible", "no_solution", "infeasible"}
        return [[cost for _, cost, _ in result.trace] for result in results]

    assert paths(**change) != paths()


def test_names_the_limit_that_it_could_not_meet():
    result = mzd.solve(thesis_problem(15, seed=2, n_hubs=2, max_local=None, max_circuity=0.1), mzd.Tabu())
    assert result.status == "no_solution"
    assert "max_circuity=0.1 is passed" in result.message


@pytest.mark.slow
def test_compiled_code_goes_elsewhere_when_the_package_cannot_be_written(tmp_path):
    code = """
import mzd.compiled as compiled
writable = compiled._writable
compiled._writable = lambda folder: "__pycache__" not in folder.parts and writable(folder)
import numpy, mzd.network.paths
mzd.network.paths.chained(numpy.eye(2), numpy.eye(2))
"""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    subprocess.run(
        [sys.executable, "-c", code], env=environment | {"XDG_CACHE_HOME": str(tmp_path)}, check=True
    )
    assert list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("solver", [mzd.Tabu, mzd.Exact, mzd.Milp])
@pytest.mark.parametrize("limits", [{}, {"n_hubs": 3}])
def test_any_time_limit_leaves_a_design_if_all_may_go_direct(solver, limits):
    model = mzd.Model(max_local=200, max_lane=450, direct_penalty=2, max_imbalance=0, **limits)
    problem = mzd.Problem(mzd.carrier_instance(40), model)
    result = mzd.solve(problem, solver(time_limit=1e-6))
    assert result.status == "feasible"
    assert result.objective <= (problem.direct_costs.sum() + 3 * 20000) * (1 + 1e-9)


def test_a_valid_start_is_returned_at_any_time_limit():
    problem = thesis_problem(15, max_imbalance=0.5)
    best = mzd.solve(problem)
    assert mzd.solve(problem, mzd.Tabu(start=best.design, time_limit=1e-6)).objective == best.objective


@pytest.mark.parametrize("seed", range(3))
def test_finds_the_optimum_of_a_clustered_network_under_the_full_model(seed):
    model = mzd.Model(max_local=250, max_lane=600, direct_penalty=2, max_circuity=0.5, max_imbalance=0.3)
    problem = mzd.Problem(mzd.carrier_instance(24, seed, pairs_per_node=3, hub_cost=2000), model)
    optimum = mzd.solve(problem, mzd.Milp(tolerance=1e-7))
    assert 0 < len(optimum.design.direct_pairs) < problem.instance.n_pairs
    assert mzd.solve(problem, mzd.Tabu()).objective == pytest.approx(optimum.objective, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_huge_direct_penalty_relays_the_heavy_pairs_that_balance_each_other(seed):
    instance = mzd.random_instance(8, density=0.4, seed=seed)
    loads = instance.loads.copy()
    loads[0, 1] = loads[1, 0] = 1e5
    model = mzd.Model(max_local=20, max_circuity=0.5, max_imbalance=0.2, direct_penalty=1e6)
    problem = mzd.Problem(mzd.Instance(instance.distances, loads, 0), model)
    direct = mzd.solve(problem, mzd.Tabu()).design.direct_pairs
    assert problem.instance.pair_loads[direct].sum() < 1e5


@pytest.mark.slow
def test_seeds_agree_where_relaying_a_heavy_pair_would_unbalance_its_zones():
    model = mzd.Model(max_local=250, max_lane=500, direct_penalty=10, max_imbalance=0.25)
    problem = mzd.Problem(mzd.carrier_instance(100, 3, hub_cost=3000), model)
    costs = [mzd.solve(problem, mzd.Tabu(seed=seed)).objective for seed in range(3)]
    assert max(costs) / min(costs) < 1.005


@pytest.mark.parametrize("allocation", ["single", "multiple"])
@pytest.mark.parametrize("seed", range(6))
def test_even_the_shortest_search_keeps_no_hub_that_no_load_visits(seed, allocation):
    instance = mzd.carrier_instance(80, seed, pairs_per_node=1, hub_cost=[0, 500][seed % 2])
    model = mzd.Model(max_local=150, max_lane=400, direct_penalty=3, allocation=allocation)
    problem = mzd.Problem(instance, model)
    result = mzd.solve(problem, mzd.Tabu(iterations=1, start="all_hubs"))
    visited = {hub for route in Routing(problem, result.design).routes for hub in route}
    assert result.status == "feasible"
    assert visited == set(result.design.hubs.tolist()) != set()
