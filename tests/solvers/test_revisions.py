"""A solver whose answers change needs a new number in REVISIONS, and then new answers here."""

import pytest

import mzd
from mzd.solvers.built_in import REVISIONS

PROBLEM = mzd.Problem(
    mzd.random_instance(40, side=150, seed=3), mzd.Model(max_local=45, max_lane=80, hub_cost_scale=10)
)
# Searches that are cut short by a count, so that any change to them shows.
ANSWERS = {
    "Construction": (mzd.Construction(), 1, 486221.66),
    "ThesisTabu": (mzd.ThesisTabu(iterations=2), 1, 454221.52),
    "Tabu": (mzd.Tabu(iterations=2), 5, 441235.14),
    "Exact": (mzd.Exact(tolerance=0.5), 5, 274868.28),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_a_revision_keeps_its_answer(name):
    solver, revision, answer = ANSWERS[name]
    result = mzd.solve(PROBLEM, solver)
    assert (REVISIONS[name], result.bound or result.objective) == (revision, pytest.approx(answer))
