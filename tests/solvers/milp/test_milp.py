"""CI runs this file under PuLP 3.3 and under PuLP 4."""

from types import SimpleNamespace

import pulp
import pytest
from support.command import needs_unix
from support.problems import thesis_problem

import mzd
from mzd.solvers.milp import backend as adapter
from mzd.solvers.solution import observing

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
    expected, solve, seen = mzd.solve(problem, mzd.Milp()), adapter.solve, []

    def look_before_the_outcome_is_read(*arguments):
        outcome = solve(*arguments)
        seen.append(observer.incumbent)
        return outcome

    monkeypatch.setattr(adapter, "solve", look_before_the_outcome_is_read)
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


@pytest.mark.parametrize("tolerance", [1e-4, 0.05])
def test_scip_proves_when_it_stops_on_the_gap(tolerance):
    model = mzd.Model(max_imbalance=0.2, direct_penalty=1.5, hub_cost_scale=0.2)
    problem = mzd.Problem(mzd.random_instance(9, seed=3), model)
    result = mzd.solve(problem, mzd.Milp(backend="scip", tolerance=tolerance))
    assert (result.status, result.stopped_by) == ("optimal", "proof")
    assert result.bound <= mzd.solve(problem).objective * (1 + 1e-9)


def test_scip_is_not_handed_the_model_by_pulp(monkeypatch):
    """PuLP 4 would take quadratic time over it, which no limit stops."""
    monkeypatch.delattr(adapter, "to_pulp")
    result = mzd.solve(thesis_problem(18), mzd.Milp(backend="scip", formulation="thesis", time_limit=0.05))
    assert result.stopped_by == "time_limit"


@pytest.mark.parametrize("time_limit", [None, 100])
@pytest.mark.parametrize("solution", ["# Objective value = 1\n", ""])
@needs_unix("shell scripts")
def test_a_back_end_whose_solutions_pulp_all_calls_optimal_proves_nothing(
    tmp_path, monkeypatch, time_limit, solution
):
    problem = thesis_problem(5, direct_penalty=50)
    program = mzd.Milp().build(problem)
    if solution:
        solution += "".join(f"x{column} 1\n" for column in program.direct_columns)
    (tmp_path / "solution").write_text(solution)
    (command := tmp_path / "gurobi_cl").write_text(
        f"#!/bin/sh\nfor word; do case $word in "
        f'ResultFile=*) cp "{tmp_path}/solution" "${{word#*=}}";; esac; done\n'
    )
    command.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    result = mzd.solve(problem, mzd.Milp(backend="GUROBI_CMD", time_limit=time_limit))
    assert (result.status, result.bound, result.stopped_by) == ("feasible", None, "back_end")
    assert result.objective > mzd.solve(problem).objective


@pytest.mark.parametrize(
    ("status", "solutions", "read"),
    [
        (2, 1, ("proved", True)),
        (3, 0, ("infeasible", False)),
        (9, 2, ("unknown", True)),
        (9, 0, ("unknown", False)),
    ],
)
def test_gurobi_is_read_by_its_own_status(status, solutions, read):
    model = SimpleNamespace(solverModel=SimpleNamespace(Status=status, SolCount=solutions))
    assert adapter._read("GUROBI", model, None) == read
