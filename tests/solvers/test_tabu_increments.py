"""The search's running totals against the evaluator, over random sequences of moves."""

import numpy as np
import pytest
from support.problems import random_problem

import mzd
from mzd.solvers.tabu import moves, state
from mzd.solvers.tabu.loading import design_of, load, new_bench
from mzd.solvers.tabu.start import named_start


def random_move(problem, bench, random):
    is_hub, movable = bench.state.zones.slot > 0, bench.tables.movable
    instance = problem.instance

    def any_of(flags):
        return int(
            random.choice([moves.NONE, *np.flatnonzero(flags)] if random.random() < 0.7 else [moves.NONE])
        )

    kind = random.choice([moves.HUBS, moves.HUBS, moves.ZONE, moves.MODE])
    if kind == moves.ZONE and (node := any_of(~is_hub)) != moves.NONE:
        return moves.ZONE, node, moves.NONE
    if kind == moves.MODE and bench.tables.rules.free_modes and instance.n_pairs:
        pair = random.integers(instance.n_pairs)
        return moves.MODE, int(instance.origins[pair]), int(instance.destinations[pair])
    return moves.HUBS, any_of(is_hub & movable), any_of(~is_hub & movable)


@pytest.mark.parametrize("seed", range(80))
def test_totals_follow_the_evaluator(seed):
    problem, random = random_problem(seed, n_nodes=14), np.random.default_rng(seed)
    bench = new_bench(problem, nearest_hubs=4)
    bench.weights[state.STRANDED :] = 300
    load(problem, bench, named_start(problem, "construction"))
    totals, change = bench.state.zones.totals, np.zeros(state.N_TOTALS)
    for _ in range(60):
        before, move = totals.copy(), random_move(problem, bench, random)
        moves.try_move(bench, random_move(problem, bench, random), change)
        moves.try_move(bench, move, change)
        assert np.array_equal(totals, before)
        moves.apply_move(bench, move)
        assert totals == pytest.approx(before + change)

        evaluation = mzd.evaluate(problem, design_of(bench.tables, bench.state))
        broken = {violation.rule for violation in evaluation.violations}
        routing = evaluation.routing
        assert totals[state.STRANDED] == len(routing.unzoned_pairs) + len(routing.unconnected_pairs)
        assert (totals[state.CIRCUITY] > 0.5) == ("max_circuity" in broken)
        assert broken <= {"unzoned", "max_lane", "max_circuity", "max_imbalance", "n_hubs"}
        if routing.complete:
            assert totals[state.COST] == pytest.approx(evaluation.objective, rel=1e-9, abs=1e-6)
            assert (totals[state.IMBALANCE] > 0) == ("max_imbalance" in broken)
