"""Places that are given by name alone."""

import functools

import numpy as np
import pandas as pd
import pytest
from support.networks import distance, flows, notes
from support.shared import SHARED, needs_shared

import mzd


@pytest.fixture
def read(read):
    return functools.partial(read, hub_cost=500)


def lanes(*pairs):
    return pd.DataFrame(pairs, columns=["origin", "destination", "loads"])


@pytest.mark.parametrize(
    ("name", "lon", "lat"),
    [
        *((name, -90.2, 38.6) for name in ("St. Louis, MO", "SAINT LOUIS MO", "st louis,Missouri", "63101")),
        ("St Louis, MO 63101-1234, USA", -90.2, 38.6),
        ("Ft Worth TX", -97.3, 32.7),
        ("Coeur d'Alene, ID", -116.8, 47.7),
        ("Winston-Salem, N.C.", -80.2, 36.1),
        ("New York City, NY", -74.0, 40.7),
        ("Washington, DC", -77.0, 38.9),
        ("Columbus, GA", -85.0, 32.5),
        ("02134-1000", -71.1, 42.4),
        ("2134", -71.1, 42.4),
        ("752xx", -96.8, 32.8),
        ("Toronto, ON", -79.4, 43.7),
        ("Lyon, France", 4.8, 45.7),
    ],
)
def test_usual_spellings_are_found(read, name, lon, lat):
    other = "80202" if name[0].isdigit() else "Denver, CO"
    instance = read(None, lanes((name, other, 1), (other, name, 1)))
    assert instance.points[instance.origins[0]] == pytest.approx([lon, lat], abs=0.2)
    assert "GeoNames" in notes(instance)


def test_three_digit_zips_keep_their_lost_zeros(read):
    instance = read(None, "Origin Zip3,Dest Zip3,Loads\n21,606,4\n")
    assert flows(instance) == {("021", "606"): 4}
    assert distance(instance, "021", "606") == pytest.approx(850, abs=15)


def test_nothing_is_guessed_and_the_heaviest_unknown_comes_first(read):
    table = lanes(("Dalas, TX", "Reno, NV", 2), ("Springfield", "Reno, NV", 9), ("Elko, NV", "Reno, NV", 1))
    with pytest.raises(
        mzd.InputError, match=r"(?s)Springfield: 9 loads \(could be.*Dalas, TX: 2 loads.*Dallas, TX"
    ):
        read(None, table)
    assert flows(read(None, table, drop_unknown=True)) == {("Elko, NV", "Reno, NV"): 1}


def test_the_list_of_unknown_places_can_be_filled_in(cli):
    lanes(("Dalas, TX", "Waco, TX", 2), ("Yard 9", "Waco, TX", 1)).to_csv("l.csv", index=False)
    words = "solve", "instance=tables", "instance.loads=l.csv", "instance.hub_cost=9", "--dry-run"
    assert "outputs/plan/unknown_places.csv" in cli(*words, expect=2).err
    form = pd.read_csv("outputs/plan/unknown_places.csv", dtype=object)
    form.loc[0, "same_as"], form.loc[1, ["lat", "lon"]] = "Dallas, TX", ["30.5", "-97.7"]
    form.to_csv("filled.csv", index=False)
    assert "3 nodes, 2 pairs and 3 truckloads" in cli(*words, "instance.corrections=filled.csv").out


def test_a_node_table_may_give_some_places(read):
    instance = read("id,lat,lon\nPlant,35,-100\n", lanes(("Plant", "Tulsa, OK", 3)))
    assert instance.points.round().tolist() == [[-100, 35], [-96, 36]]


def test_further_sites_let_short_lanes_cross_the_west(read):
    table, model = lanes(("Omaha, NE", "Sacramento, CA", 5)), mzd.Model(max_local=100, max_lane=275)
    assert mzd.solve(mzd.Problem(read(None, table), model)).status == "infeasible"
    instance = read(None, table, site_spacing=100)
    assert instance.distances[np.triu_indices(instance.n_nodes, 1)].min() >= 100 - 1e-6
    assert mzd.solve(mzd.Problem(instance, model), mzd.Tabu(effort=0.1)).status == "feasible"


def test_the_extra_is_named_where_it_is_missing(read, monkeypatch):
    for module in ("gazetteer.lookup", "tables.selection"):
        monkeypatch.setattr(f"mzd.instances.{module}.has_world", lambda: False)
    with pytest.raises(mzd.InputError, match=r"mzd\[world\]"):
        read(None, lanes(("Lyon, France", "Reno, NV", 1)))


@needs_shared
def test_a_brokers_export_is_placed():
    instance = mzd.read_tables(loads=SHARED / "data/as-found/broker_loads.csv", hub_cost=1, drop_unknown=True)
    assert instance.pair_loads.sum() >= 0.985 * 5361
