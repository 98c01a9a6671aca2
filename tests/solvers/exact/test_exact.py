import itertools

import numpy as np
import pytest
from scipy.optimize import milp
from support.cases import some_slow
from support.problems import extended_problem, random_problem, thesis_problem

import mzd
from mzd.solvers.exact import balance, branching, separation
from mzd.solvers.exact.master import Master
from mzd.solvers.exact.relaxation import Relaxation
from mzd.solvers.formulation.direct_pairs import with_best_modes
from mzd.solvers.formulation.integer_program import IntegerProgram, Rows
from mzd.solvers.formulation.zoning import Zoning
from mzd.solvers.tabu.search import Search
from mzd.solvers.threads import Team


def solved_by_milp(seed, is_extended):
    problem = (
        extended_problem(seed, 7, most_pairs=12) if is_extended else random_problem(seed, 9, most_pairs=20)
    )
    return problem, mzd.solve(problem, mzd.Milp(tolerance=1e-7))


@pytest.mark.parametrize("seed", some_slow(range(1020, 1080), every=3))
def test_agrees_with_milp_from_a_poor_start(seed, monkeypatch):
    problem, expected = solved_by_milp(seed, is_extended=seed >= 1060)
    monkeypatch.setattr(Search, "improve", lambda *_, **__: None)
    if seed % 2:
        monkeypatch.setattr(separation, "_MOST_ENTRIES", 0)
        monkeypatch.setattr(separation, "_GROUPS", 5)
    result = mzd.solve(problem, mzd.Exact(tolerance=1e-7))
    assert result.status == expected.status
    assert (result.objective or 0) == pytest.approx(expected.objective or 0, rel=1e-6)


@pytest.mark.parametrize("seed", some_slow(range(1200, 1240), every=4))
def test_a_start_on_a_shortlist_of_sites_gives_the_same_optimum(seed, monkeypatch):
    problem, expected = solved_by_milp(seed, is_extended=seed >= 1220)
    monkeypatch.setattr(Search, "improve", lambda self, start, **_: self._progress.offer(start))
    monkeypatch.setattr("mzd.solvers.exact.master._MANY_COLUMNS", 0)
    result = mzd.solve(problem, mzd.Exact(tolerance=1e-6))
    assert result.status == expected.status
    assert (result.objective or 0) == pytest.approx(expected.objective or 0, rel=2e-6)


@pytest.mark.parametrize("seed", some_slow(range(1120, 1180), every=3))
def test_first_order_branching_finds_the_optimum_by_itself(seed, monkeypatch):
    problem, expected = solved_by_milp(seed, is_extended=seed >= 1160)
    # The start is the only heuristic design, and the root hands over at once.
    monkeypatch.setattr(Search, "improve", lambda self, start, **_: self._progress.offer(start))
    monkeypatch.setattr(Master, "tighten_root", lambda _: False)
    # An imbalance limit of 0 can take 100,000 nodes, so SCIP finishes what the first 3,000 leave open.
    monkeypatch.setattr(
        branching.Branching,
        "_suits_simplex",
        lambda self, _: self._progress.design is None or self._explored > 3000,
    )
    if seed % 2:
        monkeypatch.setattr(branching, "_MOST_ENTRIES", 0)
    if seed % 4 < 2:  # So the search soon starts again, with probing.
        monkeypatch.setattr(branching, "_FIRST_NODES", 1)
        monkeypatch.setattr(branching, "_PROMISING_SHARE", 2)
    result = mzd.solve(problem, mzd.Exact(tolerance=1e-6))
    assert result.status == expected.status
    assert (result.objective or 0) == pytest.approx(expected.objective or 0, rel=2e-6)


@pytest.mark.parametrize("seed", range(10))
def test_a_balance_cut_keeps_every_zone_that_balances(seed, monkeypatch):
    monkeypatch.setattr(balance, "_MOST_LISTED", 6 + seed % 4)
    problem = mzd.Problem(mzd.random_instance(9, density=0.6, seed=seed), mzd.Model(max_imbalance=0.1))
    instance, zoning = problem.instance, Zoning(IntegerProgram(), problem, problem.may_join)
    point = np.random.default_rng(seed).random(81) ** 8
    point[zoning.hub_columns] = 1
    cuts = balance.balance_cuts(zoning, point, np.zeros(81))
    assert len(cuts.lower)
    assert (cuts.violations(point) > 0).all()
    for members in map(np.array, itertools.product([False, True], repeat=9)):
        sent, received = instance.sent[members].sum(), instance.received[members].sum()
        if abs(sent - received) <= 0.1 * max(sent, received):
            for hub in np.flatnonzero(members):
                zone = np.bincount(zoning.column_of[members, hub], minlength=81)
                assert cuts.violations(zone).max() <= 1e-12


