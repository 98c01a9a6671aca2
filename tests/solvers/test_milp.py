"""CI runs this file under PuLP 3.3 and under PuLP 4."""

import pulp
import pytest
from support.problems import thesis_problem

import mzd
from mzd.solvers.milp import backend as adapter
from mzd.solvers.standing import observing

HAS_CBC = {"PULP_CBC_CMD", "COIN_CMD"} & set(pulp.listSolvers(onlyAvailable=True))
BACKENDS = [
    "highs",
    "scip",
    pytest.param("cbc", marks=pytest.mark.skipif(not HAS_CBC, reason="CBC is not installed")),
]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("formulation", ["tight", "thesis"])
@pytest.mark.parametrize(
    "limits", [{}, {"max_circuity": 1, "max_imbalance": 0.7, "direct_penalty": 4}, {"n_hubs": 1}]
)
def test_back_ends_agree_with_exact(backend, formulation, limits):
    problem = thesis_problem(8, seed=1, max_local=25, **limits)
    expected = mzd.solve(problem)
    result = mzd.solve(problem, mzd.Milp(backend=backend, formulation=formulation))
    assert result.status == expected.status == ("infeasible" if "n_hubs" in limits else "optimal")
    assert (result.objective or 0) == pytest.approx(expected.objective or 0, rel=2e-4)


@pytest.mark.parametrize("seconds", [0.01, 1.5])
def test_a_stop_on_time_is_never_optimal(seconds):
    problem = thesis_problem(18, hub_cost_scale=5)
    result = mzd.solve(problem, mzd.Milp(formulation="thesis", time_limit=seconds, tolerance=0))
    assert result.status in ("feasible", "no_solution")
    assert result.stopped_by == "time_limit"


def test_highs_reports_designs_and_bounds_while_it_searches(monkeypatch):
    problem = thesis_problem(8, seed=1, max_local=25, max_imbalance=0.7, direct_penalty=4)
    expected, read, seen = mzd.solve(problem, mzd.Milp()), adapter._read, []

    def look_before_the_outcome_is_read(*arguments):
        seen.append(observer.standing)
        return read(*arguments)

    monkeypatch.setattr(adapter, "_read", look_before_the_outcome_is_read)
    with observing(problem) as observer:
        assert mzd.solve(problem, mzd.Milp()).design == expected.design
    assert mzd.evaluate(problem, seen[0].design).objective == pytest.approx(expected.objective)
    assert 0.5 * expected.objective < seen[0].bound <= expected.objective


def test_a_model_too_big_is_refused_before_it_is_built():
    result = mzd.solve(thesis_problem(400, max_lane=200), mzd.Milp(formulation="thesis"))
    assert result.status == "out_of_memory"
    assert "variables" in result.message
    assert "solver=exact" in result.message


def test_an_unknown_back_end_lists_the_installed():
    with pytest.raises(mzd.InputError, match="HiGHS"):
        mzd.Milp(backend="nonesuch")
