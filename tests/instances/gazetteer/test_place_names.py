"""Places that are given by name alone."""

import functools
from pathlib import Path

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
    assert str(Path("outputs/plan/unknown_places.csv")) in cli(*words, expect=2).err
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
    for module in ("gazetteer.lookup", "tables.places.leaving_out"):
        monkeypatch.setattr(f"mzd.instances.{module}.has_world", lambda: False)
    with pytest.raises(mzd.InputError, match=r"mzd\[world\]"):
        read(None, lanes(("Lyon, France", "Reno, NV", 1)))


@needs_shared
def test_a_brokers_export_is_placed():
    instance = mzd.read_tables(loads=SHARED / "data/as-found/broker_loads.csv", hub_cost=1, drop_unknown=True)
    assert instance.pair_loads.sum() >= 0.985 * 5361


def with_zip(town, state, code):
    header = "From City,From State,From Zip,To City,To State,To Zip,Loads"
    return f"{header}\n{town},{state},{code},Reno,NV,89501,1\n"


def test_a_town_is_not_put_at_its_namesake_far_from_the_zip_code(read):
    with pytest.raises(mzd.InputError, match=r"could be.*Los Angeles"):
        read(None, with_zip("Westwood", "CA", "90024"))
    assert read(None, with_zip("Westwood", "CA", "96137")).points[0] == pytest.approx([-121, 40.3], abs=0.3)


def test_a_zip_code_that_contradicts_its_town_is_never_passed_over_in_silence(read):
    assert "Portland, OR 04101 as Portland, OR" in notes(read(None, with_zip("Portland", "OR", "04101")))
    with pytest.raises(mzd.InputError, match=r"could be.*(Dallas.*El Paso|El Paso.*Dallas)"):
        read(None, with_zip("Dallas", "TX", "79901"))


def test_assumed_places_are_listed_by_their_loads(read):
    towns = "Tucumcari", "Kalamazoo", "Albuquerque", "Winnemucca", "Los Angeles, TX"
    text = notes(read(None, lanes(*((town, "Reno, NV", loads) for loads, town in enumerate(towns, 1)))))
    assert "Winnemucca as Winnemucca, NV; Albuquerque as" in text
    assert "Tucumcari as" in text
    assert "Los Angeles, TX as Cotulla, TX" in text


def test_names_of_states_are_states(read):
    instance = read(None, lanes(("Texas", "Oregon", 1), ("New York", "TX", 2), ("Ohio", "Iowa", 3)))
    assert flows(instance) == {("TX", "OR"): 1, ("NY", "TX"): 2, ("OH", "IA"): 3}


@pytest.mark.parametrize("word", ["Plant", "ORD"])
def test_a_hamlet_is_not_taken_for_a_common_word(read, word):
    with pytest.raises(mzd.InputError, match=f"{word}: 1 load"):
        read(None, lanes((word, "Reno, NV", 1), ("Elko, NV", "Reno, NV", 1), ("Ely, NV", "Reno, NV", 1)))


def test_zip_codes_of_one_state_are_not_spellings_of_one_place(read):
    rows = "75201,TX,79901,TX,630\n77002,TX,75201,TX,240\n77002,TX,79901,TX,740"
    table = f"From Zip,From State,To Zip,To State,Miles\n{rows}"
    instance = read(None, table.replace("Miles", "Loads"), table)
    assert instance.n_nodes == 3
    assert "joined the first" not in notes(instance)
