"""The cuts for conflicts and heavy pairs cut off no valid design, and tight limits are solved."""

import itertools

import numpy as np
import pytest
from support.cases import some_slow

import mzd
from mzd.network.reach import Reach
from mzd.solvers.exact.conflicts import Conflicts
from mzd.solvers.exact.heavy_pairs import heavy_pair_cuts
from mzd.solvers.formulation import compact, highs, reduction, tight_balance
from mzd.solvers.formulation.integer_program import IntegerProgram
from mzd.solvers.formulation.reduction import end_hubs
from mzd.solvers.formulation.zoning import Zoning


def lumpy_problem(seed, n_nodes, n_pairs, **model):
    """Clustered places with distances that break the triangle inequality, and a few heavy pairs."""
    random = np.random.default_rng(seed)
    points = random.uniform(0, 1000, (3, 2))[random.integers(3, size=n_nodes)] + random.normal(
        0, 80, (n_nodes, 2)
    )
    distances = np.linalg.norm(points[:, None] - points, axis=2) * random.uniform(
        0.8, 1.3, (n_nodes, n_nodes)
    )
    loads = np.zeros(n_nodes * n_nodes)
    loads[random.choice(len(loads), n_pairs, replace=False)] = np.ceil(3 * random.pareto(1.1, n_pairs))
    return mzd.Problem(mzd.Instance(distances, loads.reshape(n_nodes, n_nodes), 300), mzd.Model(**model))


def valid_designs(problem):
    n, modes = problem.instance.n_nodes, itertools.product([False, True], repeat=problem.instance.n_pairs)
    zones = [own for own in itertools.product(range(n), repeat=n) if all(own[hub] == hub for hub in own)]
    designs = (mzd.Design(hub_of, np.flatnonzero(direct)) for direct in modes for hub_of in zones)
    return [design for design in designs if mzd.evaluate(problem, design).valid]


@pytest.mark.parametrize("seed", some_slow(range(12), every=4))
def test_no_valid_design_is_cut_off(seed):
    problem = lumpy_problem(seed, 4, 6, direct_penalty=3, max_imbalance=0.5, max_circuity=0.4)
    zoning, random = Zoning(IntegerProgram(), problem, problem.may_join), np.random.default_rng(seed)
    designs, conflicts, counts = (
        np.array([zoning.point(design) for design in valid_designs(problem)]),
        Conflicts(zoning, Reach(problem)),
        np.zeros(2),
    )
    for _ in range(30):
        point = np.zeros(zoning.program.n_columns)
        point[zoning.hub_columns] = random.choice([0.05, 0.5], 4)  # So districts have one site or several.
        for ends in (zoning.first, zoning.last):
            point[ends.columns] = random.dirichlet([0.3] * 4, problem.instance.n_pairs).ravel()
        for kind, rows in enumerate((conflicts.cuts(point), heavy_pair_cuts(zoning, point))):
            assert (rows.violations(point) > 0).all()
            assert (rows.matrix @ designs.T <= 1e-9).all()
            counts[kind] += len(rows.upper)
    assert counts.all()


def test_the_ends_that_cannot_be_balanced_are_those_of_no_valid_design():
    ruled_out = 0
    for seed in range(6):
        problem = lumpy_problem(seed, 4, 5, direct_penalty=3, max_imbalance=0.4, max_local=400)
        allowed = end_hubs(problem, Reach(problem))
        for design in valid_designs(problem):
            pairs = np.flatnonzero(design.relayed(problem))
            assert all(
                side[pairs, hubs[pairs]].all()
                for side, hubs in zip(allowed, design.ends(problem), strict=True)
            )
        ruled_out += problem.may_join[problem.instance.origins].sum() - allowed[0].sum()
    assert ruled_out


@pytest.mark.parametrize("seed", range(20))
def test_no_zone_loses_less_than_the_least_loss(seed):
    random = np.random.default_rng(seed)
    (near, far), given = random.integers(6, size=(2, 9)), random.pareto(1, 9)
    lost = 0.7 * given * random.integers(2, size=9)
    zones = np.array(list(itertools.product([0, 1], repeat=6)))
    losses = (1 - zones[:, near]) @ given + (zones[:, near] * zones[:, far]) @ lost
    assert reduction._least_loss(given, lost, near, far) <= losses.min() + 1e-9


@pytest.mark.parametrize(("partner", "can_be_relayed"), [(3, True), (2, False)])
def test_loads_within_a_zone_do_not_balance_a_heavy_pair(partner, can_be_relayed):
    places, loads = np.array([0, 10, 20, 500, 510]), np.zeros((5, 5))
    # The heavy pair needs 7 loads to end in its first zone. 8 could, but 3 of them may also start there.
    loads[0, 4], loads[4, 0], loads[4, 2], loads[partner, 1], loads[3, 4] = 10, 3, 2, 3, 9
    instance = mzd.Instance(abs(places[:, None] - places), loads, 1)
    problem = mzd.Problem(instance, mzd.Model(max_local=50, max_imbalance=0.3, direct_penalty=3))
    heavy = instance.pair_loads.argmax()
    assert end_hubs(problem, Reach(problem))[0][heavy].any() == can_be_relayed


@pytest.mark.parametrize("allocation", ["single", "multiple"])
@pytest.mark.parametrize("seed", range(3))
def test_highs_takes_a_design_as_its_cutoff(seed, allocation):
    problem = lumpy_problem(
        seed, 9, 20, max_local=400, direct_penalty=50, max_imbalance=0.05, allocation=allocation
    )
    known, zoning = mzd.solve(problem, mzd.Tabu(effort=0.02)), compact.build(problem)
    start, costs = zoning.point(known.design), zoning.program.costs
    # With no tree node to search, HiGHS can only know of a solution that it was given.
    outcome = highs.solve(zoning.program, known.objective / 1e5, gap=0, seconds=60, start=start, nodes=0)
    assert costs @ outcome.values == pytest.approx(known.objective)


@pytest.mark.parametrize("seed", some_slow(range(12), every=6))
def test_a_tight_limit_on_a_small_network(seed, monkeypatch, capfd):
    problem = lumpy_problem(seed, 9, 20, max_local=400, direct_penalty=50, max_imbalance=0.02)
    optimum = mzd.solve(problem, mzd.Milp()).objective
    assert mzd.solve(problem, mzd.Tabu(seed=seed)).objective <= 1.005 * optimum
    for most_columns in (tight_balance.MOST_COLUMNS, 0):  # Without the compact model, the cuts must do it.
        monkeypatch.setattr(tight_balance, "MOST_COLUMNS", most_columns)
        result = mzd.solve(problem)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-4))
    assert capfd.readouterr() == ("", "")