@pytest.mark.parametrize("seed", range(5))
def test_the_best_modes_for_the_best_zones_give_the_optimum(seed):
    problem = thesis_problem(10, seed, max_imbalance=0.2, max_circuity=1, direct_penalty=3, lane_rate=0.7)
    best = mzd.solve(problem, mzd.Milp(tolerance=1e-7))
    design = with_best_modes(problem, best.design.hub_of, ceiling=2 * best.objective, seconds=np.inf)
    assert mzd.evaluate(problem, design).valid_cost == pytest.approx(best.objective, rel=1e-5)
    assert with_best_modes(problem, best.design.hub_of, 0.999 * best.objective, np.inf) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_relaxations_bound_climbs_to_that_of_a_simplex_method(seed):
    problem = thesis_problem(15, seed, max_imbalance=0.1, direct_penalty=2, hub_cost_scale=3)
    program = Zoning(IntegerProgram(), problem, problem.may_join).program
    expected = milp(program.costs, bounds=(0, 1), constraints=tuple(program.rows)).fun
    relaxation = Relaxation(program, 1, cost_scales=program.costs + 100, start=np.zeros(program.n_columns))
    for _ in range(60):
        relaxation.solve(restarts=2, is_late=lambda: False, team=Team())
        assert relaxation.prices().bound <= expected * (1 + 1e-9)
    assert relaxation.prices().bound == pytest.approx(expected, rel=1e-4)


def test_a_cut_may_name_columns_that_are_fixed_to_zero():
    problem = thesis_problem(15, 0, direct_penalty=2, hub_cost_scale=3)
    zoning = Zoning(IntegerProgram(), problem, problem.may_join)
    program, shape = zoning.program, (1, zoning.program.n_columns)
    is_fixed = np.isin(np.arange(program.n_columns), [0, *zoning.hub_columns[::4]])
    for columns, needed in program.implications:
        is_fixed[columns] |= is_fixed[needed]
    # At most three hubs, and large terms that count for nothing.
    cut = Rows.of(shape, (0, zoning.hub_columns, 1), (0, np.flatnonzero(is_fixed), -50), upper=3)
    rows = Rows.stacked([program.rows, cut], program.n_columns)
    expected = milp(program.costs, bounds=(0, 1.0 - is_fixed), constraints=tuple(rows)).fun
    relaxation = Relaxation(program, 1, cost_scales=program.costs + 100, start=np.zeros(program.n_columns))
    relaxation.fix(is_fixed, np.zeros_like(is_fixed))
    relaxation.add(cut)
    relaxation.solve(restarts=120, is_late=lambda: False, team=Team())
    assert relaxation.prices().bound == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"max_circuity": 1, "max_imbalance": 0.6, "direct_penalty": 2.5}])
@pytest.mark.parametrize(("length", "load"), [(1e-4, 1e-4), (1e4, 1e4), (1e5, 1e-3), (1e-3, 1e6)])
def test_the_scale_of_the_numbers_does_not_matter(length, load, limits):
    plain = thesis_problem(16, seed=3, **limits)
    optimum, instance = mzd.solve(plain, mzd.Exact(tolerance=1e-7)).objective * length * load, plain.instance
    scaled = mzd.Instance(
        instance.distances * length, instance.loads * load, instance.hub_costs * length * load
    )
    result = mzd.solve(mzd.Problem(scaled, mzd.Model(max_local=35 * length, max_lane=60 * length, **limits)))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-4, abs=0)
    assert result.bound <= optimum * (1 + 1e-9)


def test_a_stop_at_any_moment_leaves_a_valid_bound_and_trace():
    problem = thesis_problem(50, seed=1, max_local=50, max_lane=80, hub_cost_scale=20)
    full = mzd.solve(problem, mzd.Exact(tolerance=1e-7))
    for limit in np.geomspace(1e-4, 0.9, 9) * full.seconds:
        result = mzd.solve(problem, mzd.Exact(time_limit=limit))
        assert (result.status, result.stopped_by) in (("feasible", "time_limit"), ("optimal", "proof"))
        assert (result.bound or 0) <= full.objective * (1 + 1e-9) <= result.objective * (1 + 1e-6)
    for earlier, later in itertools.pairwise(full.trace):
        assert earlier[0] <= later[0]
        assert (earlier[1] or np.inf) >= (later[1] or np.inf) * (1 - 1e-9)
        assert (earlier[2] or 0) <= (later[2] or 0) * (1 + 1e-9)
