"""AP files with hub costs and capacities of their own."""

import numpy as np
import pytest
from support.shared import SHARED, needs_shared

import mzd

PLAIN = "2\n0 0\n3000 4000\n1 2\n3 4\n1\n3\n0.75\n2\n"
COSTS, CAPACITIES = "50\n60\n", "7\n8\n"
LARGE = SHARED / "data/ap-large"


@pytest.fixture
def read(tmp_path):
    def read(text, **settings):
        (tmp_path / "ap.txt").write_text(text)
        return mzd.read_ap(tmp_path / "ap.txt", **settings)

    return read


@pytest.mark.parametrize(
    ("tail", "hub_costs", "notes"),
    [
        ("", [0, 0], []),
        (COSTS, [50, 60], ["hub costs are those in"]),
        (COSTS + CAPACITIES, [50, 60], ["hub costs are those in", "capacities are those in"]),
    ],
)
def test_what_follows_the_rates(read, tail, hub_costs, notes):
    instance = read(PLAIN + tail)
    assert (instance.loads.tolist(), instance.hub_costs.tolist()) == ([[1, 2], [3, 4]], hub_costs)
    assert all(phrase in note for phrase, note in zip(notes, instance.notes, strict=True))


def test_settings_replace_the_files_hub_costs(read, tmp_path):
    (costs := tmp_path / "costs").write_text("11 12")
    for settings, hub_costs, winner in (
        ({"hub_cost": 9}, [9, 9], "hub_cost"),
        ({"hub_cost_file": costs}, [11, 12], "hub_cost_file"),
        ({"hub_cost": 9, "hub_cost_file": costs}, [11, 12], "hub_cost_file"),
    ):
        instance = read(PLAIN + COSTS, **settings)
        assert instance.hub_costs.tolist() == hub_costs
        assert instance.notes == (f"{winner} replaces the hub costs in the AP file.",)


def test_the_scale_applies_to_distances_and_points(read):
    instance = read(PLAIN, distance_scale=0.005)
    assert (instance.distances[0, 1], instance.points[1].tolist()) == (25, [15, 20])
    assert read(PLAIN.replace("3000 4000", "0 9")).distances[0, 1] == 9 / 1000 != 9 * 0.001


@pytest.mark.parametrize(
    ("text", "settings", "cause"),
    [
        (PLAIN + "50\n", {}, "not 14. Only a hub cost"),
        (PLAIN + COSTS + "7\n", {}, "not 16"),
        (PLAIN.replace("3 4\n", "3 4\n3.5 4\n"), {}, "not 15. Only a hub cost"),
        (PLAIN + "50\n-60\n", {}, "ap.txt: hub_costs must be finite and not negative"),
        (PLAIN, {"distance_scale": 0}, "distance_scale=0 is not valid"),
    ],
)
def test_faults_are_named(read, text, settings, cause):
    with pytest.raises(mzd.InputError, match=cause):
        read(text, **settings)


@needs_shared
@pytest.mark.parametrize(
    ("name", "n_nodes", "first_cost", "has_capacities"),
    [("100ll.txt", 100, 22920.181229, True), ("250IIIi.txt", 250, 457365.09, False)],
)
def test_the_published_files(name, n_nodes, first_cost, has_capacities):
    instance = mzd.read_ap(LARGE / name)
    assert (instance.n_nodes, instance.hub_costs[0]) == (n_nodes, first_cost)
    assert np.all(instance.hub_costs > 0)
    assert any("capacities" in note for note in instance.notes) == has_capacities
