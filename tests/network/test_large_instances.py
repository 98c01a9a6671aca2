"""What saves memory on a large network gives the same numbers."""

import pickle

import numpy as np
import pytest
from scipy.sparse import coo_array

import mzd
from mzd.common import draws
from mzd.network import arrays
from mzd.solvers.tabu import tables


def test_sparse_loads_give_the_same_instance():
    dense = mzd.random_instance(12)
    entries = coo_array(dense.loads)
    halves = coo_array((np.tile(entries.data / 2, 2), np.tile(entries.coords, 2)), shape=entries.shape)
    sparse = pickle.loads(pickle.dumps(mzd.Instance(dense.distances, halves, dense.hub_costs)))
    assert (sparse.digest, sparse.sent.tolist()) == (dense.digest, dense.sent.tolist())
    assert np.array_equal(sparse.loads, dense.loads)
    assert not sparse.loads.flags.writeable
    with pytest.raises(mzd.InputError, match="not negative"):
        mzd.Instance(dense.distances, -halves, 1)


def test_the_size_of_the_blocks_changes_no_instance(monkeypatch):
    whole = mzd.carrier_instance(60, 5)
    monkeypatch.setattr(arrays, "_BLOCK_CELLS", 400)
    monkeypatch.setattr(draws, "_BLOCK", 37)
    assert (in_blocks := mzd.carrier_instance(60, 5)).digest == whole.digest
    assert in_blocks.symmetric
    assert not mzd.Instance(whole.distances + np.eye(60, k=50), whole.loads, 1).symmetric


@pytest.mark.slow
@pytest.mark.parametrize("model", [{}, {"allocation": "multiple"}, {"direct_penalty": 2}])
def test_the_tables_of_a_large_network_lead_to_the_optimum(monkeypatch, model):
    problem = mzd.Problem(mzd.carrier_instance(160, 2), mzd.Model(max_local=200, max_lane=450, **model))
    usual = mzd.solve(problem, mzd.Tabu(effort=0.1)).objective
    monkeypatch.setattr(arrays, "_BLOCK_CELLS", 4000)
    monkeypatch.setattr(tables, "_LARGE", 10)
    result = mzd.solve(problem, mzd.Tabu(effort=0.1))
    assert result.objective == pytest.approx(result.trace[-2][1]) == pytest.approx(usual, rel=0.01)
