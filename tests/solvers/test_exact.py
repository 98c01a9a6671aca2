import itertools

import numpy as np
import pytest
from support.problems import random_problem, thesis_problem

import mzd
from mzd.solvers.exact import separation
from mzd.solvers.tabu.search import Search


@pytest.mark.parametrize("seed", range(1000, 1060))
def test_agrees_with_milp_from_a_poor_start(seed, monkeypatch):
    problem = random_problem(seed, n_nodes=9, most_pairs=20)
    expected = mzd.solve(problem, mzd.Milp(tolerance=1e-7))
    monkeypatch.setattr(Search, "improve", lambda *_, **__: None)
    if seed % 2:
        monkeypatch.setattr(separation, "_MOST_GROUPS", 5)
    result = mzd.solve(problem, mzd.Exact(tolerance=1e-7))
    assert result.status == expected.status
    assert (result.objective or 0) == pytest.approx(expected.objective or 0, rel=1e-6)


@pytest.mark.parametrize("limits", [{}, {"max_circuity": 1, "max_imbalance": 0.6, "direct_penalty": 2.5}])
@pytest.mark.parametrize(("length", "load"), [(1e-4, 1e-4), (1e4, 1e4), (1e5, 1e-3), (1e-3, 1e6)])
def test_the_scale_of_the_numbers_does_not_matter(length, load, limits):
    plain = thesis_problem(16, seed=3, **limits)
    optimum, instance = mzd.solve(plain, mzd.Exact(tolerance=1e-7)).objective * length * load, plain.instance
    scaled = mzd.Instance(
        instance.distances * length, instance.loads * load, instance.hub_costs * length * load
    )
    result = mzd.solve(mzd.Problem(scaled, mzd.Model(max_local=35 * length, max_lane=60 * length, **limits)))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-4, abs=0)
    assert result.bound <= optimum * (1 + 1e-9)


def test_a_stop_at_any_moment_leaves_a_valid_bound_and_trace():
    problem = thesis_problem(50, seed=1, max_local=50, max_lane=80, hub_cost_scale=20)
    full = mzd.solve(problem, mzd.Exact(tolerance=1e-7))
    for limit in np.geomspace(1e-4, 0.9, 9) * full.seconds:
        result = mzd.solve(problem, mzd.Exact(time_limit=limit))
        assert (result.status, result.stopped_by) in (("feasible", "time_limit"), ("optimal", "proof"))
        assert (result.bound or 0) <= full.objective * (1 + 1e-9) <= result.objective * (1 + 1e-6)
    for earlier, later in itertools.pairwise(full.trace):
        assert earlier[0] <= later[0]
        assert (earlier[1] or np.inf) >= (later[1] or np.inf) * (1 - 1e-9)
        assert (earlier[2] or 0) <= (later[2] or 0) * (1 + 1e-9)
