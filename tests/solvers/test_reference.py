"""Known optima. The largest cases are left to the benchmarks."""

import pytest
from support.cases import some_slow
from support.shared import (
    ap_cases,
    ap_problem,
    extended_cases,
    extended_reference_problem,
    hub_cases,
    hub_problem,
    needs_shared,
    reference_cases,
    reference_problem,
)

import mzd

pytestmark = needs_shared


def assert_proves(solver, case):
    result = mzd.solve(reference_problem(case), solver)
    assert result.status == case["status"]
    if result.status == "optimal":
        assert result.objective == pytest.approx(float(case["best_known"]), rel=1.01e-4)
        assert result.bound <= float(case["best_known"]) * (1 + 1e-6)


@pytest.mark.parametrize("case", some_slow(reference_cases(most_nodes=75), every=4))
def test_exact(case):
    assert_proves(mzd.Exact(), case)


@pytest.mark.parametrize("case", some_slow(reference_cases(most_nodes=20), every=4))
def test_tight_milp(case):
    assert_proves(mzd.Milp(), case)


@pytest.mark.parametrize("case", some_slow(reference_cases(most_nodes=10), every=2))
def test_thesis_milp(case):
    assert_proves(mzd.Milp(formulation="thesis"), case)


@pytest.mark.parametrize("case", some_slow(reference_cases(most_nodes=129), every=4))
def test_tabu(case):
    result = mzd.solve(reference_problem(case), mzd.Tabu())
    if case["status"] == "infeasible":
        assert result.design is None
    else:
        assert float(case["lower_bound"]) * (1 - 1e-6) <= result.objective <= float(case["best_known"]) * 1.01


@pytest.mark.parametrize("case", some_slow(ap_cases(most_nodes=50), every=3))
def test_published_optima(case):
    problem = ap_problem(case)
    for solver in (mzd.Exact(tolerance=1e-7), mzd.Tabu(), *[mzd.Milp()] * (case["n_nodes"] == "10")):
        assert mzd.solve(problem, solver).objective == pytest.approx(float(case["optimum"]), abs=0.02)


@pytest.mark.parametrize("case", some_slow(extended_cases(most_nodes=12), every=5))
def test_the_settings_beyond_the_thesis(case):
    problem, optimum = extended_reference_problem(case), float(case["optimum"])
    for solver, slack in ((mzd.Exact(), 1.01e-4), (mzd.Milp(), 1.01e-4), (mzd.Tabu(), 0.01)):
        assert (mzd.solve(problem, solver).objective or float("inf")) == pytest.approx(optimum, rel=slack)


@pytest.mark.parametrize("case", some_slow(hub_cases(most_nodes=25), every=2))
def test_published_optima_with_capacities_or_multiple_allocation(case):
    for solver in (mzd.Exact(tolerance=1e-7), mzd.Tabu()):
        assert mzd.solve(hub_problem(case), solver).objective == pytest.approx(float(case["cost"]), abs=0.02)
