"""The cuts for conflicts and heavy pairs cut off no valid design, and tight limits are solved."""

import itertools

import numpy as np
import pytest
from support.cases import some_slow

import mzd
from mzd.network.reach import Reach
from mzd.solvers.exact.conflicts import Conflicts
from mzd.solvers.exact.heavy_pairs import heavy_pair_cuts
from mzd.solvers.formulation import tight_balance
from mzd.solvers.formulation.integer_program import IntegerProgram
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


def valid_points(zoning):
    problem, n = zoning.problem, zoning.problem.instance.n_nodes
    modes = list(itertools.product([False, True], repeat=problem.instance.n_pairs))
    for hub_of in (
        own for own in itertools.product(range(n), repeat=n) if all(own[hub] == hub for hub in own)
    ):
        for design in (mzd.Design(hub_of, np.flatnonzero(direct)) for direct in modes):
            if mzd.evaluate(problem, design).valid:
                point = np.zeros(zoning.program.n_columns)
                for ends, hubs in zip((zoning.first, zoning.last), design.ends(problem), strict=True):
                    point[ends.columns] = ends.hubs == hubs[ends.blocks]
                yield point


@pytest.mark.parametrize("seed", some_slow(range(12), every=4))
def test_no_valid_design_is_cut_off(seed):
    problem = lumpy_problem(seed, 4, 6, direct_penalty=3, max_imbalance=0.5, max_circuity=0.4)
    zoning, random = Zoning(IntegerProgram(), problem, problem.may_join), np.random.default_rng(seed)
    designs, conflicts, counts = (
        np.array(list(valid_points(zoning))),
        Conflicts(zoning, Reach(problem)),
        np.zeros(2),
    )
    for _ in range(30):
        point = np.zeros(zoning.program.n_columns)
        for ends in (zoning.first, zoning.last):
            point[ends.columns] = random.dirichlet([0.3] * 4, problem.instance.n_pairs).ravel()
        for kind, rows in enumerate((conflicts.cuts(point), heavy_pair_cuts(zoning, point))):
            assert (rows.violations(point) > 0).all()
            assert (rows.matrix @ designs.T <= 1e-9).all()
            counts[kind] += len(rows.upper)
    assert counts.all()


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
