"""`milp`, `search` and `mzd.formulate` under a model's own terms."""

import csv
import dataclasses
import math

import numpy as np
import pulp
import pytest
from support.cases import some_slow
from support.problems import extended_problem, thesis_problem
from support.shared import SHARED, needs_shared
from support.terms import Busy, FullLanes, LargeZones, ShortRoutes, least_cost

import mzd
from mzd.network.terms import Flows
from mzd.solvers.search.moves import next_design
from mzd.solvers.search.routing import Style
from mzd.solvers.search.state import SOFT_LIMITS, StateFlows, design_of, new_state, snapshot

TERMS = [
    (mzd.LinkModel, {"lane_charge": 150}),
    (mzd.LinkModel, {"empty_rate": 1.5}),
    (mzd.LinkModel, {"max_link_imbalance": 0.7}),
    (mzd.LinkModel, {"max_relays": 2}),
    (mzd.LinkModel, {"hub_capacity": 18}),
    (Busy, {"lane_capacity": 10, "handling": -40}),
    (FullLanes, {"least_loads": 12}),
    (ShortRoutes, {"free_length": 30}),
    (LargeZones, {"allocation": "single"}),
]


def with_terms(seed, n_nodes, most_pairs=None):
    problem, (kind, settings) = extended_problem(seed, n_nodes, most_pairs), TERMS[seed % len(TERMS)]
    return mzd.Problem(problem.instance, kind(**vars(problem.model) | settings))


@pytest.mark.parametrize("seed", some_slow(range(270), every=7))
def test_milp_and_search_agree_with_brute_force(seed):
    problem = with_terms(seed, 3 + seed % 2, 3 - seed % 2)
    least = least_cost(problem)
    proved, found = (mzd.solve(problem, solver) for solver in (mzd.Milp(tolerance=1e-7), mzd.Search()))
    if least == math.inf:
        assert (proved.status, found.design) == ("infeasible", None), proved.message
    else:
        assert proved.status == "optimal", proved.message
        assert [proved.objective, found.objective] == pytest.approx([least, least], abs=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_the_searchs_own_flows_and_costs_are_the_evaluators(seed):
    problem = extended_problem(seed, 7)
    if (start := mzd.solve(problem, mzd.Tabu(iterations=5)).design) is None:
        return
    state, style, draw = new_state(problem, start, seed), Style(), np.random.default_rng(seed)
    for _ in range(60):
        if math.isnan(cost := next_design(state, style, 20.0, bool(draw.random() < 0.7))):
            break
        evaluation = mzd.evaluate(problem, design_of(*snapshot(state)))
        assert cost == pytest.approx(evaluation.objective)
        assert {one.rule for one in evaluation.violations} == set(np.array(SOFT_LIMITS)[state.excess > 0])
        own = Flows.of(problem, StateFlows(problem, state))
        for name in ("is_hub", "hub_of", "is_direct", "lane_loads", "hub_loads", "lengths", "relays"):
            np.testing.assert_allclose(getattr(own, name), getattr(evaluation.flows, name), err_msg=name)


@needs_shared
@pytest.mark.parametrize("number", some_slow(range(17), every=17))
def test_the_reference_cases(number):
    case = list(csv.DictReader((SHARED / "reference/links.csv").read_text().splitlines()))[number]
    _, n_nodes, seed = case["instance"].split(":")
    model = mzd.LinkModel(**dict(word.split("=") for word in case["model"].split()))
    problem = mzd.Problem(mzd.random_instance(int(n_nodes), seed=int(seed)), model)
    proved = mzd.solve(problem, mzd.Milp())
    assert (proved.status, proved.objective) == ("optimal", pytest.approx(float(case["optimum"]), rel=1e-4))


def test_a_search_is_repeatable_and_never_ends_above_its_start():
    problem = mzd.Problem(thesis_problem(12).instance, mzd.LinkModel(max_local=35, lane_charge=900))
    first, again, other = (mzd.solve(problem, mzd.Search(effort=0.01, seed=seed)) for seed in (0, 0, 1))
    assert first.design == again.design
    assert mzd.solve(problem, mzd.Search(effort=1e-3, start=other.design)).objective <= other.objective
    assert mzd.solve(problem, mzd.Search(effort=1e3, time_limit=0.3)).stopped_by == "time_limit"


@pytest.mark.parametrize("backend", ["highs", "scip"])
@pytest.mark.parametrize(
    ("formulate", "phrase"),
    [
        (lambda model, program: Busy.formulate(dataclasses.replace(model, handling=1), program), "costs"),
        (lambda model, program: Busy.formulate(dataclasses.replace(model, handling=9), program), "costs"),
        (
            lambda model, program: Busy.formulate(dataclasses.replace(model, lane_capacity=999), program),
            "breaks lane_capacity",
        ),
        (
            lambda model, program: Busy.formulate(dataclasses.replace(model, lane_capacity=0), program),
            "breaks a row",
        ),
    ],
)
def test_two_statements_that_disagree_prove_nothing(backend, formulate, phrase):
    model = type("Twice", (Busy,), {"formulate": formulate})(
        handling=4, lane_capacity=20, max_local=20, max_lane=70
    )
    result = mzd.solve(
        mzd.Problem(mzd.random_instance(6, side=100, density=0.3, seed=1), model), mzd.Milp(backend=backend)
    )
    assert (result.status, result.bound) == ("feasible", None)
    assert "statements of Twice disagree" in result.message
    assert phrase in result.message.partition("`violations`")[2]


def test_milp_needs_a_formulation_and_names_one_that_fails():
    instance, costs = mzd.random_instance(4), {"costs": lambda self, flows: {"toll": 1}}
    result = mzd.solve(mzd.Problem(instance, type("Mine", (mzd.Model,), costs)()), mzd.Milp())
    assert result.status == "unsupported"
    assert "formulate" in result.message
    broken = type("Mine", (mzd.Model,), costs | {"formulate": lambda self, program: program.nothing})()
    with pytest.raises(mzd.InputError, match=r"Mine\.formulate raised AttributeError"):
        mzd.solve(mzd.Problem(instance, broken), mzd.Milp())


@pytest.mark.parametrize("model", [mzd.Model(max_local=25), Busy(max_local=25, handling=-60)])
def test_the_public_formulation_takes_further_rows_and_has_no_loops(model):
    problem = mzd.Problem(mzd.random_instance(6, side=100, seed=1), model)
    best, program = mzd.solve(problem, mzd.Milp()), mzd.formulate(problem)
    assert {"is_hub_0", "uses_lane_0_1_2", "lane_loads_1_2"} <= {one.name for one in program.lp.variables()}
    program.add_cost(100)
    program.lp.solve(pulp.HiGHS(msg=False))
    assert pulp.value(program.lp.objective) == pytest.approx(best.objective + 100, rel=2e-4)
    assert mzd.evaluate(problem, program.design()).valid_cost == pytest.approx(best.objective, rel=2e-4)
    program.lp += program.is_hub[best.design.hubs[0]] == 0
    program.lp += program.is_direct[0] <= 0
    program.lp.solve(pulp.HiGHS(msg=False))
    assert best.design.hubs[0] not in program.design().hubs
