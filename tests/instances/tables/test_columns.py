"""Columns are judged by what they hold, and a gap is never read as a value."""

import functools
import io

import openpyxl
import pandas as pd
import pytest
from support.networks import distance, flows, notes

import mzd

NODES = "id,lat,lon\nBoise,43.62,-116.20\nReno,39.53,-119.81\nOgden,41.22,-111.97\nElko,40.83,-115.76\n"
LOADS = "origin,destination,loads\nBoise,Reno,8\nReno,Ogden,5\n"
FLOWS = {("Boise", "Reno"): 8, ("Reno", "Ogden"): 5}
ROADS = "Boise,Reno,422\nBoise,Ogden,305\nBoise,Elko,240\nReno,Ogden,555\nReno,Elko,290\nOgden,Elko,265\n"


@pytest.fixture
def read(read):
    return functools.partial(read, hub_cost=500)


@pytest.mark.parametrize("title", ["St", "State", "Prov", "Region"])
def test_a_state_beside_a_place_is_never_ignored(read, title):
    nodes = (
        f"City,{title},Lat,Lon\nPortland,OR,45.52,-122.68\nSalem,OR,44.94,-123.04\nBangor,ME,44.80,-68.77\n"
    )
    loads = (
        f"Origin,Origin {title},Destination,Destination {title},Loads\nPortland,OR,Salem,OR,4\n"
        "Portland,ME,Bangor,ME,9\n"
    )
    instance = read(nodes, loads)
    assert sorted(flows(instance).values()) == [4, 9]
    assert instance.pair_distances.max() < 150


def test_a_typed_hub_cost_beats_a_column_that_may_mean_anything(read):
    nodes = NODES.replace("\n", ",3\n").replace("lon,3", "lon,Cost (EUR/ton)")
    assert set(read(nodes, LOADS).hub_costs) == {500}
    assert set(read(nodes.replace("Cost (EUR/ton)", "Hub Cost"), LOADS).hub_costs) == {3}
    assert set(read(nodes, LOADS, columns={"hub_cost": "Cost (EUR/ton)"}).hub_costs) == {3}


@pytest.mark.parametrize("day", ["2026-01-0{} 08:00", "1/{}/2026", "{} Jan 2026", "4602{}"])
def test_dates_are_not_places(read, day):
    rows = [
        f"{day.format(n)},{day.format(n + 1)},Boise,ID,{town}"
        for n, town in enumerate(["Reno,NV"] * 2 + ["Elko,NV"], 1)
    ]
    instance = read(None, "\n".join(["Pickup,Delivery,Origin City,Origin State,Dest City,Dest State", *rows]))
    assert flows(instance) == {("Boise, ID", "Reno, NV"): 2, ("Boise, ID", "Elko, NV"): 1}


@pytest.mark.parametrize("title", ["Annual Volume", "Loads/Week", "Est. Shipments 2026"])
def test_a_quantity_is_found_among_other_numbers(read, title):
    loads = f"Origin,Destination,Trailer,Rate,{title}\nBoise,Reno,Dry,900,70\nBoise,Reno,Flat,990,11\n"
    assert flows(read(NODES, loads)) == {("Boise", "Reno"): 81}


def test_a_files_own_mileage_is_noted_or_fitted(read):
    straight = read(NODES, LOADS).pair_distances
    loads = (
        f"origin,destination,loads,Loaded Miles\nBoise,Reno,8,{1.3 * straight[0]}\n"
        f"Reno,Ogden,5,{1.3 * straight[1]}\n"
    )
    noted = read(NODES, loads)
    assert "1.3" in notes(noted)
    assert noted.pair_distances == pytest.approx(straight)
    assert read(NODES, loads, road_factor="fit").pair_distances == pytest.approx(1.3 * straight)


def test_spellings_and_docks_of_one_place_are_one(read):
    lanes = (
        "from,from_lat,from_lon,to,to_lat,to_lon,loads\nSt. Paul,44.95,-93.09,Fargo,46.88,-96.79,3\n"
        "SAINT PAUL,44.9504,-93.0903,fargo ,46.88,-96.79,4\n"
    )
    instance = read(None, lanes)
    assert flows(instance) == {("St. Paul", "Fargo"): 7}
    assert "differ between rows" in notes(instance)


def test_a_comma_needs_no_space_and_a_zip_does_not_get_in_the_way(read):
    nodes = "City,State,Lat,Lon\nAurora,IL,41.76,-88.32\nAurora,CO,39.73,-104.83\n"
    expected = {("Aurora, IL", "Aurora, CO"): 6}
    assert flows(read(nodes, 'origin,destination,loads\n"Aurora,IL","AURORA ,co",6\n')) == expected
    loads = (
        "Origin City,Origin State,Origin Zip,Dest City,Dest State,Dest Zip,Loads\n"
        "Aurora,IL,60505,Aurora,CO,80010,6\n"
    )
    assert flows(read(nodes, loads)) == expected


def test_leaving_out_every_load_is_an_error(read):
    with pytest.raises(mzd.InputError, match="Every load was left out"):
        read(NODES, "origin,destination,loads\nBoise,Atlantis,5\n", drop_unknown=True)


