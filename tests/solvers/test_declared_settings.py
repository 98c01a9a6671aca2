"""A solver answers `unsupported` to a setting of the model that it has not declared."""

import dataclasses

import pytest

import mzd


@dataclasses.dataclass(frozen=True, kw_only=True)
class WiderModel(mzd.Model):
    max_relays: int | None = None


@pytest.mark.parametrize(
    "solver", [mzd.Exact(), mzd.Tabu(), mzd.Milp(), mzd.Construction(), mzd.ThesisTabu(), mzd.Program("true")]
)
def test_a_new_setting_is_unsupported_once_it_is_used(solver):
    instance = mzd.random_instance(4)
    result = mzd.solve(mzd.Problem(instance, WiderModel(max_relays=2)), solver)
    assert (result.status, "model.max_relays" in result.message) == ("unsupported", True)
    if not isinstance(solver, mzd.Program):
        assert mzd.solve(mzd.Problem(instance, WiderModel()), solver).design is not None


def test_the_main_solvers_handle_every_setting():
    for solver in (mzd.Exact(), mzd.Tabu(), mzd.Milp()):
        assert set(solver.handled_settings) == set(vars(mzd.Model()))
