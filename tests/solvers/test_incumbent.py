"""What an observer sees of a running search."""

import math

import pytest
from support.problems import thesis_problem

import mzd
from mzd.solvers.solution import Incumbent, Progress, observer_of, observing


@pytest.mark.parametrize("solver", [mzd.Exact(), mzd.Tabu(), mzd.ThesisTabu(iterations=2)], ids=type)
def test_the_last_incumbent_is_the_answer(solver):
    problem = thesis_problem(10)
    with observing(problem) as observer:
        result = mzd.solve(problem, solver)
    design, cost, bound = observer.incumbent
    assert (design, cost) == (result.design, pytest.approx(result.objective))
    assert bound == pytest.approx(result.bound or -math.inf)
    assert observer_of(problem) is None


def test_warm_ups_and_relaxations_are_not_seen():
    problem = thesis_problem(8, seed=1, max_local=25, n_hubs=1)
    with observing(problem) as observer:
        mzd.Exact().prepare()
        assert "admits a design" in mzd.Exact().explain_infeasibility(problem)
    assert observer.incumbent == Incumbent()


def test_the_best_of_several_searches_stands_until_it_is_withdrawn():
    problem = thesis_problem(8)
    valid, invalid = mzd.solve(problem).design, mzd.Design([-1] * 8)
    with observing(problem) as observer:
        first, second = Progress(problem, None), Progress(problem, None)
        first.improve(invalid, 5)
        cost = second.offer(valid)
        second.raise_bound(2)
        assert observer.incumbent == (invalid, 5, 2)
        first.reprice()
        assert observer.incumbent == (None, math.inf, 2)
        second.raise_bound(3)
        assert observer.incumbent == (valid, cost, 3)
