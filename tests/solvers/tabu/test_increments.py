"""The search's running totals against the evaluator, over random sequences of moves."""

import numba
import numpy as np
import pytest
from support.problems import extended_problem, random_problem

import mzd
from mzd.network.completion import cheapest_routes
from mzd.solvers.tabu.costs import infeasibility, totals
from mzd.solvers.tabu.loading import design_of, load
from mzd.solvers.tabu.moves import Move, apply_move, try_move
from mzd.solvers.tabu.routes import swept_cost
from mzd.solvers.tabu.start import named_start
from mzd.solvers.tabu.state import NONE, new_workspace
from mzd.solvers.tabu.tables import rules_of, tables_of
from mzd.solvers.tabu.zone_penalties import set_stiffness

# Only a kernel can call an inner one. Uncached, since a test's cache would not follow the source.


@numba.njit(_nrt=False, error_model="numpy")
def try_one_and_make_another(work, tried, made):
    for slot in range(1, work.layout.top * work.rules.smooths_prices):
        set_stiffness(work, np.int64(slot), 3.0)
    before = totals(work)
    try_move(work, tried)
    after_trial = totals(work)
    apply_move(work, made, np.bool_(False))
    return before, after_trial, totals(work)


def random_move(problem, work, random):
    is_hub, movable = work.layout.slot_of > 0, work.tables.movable

    def any_of(flags):
        return int(random.choice([NONE, *np.flatnonzero(flags)] if random.random() < 0.7 else [NONE]))

    kind = random.choice(["hubs", "hubs", "zone", "mode"])
    if kind == "zone" and not work.rules.multiple_allocation:
        return Move(node=any_of(~is_hub))
    if kind == "mode" and work.rules.smooths_prices and problem.instance.n_pairs:
        return Move(pair=int(random.integers(problem.instance.n_pairs)))
    return Move(closed=any_of(is_hub & movable), opened=any_of(~is_hub & movable))


# One test, so that one process compiles the kernel above.
@pytest.mark.slow
def test_totals_follow_the_evaluator():
    for seed in range(120):
        check_random_moves(random_problem(seed, n_nodes=14), np.random.default_rng(seed))
        check_random_moves(extended_problem(seed, n_nodes=14), np.random.default_rng(seed))


def check_random_moves(problem, random):
    work = new_workspace(rules_of(problem, nearest_hubs=4), tables_of(problem), price_unit=10, weight=300)
    load(problem, work, named_start(problem, "construction"))
    for _ in range(60):
        moves = random_move(problem, work, random), random_move(problem, work, random)
        before, after_trial, after = try_one_and_make_another(work, *moves)
        assert after_trial == before

        evaluation = mzd.evaluate(problem, design_of(work))
        broken = {violation.rule for violation in evaluation.violations}
        routing = evaluation.routing
        forced = len(evaluation.design.direct_pairs) * ("direct" in broken)
        assert after.stranded == len(routing.unzoned_pairs) + len(routing.unconnected_pairs) + forced
        assert (after.circuity > 0.5) == ("max_circuity" in broken)
        assert broken <= {
            "unzoned",
            "max_lane",
            "max_circuity",
            "max_imbalance",
            "n_hubs",
            "zone_capacity",
            "direct",
        }
        if not after.stranded:
            assert after.cost == pytest.approx(evaluation.objective, rel=1e-9, abs=1e-6)
            assert (infeasibility(work, work.layout) > 0) == bool(broken - {"n_hubs"})


@pytest.mark.slow
def test_a_swept_trial_costs_what_the_cheapest_routes_do():
    instance, random = mzd.random_instance(12, density=0.9, seed=1), np.random.default_rng(0)
    problem = mzd.Problem(instance, mzd.Model(allocation="multiple", pickup_rate=3, lane_rate=0.75))
    work = new_workspace(rules_of(problem, nearest_hubs=12), tables_of(problem), price_unit=10, weight=300)
    load(problem, work, mzd.Design.nearest(problem, [0, 1, 2]))
    sweep = numba.njit(lambda work: swept_cost(work), _nrt=False)
    for _ in range(10):
        hubs = np.flatnonzero(work.layout.slot_of)
        move = Move(int(random.choice(hubs)), int(random.choice(np.setdiff1d(range(12), hubs))))
        try_one_and_make_another(work, move, move)
        cheapest = cheapest_routes(problem, np.flatnonzero(work.layout.slot_of))
        assert sweep(work) == pytest.approx(mzd.evaluate(problem, cheapest).objective)
