"""The public files load as they are found."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.shared import SHARED, needs_shared, read_folder

import mzd

FOUND = SHARED / "data/as-found"


def assert_same_network(instance, expected, key):
    order = [getattr(instance, key).index(name) for name in getattr(expected, key)]
    assert instance.n_nodes == expected.n_nodes
    assert instance.loads[np.ix_(order, order)] == pytest.approx(
        expected.loads, abs=0.51 if key == "ids" else 1e-3
    )
    assert instance.distances[np.ix_(order, order)] == pytest.approx(expected.distances, abs=0.02)


@needs_shared
def test_states():
    instance = mzd.read_tables(
        FOUND / "State.csv",
        FOUND / "faf_state_lane_intensities_2024.csv",
        columns={"id": "STATEFP", "lat": "INTPTLAT", "lon": "INTPTLON", "loads": "tons_2024"},
        exclude=[2, 15, 60, 66, 69, 72, 78],
        load_scale=0.05,
        min_haul=1,
        hub_cost=250000,
    )
    assert_same_network(instance, read_folder("data/us-states"), "names")


@needs_shared
def test_zones():
    instance = mzd.read_tables(
        FOUND / "centroid.csv",
        FOUND / "FAF5_SCTG1.csv",
        columns={"lon": "x", "lat": "y", "loads": "tons_2017"},
        filter={"dms_mode": 1},
        drop_unknown=True,
        load_scale=50,
        min_haul=1,
        min_loads=0.5,
        hub_cost=1e6,
    )
    assert_same_network(instance, read_folder("data/us-zones"), "ids")
    assert instance.n_pairs == 1986


@pytest.mark.slow
@needs_shared
def test_turkey_from_the_command_line(cli):
    tables = [f"instance.{table}={FOUND / 'turkey.xlsx'}" for table in ("nodes", "loads", "distances")]
    sheets = ["instance.loads_sheet=flow_original", "instance.distances_sheet=distance_km"]
    out = cli("solve", "instance=tables", *tables, *sheets, "instance.units=km", "solver=construction").out
    assert "81 nodes, 6,480 pairs" in out
    assert "Units: km" in out
    longest = (
        pd.read_excel(FOUND / "turkey.xlsx", "distance_km", header=1, engine="openpyxl")
        .iloc[:, 2:]
        .max(axis=None)
    )
    assert json.loads(Path("outputs/plan/summary.json").read_text())["point_to_point_max"] == longest


@needs_shared
def test_cab():
    instance = mzd.read_cab(FOUND / "cab25.txt")
    assert (instance.n_nodes, instance.loads[0, 1], instance.distances[0, 1]) == (25, 6469, 576.9631)


def test_ap_and_cab_formats(tmp_path):
    (path := tmp_path / "file").write_text("2\n0 0\n3000 4000\n1 2\n3 4\n1\n3\n0.75\n2\n")
    instance = mzd.read_ap(path, hub_cost=7)
    assert (instance.distances[0, 1], instance.loads.tolist(), instance.hub_costs[0]) == (
        5,
        [[1, 2], [3, 4]],
        7,
    )
    path.write_text("2\n0 6\n7 0\n0 9\n9 0\n")
    assert (mzd.read_cab(path).loads[1, 0], mzd.read_cab(path).distances[1, 0]) == (7, 9)
    for reader, text, cause in (
        (mzd.read_ap, "2\n0 0\n", "numbers, not 3"),
        (mzd.read_cab, "1 2 x 4\n", "line 1"),
    ):
        path.write_text(text)
        with pytest.raises(mzd.InputError, match=cause):
            reader(path)


def test_the_generator_follows_the_recipe():
    instance = mzd.random_instance(200, side=50)
    assert instance.n_pairs / (200 * 199) == pytest.approx(0.2, abs=0.01)
    assert set(instance.pair_loads) == set(range(1, 21))
    assert 1000 <= instance.hub_costs.min() < instance.hub_costs.max() <= 2500
    assert 0 <= instance.points.min() < 49 < instance.points.max() <= 50
