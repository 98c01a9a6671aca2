"""Every solver against enumeration, on tiny problems under all settings."""

import math

import pytest
from support import brute_force
from support.cases import some_slow
from support.problems import extended_problem, random_problem

import mzd
from mzd.solvers.exact.master import Master
from mzd.solvers.tabu.search import Search

PROVERS = (
    mzd.Exact(tolerance=1e-7),
    mzd.Milp(tolerance=1e-7),
    mzd.Milp(tolerance=1e-7, formulation="thesis"),
)


def assert_proves(result, optimum):
    if optimum == math.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal", result
        assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-9)
        assert result.bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("seed", some_slow(range(400), every=5))
def test_solvers_agree_with_enumeration(seed, monkeypatch):
    problem = (random_problem if seed < 150 else extended_problem)(seed, most_pairs=4)
    optimum = brute_force.optimum(problem)
    for prover in PROVERS[: 2 if problem.model.allocation == "multiple" else 3]:
        assert_proves(mzd.solve(problem, prover), optimum)

    found = mzd.solve(problem, mzd.Tabu())
    if optimum == math.inf:
        assert found.status in ("infeasible", "no_solution")
        assert found.message
    else:
        assert (found.status, found.objective) == ("feasible", pytest.approx(optimum))
    for baseline in (mzd.Construction(), mzd.ThesisTabu(iterations=3)):
        result = mzd.solve(problem, baseline)
        assert result.status != "feasible" or result.objective >= optimum * (1 - 1e-9)

    # With no heuristic to hand it the optimum, a wrong cut would show.
    monkeypatch.setattr(Search, "improve", lambda *_, **__: None)
    monkeypatch.setattr(Master, "offer_nearest", lambda *_: None)
    monkeypatch.setattr(mzd.Exact, "explain_infeasibility", lambda *_: "")
    assert_proves(mzd.solve(problem, PROVERS[0]), optimum)