def test_a_padding_zero_is_no_distance(read):
    matrix = ",Boise,Reno,Ogden,Elko\nBoise,0,0,0,0\nReno,422,0,0,0\nOgden,305,555,0,0\nElko,240,290,265,0\n"
    assert read(NODES, LOADS, matrix).pair_distances.tolist() == [422, 555]
    with pytest.raises(mzd.InputError, match="no distance between Boise and Reno"):
        read(NODES, LOADS, matrix.replace("422", "0"))


def test_error_cells_of_a_workbook_are_named(read):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in (["from/to", "Boise", "Reno"], ["Boise", 0, "#N/A"], ["Reno", "#VALUE!", 0]):
        book.active.append(row)
    book.save(buffer)
    with pytest.raises(mzd.InputError, match=r"(?s)row 3, column Boise.*#VALUE!.*row 2, column Reno.*#N/A"):
        read(NODES, buffer.getvalue())


def test_filled_distances_are_in_the_tables_unit(read):
    kilometres = "origin,destination,km\nBoise,Ogden,491\nBoise,Elko,386\nReno,Ogden,893\nReno,Elko,467\n"
    straight = distance(read(NODES, LOADS), "Boise", "Reno")
    assert distance(read(NODES, LOADS, kilometres, fill_distances=True), "Boise", "Reno") >= 1.609 * straight


@pytest.mark.parametrize("mark", [" -> ", " to ", " → ", " - ", "|"])
def test_a_lane_may_be_one_cell(read, mark):
    assert flows(read(NODES, f"Lane,Loads,Rate\nBoise{mark}Reno,8,1\nReno{mark}Ogden,5,2\n")) == FLOWS


@pytest.mark.parametrize("form", ['"{},-{}"', "{}N {}W", "POINT(-{1} {0})"])
def test_a_position_may_be_one_cell(read, form):
    lanes = f"From,To,From GPS,To GPS\nBoise,Reno,{form.format(43.62, 116.2)},{form.format(39.53, 119.81)}\n"
    assert read(None, lanes).points.tolist() == [[-116.2, 43.62], [-119.81, 39.53]]


def test_a_matrix_may_have_a_column_of_remarks(read):
    instance = read(NODES, ",Boise,Reno,Ogden,Comment\nBoise,0,8,0,new\nReno,0,0,5,\nOgden,0,0,0,\n")
    assert flows(instance) == FLOWS
    assert "Comment" in notes(instance)


def test_each_tables_columns_can_be_named(read):
    instance = read(
        NODES,
        LOADS.replace("origin,destination", "p,q"),
        "b,a,len\n" + ROADS,
        loads_columns={"origin": "p", "destination": "q"},
        distances_columns={"origin": "b", "destination": "a", "distance": "len"},
    )
    assert (flows(instance), distance(instance, "Reno", "Elko")) == (FLOWS, 290)


def test_missing_distances_may_follow_the_given_ones(read):
    lanes = "origin,destination,loads,miles\nA,B,1,10\nB,C,1,20\nD,A,1,5\n"
    with pytest.raises(mzd.InputError, match=r"instance\.shortest_paths=true"):
        read(None, lanes, lanes)
    assert distance(read(None, lanes, lanes, shortest_paths=True), "D", "C") == 35


def test_a_large_table_of_places_may_keep_the_used_ones(read):
    nodes = pd.DataFrame({"id": [f"p{n}" for n in range(12_000)], "x": range(12_000), "y": 0})
    loads = "origin,destination,loads\np7,p11000,2\n"
    with pytest.raises(mzd.InputError, match=r"instance\.drop_unused=true"):
        read(nodes, loads)
    assert read(nodes, loads, drop_unused=True).ids == ("p7", "p11000")


def test_the_likeliest_columns_are_listed_first(read):
    table = pd.DataFrame({f"field {n}": [n, n + 0.5] for n in range(21)})
    table[["alpha", "beta", "gamma"]] = [["Boise", "Reno", "Elko"], ["Reno", "Ogden", "Boise"]]
    with pytest.raises(mzd.InputError, match="alpha, beta, gamma"):
        read(NODES, table)


def test_the_place_that_is_cut_off_is_blamed(read):
    nodes = "id,x,y\nFar,900,0\nOak,0,0\nElm,20,0\nYew,40,0\n"
    instance = read(nodes, "origin,destination,loads\nOak,Yew,5\nElm,Far,1\n")
    message = mzd.solve(mzd.Problem(instance, mzd.Model(max_local=10, max_lane=50))).message
    assert "leave Far cut off" in message
    assert "max_lane=860 " in message


def test_only_a_column_called_zone_capacity_limits_zones(read):
    loads = "from,to,loads\na,b,1"
    limited = read("id,x,y,hub_cost,zone_capacity\na,0,0,1,40\nb,3,4,1,", loads)
    assert limited.zone_capacities.tolist() == [40, float("inf")]
    assert not mzd.Problem(read("id,x,y,hub_cost,capacity\na,0,0,1,40\nb,3,4,1,5", loads)).has_capacities
