"""Stated routes, the flows that a model reads, and what a model's own methods may return."""

import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from support.problems import extended_problem, thesis_problem
from support.terms import Busy

import mzd

LINE = mzd.Instance(
    np.abs(np.subtract.outer([0, 10, 20, 30], [0, 10, 20, 30])),
    [[0, 0, 0, 5], [0, 0, 0, 0], [0, 2, 0, 0], [3, 0, 0, 0]],
    1,
)


def test_flows_and_costs_of_a_design_that_is_worked_by_hand():
    problem = mzd.Problem(LINE, Busy(handling=2, lane_capacity=4, direct_penalty=2))
    design = mzd.Design.with_routes(problem, [0, 2, 3], [[0, 2, 3], [], [3, 0]])
    evaluation = mzd.evaluate(problem, design)
    flows = evaluation.flows
    assert flows.hub_of.tolist() == [0, -1, 2, 3]
    assert flows.hub_loads.tolist() == [8, 0, 5, 8]
    assert {lane: flows.lane_loads[lane] for lane in zip(*flows.lane_loads.nonzero(), strict=True)} == {
        (0, 2): 5,
        (2, 3): 5,
        (3, 0): 3,
    }
    assert (flows.lengths.tolist(), flows.relays.tolist()) == ([30, 0, 30], [3, 0, 2])
    assert list(map(flows.route, range(3))) == design.routes == [[0, 2, 3], [], [3, 0]]
    assert evaluation.objective == 3 + 8 * 30 + 2 * 2 * 10 + 2 * 21
    assert (evaluation.measures["handling_cost"], evaluation.measures["busiest_lane"]) == (42, 5)
    assert list(map(str, evaluation.violations)) == ["lane_capacity is broken: by 2"]
    assert pickle.loads(pickle.dumps(design)) == mzd.Design.from_data(design.as_data()) == design


@pytest.mark.parametrize("seed", range(60))
def test_stating_the_shortest_paths_changes_nothing(seed):
    problem = extended_problem(seed, 6)
    problem = mzd.Problem(problem.instance, dataclasses.replace(problem.model, speed=10))
    if (design := mzd.solve(problem, mzd.Tabu(iterations=5)).design) is None:
        return
    plain, pairs = mzd.evaluate(problem, design), range(problem.instance.n_pairs)
    routes = list(map(plain.flows.route, pairs))
    stated = mzd.evaluate(problem, mzd.Design.with_routes(problem, design.hubs, routes))
    assert stated.valid
    assert stated.measures == pytest.approx(plain.measures)
    lanes = np.zeros_like(problem.instance.distances)
    for route, loads in zip(routes, problem.instance.pair_loads, strict=True):
        for lane in itertools.pairwise(route):
            lanes[lane] += loads
    for flows in (plain.flows, stated.flows):
        np.testing.assert_allclose(flows.lane_loads, lanes)
        assert flows.relays.tolist() == list(map(len, routes))


@pytest.mark.parametrize(
    ("routes", "phrase"),
    [
        ([[0, 1, 3], [2], [3, 2, 0]], "not a hub"),
        ([[0, 2, 0, 2, 3], [2], [3, 2, 0]], "a hub twice"),
        ([[0, 3], [2], [3, 2, 0]], "beyond max_lane"),
        ([[0, 2, 3], [2], [2, 0]], "several zones"),
    ],
)
def test_a_route_that_breaks_a_rule_is_a_violation(routes, phrase):
    problem = mzd.Problem(LINE, mzd.Model(max_lane=20))
    (violation,) = mzd.evaluate(problem, mzd.Design.with_routes(problem, [0, 2, 3], routes)).violations
    assert phrase in str(violation)


@pytest.mark.parametrize("routes", [[[0]], [[0], [0], [9]], [[0], [0], [-1]], [0, 0, 0], [[0.5], [0], [0]]])
def test_routes_that_make_no_sense_are_refused(routes):
    with pytest.raises(mzd.InputError):
        mzd.Design.with_routes(mzd.Problem(LINE), [0], routes)


def scribble(flows):
    flows.lane_loads[0, 0] = 1


@pytest.mark.parametrize("method", ["costs", "violations", "measures"])
@pytest.mark.parametrize(
    ("answer", "phrase"),
    [
        (lambda flows: {"mine": np.nan}, "returns nan"),
        (lambda flows: {"mine": flows.lengths}, "not one number"),
        (lambda flows: {"mine": "3"}, "not one number"),
        (lambda flows: 3, "dict of numbers"),
        (lambda flows: 1 / 0, "ZeroDivisionError"),
        (scribble, "read-only"),
        (lambda flows: setattr(flows, "relays", 0), "read-only"),
    ],
)
def test_a_wrong_term_is_named(method, answer, phrase):
    model = type("Wrong", (mzd.Model,), {method: lambda self, flows: answer(flows)})()
    with pytest.raises(mzd.InputError, match=rf"Wrong\.{method} .*{phrase}"):
        mzd.solve(mzd.Problem(LINE, model), mzd.Construction())


@pytest.mark.parametrize("name", ["objective", "hub_cost", "gap", "metric.mine", "label"])
def test_a_name_that_is_a_column_is_refused(name):
    model = type("Wrong", (mzd.Model,), {"measures": lambda self, flows: {name: 1}})()
    with pytest.raises(mzd.InputError, match="a column already"):
        mzd.solve(mzd.Problem(LINE, model))


@pytest.mark.parametrize("solver", [mzd.Exact(), mzd.Tabu()])
def test_exact_and_tabu_take_only_models_whose_terms_change_nothing(solver):
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Watched(mzd.Model):
        level: float = 0

        def measures(self, flows):
            return {"busy_hubs": (flows.hub_loads > self.level).sum()}

    class Extended(mzd.LinkModel):
        def costs(self, flows):
            return super().costs(flows) | {"toll": 1}

    instance = thesis_problem(6).instance
    plain = mzd.solve(mzd.Problem(instance), solver)
    for model in (Watched(level=3), mzd.LinkModel()):
        assert mzd.solve(mzd.Problem(instance, model), solver).objective == plain.objective
    for model in (Busy(), mzd.LinkModel(max_relays=0), Extended()):
        result = mzd.solve(mzd.Problem(instance, model), solver)
        assert result.status == "unsupported"
        assert "solver=milp or solver=search" in result.message
