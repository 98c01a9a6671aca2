"""Tables of distances with mixed units, repeated pairs and gaps, against figures worked out by hand."""

import pytest

import mzd

NODES = "id,hub_cost\na,1\nb,1\nc,1\n"
LOADS = "origin,destination,loads\na,b,1\nb,c,1\n"
HEADER = "origin,destination,distance\n"


def test_rows_in_miles_and_km_are_converted_to_the_commoner_unit(read):
    rows = "origin,destination,distance,unit\na,b,100,miles\nb,c,160.9344,km\na,c,150,miles\n"
    instance = read(NODES, LOADS, rows)
    assert instance.units == "miles"
    assert instance.distances[1].tolist() == pytest.approx([100, 0, 100])
    assert any("miles and km" in note for note in instance.notes)
    with pytest.raises(mzd.InputError, match="'leagues' is not a unit"):
        read(NODES, LOADS, rows.replace("km", "leagues"))


def test_a_repeated_pair_gets_the_median_unless_its_rows_contradict_each_other(read):
    rows = f"{HEADER}a,b,100\na,b,103\na,b,101\nb,c,50\na,c,120\n"
    assert read(NODES, LOADS, rows).distances[0, 1] == 101
    with pytest.raises(mzd.InputError, match="a to b has another distance"):
        read(NODES, LOADS, f"{rows}a,b,900\n")


def test_without_coordinates_a_zero_is_believed_only_if_the_two_places_have_the_same_distances(read):
    assert read(NODES, LOADS, f"{HEADER}a,b,0\nb,c,50\na,c,50\n").distances[0, 1] == 0
    apart = f"{HEADER}a,b,0\nb,c,50\na,c,120\n"
    assert read(NODES, LOADS, apart, shortest_paths=True).distances[0, 1] == 170
    with pytest.raises(mzd.InputError):
        read(NODES, LOADS, apart)


@pytest.mark.parametrize(("road_factor", "filled"), [(1.0, 50), (1.1, 55), ("fit", 60)])
def test_a_gap_is_filled_from_coordinates_times_the_road_factor(read, road_factor, filled):
    nodes = "id,x,y,hub_cost\na,0,0,1\nb,30,0,1\nc,30,40,1\n"
    instance = read(nodes, LOADS, f"{HEADER}a,b,36\nb,c,48\n", fill_distances=True, road_factor=road_factor)
    assert instance.distances[0, 2] == pytest.approx(filled)


def test_kilometres_are_applied_once_whether_or_not_the_road_factor_includes_them(read):
    nodes = "id,lat,lon,hub_cost\na,0,10,1\nb,1,10,1\nc,2,10,1\n"
    km_a_degree = 111.195
    for road_factor in (1.2, 1.2 * 1.609344):
        instance = read(nodes, LOADS, units="km", road_factor=road_factor)
        assert instance.distances[0, 1] == pytest.approx(1.2 * km_a_degree, rel=1e-4)
