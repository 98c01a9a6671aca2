import numpy as np
import pytest
from support.shared import needs_shared, read_folder

import mzd


def shape(instance):
    loads = np.sort(instance.pair_loads)[::-1]
    neighbours = np.sort(instance.distances, axis=1)
    return {
        "pairs a place": instance.n_pairs / instance.n_nodes,
        "loads a pair": loads.mean(),
        "share of the heaviest 1%": loads[: len(loads) // 100].sum() / loads.sum(),
        "share of the heaviest 10%": loads[: len(loads) // 10].sum() / loads.sum(),
        "only send": np.mean(instance.received == 0),
        "only receive": np.mean(instance.sent == 0),
        **{f"haul, quantile {q}": np.quantile(instance.pair_distances, q) for q in (0.1, 0.5, 0.9)},
        "way to the fifth nearest place": np.median(neighbours[:, 5]),
    }


@needs_shared
def test_has_the_shape_of_the_brokers_network():
    real = read_folder("data/broker")
    shapes = [shape(mzd.carrier_instance(real.n_nodes, seed)) for seed in range(5)]
    means = {name: np.mean([one[name] for one in shapes]) for name in shapes[0]}
    assert means == pytest.approx(shape(real), rel=0.2)


@pytest.mark.parametrize("n_nodes", [2, 3, 7, 60])
@pytest.mark.parametrize("pairs_per_node", [0.01, 3, 1000])
def test_every_place_has_a_pair_at_any_size(n_nodes, pairs_per_node):
    instance = mzd.carrier_instance(n_nodes, pairs_per_node=pairs_per_node)
    assert instance.traffic.all()
    assert not instance.loads.diagonal().any()


def test_a_single_place_has_no_loads():
    assert mzd.carrier_instance(1).n_pairs == 0
