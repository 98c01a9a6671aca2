"""However the same network is saved, it reads the same."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mzd

NODES = (
    "id,name,lat,lon,hub_cost\n007,Bénoît,35.5,-90.25,1500.5\n7,Seven,36,-91,2000\n"
    "NA,North,37.125,-92,1200\nNone,Nil,38,-93.5,900\n"
)
LOADS = "origin,destination,loads\n007,7,1200.5\n7,NA,3\nNA,None,4\nNone,007,5\nNone,007,1\n"
EXPECTED = [[0, 1200.5, 0, 0], [0, 0, 3, 0], [0, 0, 0, 4], [6, 0, 0, 0]]
MATRIX = ",007,7,NA,None\n007,0,1200.5,,\n7,,,3,\nNA,0,0,0,4\nNone,6,,,\n"


@pytest.fixture
def read(read):
    return lambda nodes=NODES, loads=LOADS, distances=None, **options: read(
        nodes, loads, distances, **options
    )


def frame(text):
    return pd.read_csv(
        io.StringIO(text), dtype={"id": str, "origin": str, "destination": str}, keep_default_na=False
    )


def saved(method, text, **options):
    buffer = io.BytesIO()
    getattr(frame(text), method)(buffer, **options)
    return buffer.getvalue()


def european(text):
    return text.replace(",", ";").replace(".", ",").replace("1200", "1.200").replace("2000", "2.000")


def assert_same(instance, clean):
    assert instance.ids == ("007", "7", "NA", "None")
    assert instance.loads.tolist() == EXPECTED
    assert instance.hub_costs.tolist() == [1500.5, 2000, 1200, 900]
    assert np.array_equal(instance.distances, clean.distances)


FORMS = {
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    **{repr(mark): lambda text, mark=mark: text.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    "old Mac lines": lambda text: text.replace("\n", "\r"),
    "Excel's hint": lambda text: "sep=;\r\n" + european(text),
    "decimal commas": european,
    "thousands": lambda text: text.replace("1200.5", '"1,200.5"').replace("2000", '"$2,000"'),
    "title": lambda text: "Lanes, 2026\n\nExported from the TMS\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n"),
    "totals": lambda text: text + "Total,,1213.5\n\nSource: the dispatch office\n",
    "index": lambda text: frame(text).assign(remark="x").to_csv(),
    "other names": lambda text: text.replace("origin,destination,loads", " From ,DEST,Truck Loads").replace(
        "id,name,lat,lon", "Code,City,Latitude,lng"
    ),
    "xlsx": lambda text: saved("to_excel", text, startrow=2),
    "parquet": lambda text: saved("to_parquet", text),
    "DataFrame": frame,
    "indexed DataFrame": lambda text: frame(text).set_index(frame(text).columns[0]),
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms(read, form):
    instance = read(FORMS[form](NODES), FORMS[form](LOADS))
    assert_same(instance, read())
    assert instance.names[0] == "Bénoît"


@pytest.mark.parametrize(
    "loads",
    [
        MATRIX,
        european(MATRIX),
        MATRIX.replace(",0,", ",-,"),
        LOADS.replace("loads", "# of Loads") + "None Total,,6\n",
        "Flows\nfrom/to,007,7,NA,None,Total\n007,0,1200.5,,,1200.5\n7,,,3,,3\nNA,,,,4,4\nNone,6,,,,6\nTotal,6,1200.5,3,4,1213.5\n",
        "\n".join(",".join(map(str, row)) for row in EXPECTED),
        "origin,destination,loads\nbénoît,Seven,1200.5\nSEVEN,na,3\nNorth,Nil,4\nNil,Bénoît,6\n",
    ],
)
def test_matrices_and_names(read, loads):
    assert_same(read(loads=loads), read())


def test_great_circle_miles_and_road_factor(read):
    nodes = "id,lat,lon\na,0,0\nb,0,90\n"
    instance = read(nodes, "origin,destination\na,b\na,b\n", hub_cost=5, road_factor=1.2)
    assert instance.distances[0, 1] == pytest.approx(1.2 * 3958.8 * np.pi / 2)
    assert (instance.loads[0, 1], instance.units) == (2, "miles")
    assert "counts as one" in instance.notes[0]


def test_a_lane_table_needs_no_node_table(read):
    lanes = "From,From Lat,From Lon,To,To Lat,To Lon,Loads\nA,35,-90,B,36,-91,2\nB,36,-91,C,37,-92,3\n"
    instance = read(None, lanes, hub_cost=1)
    assert (instance.ids, instance.points.tolist()) == (("A", "B", "C"), [[-90, 35], [-91, 36], [-92, 37]])
    moved = lanes.replace("B,36,-91,C", "B,39,-91,C")
    assert read(None, moved, hub_cost=1).ids == ("A", "B (36.00N 91.00W)", "B (39.00N 91.00W)", "C")
    with pytest.raises(mzd.InputError, match=r"row 3, column From: 'B' has other coordinates in .*row 2"):
        read(None, moved, "from,to,miles\nA,B,5\nB,C,5\nA,C,5\n", hub_cost=1)


def test_distances_in_one_direction_serve_both(read):
    rows = "from,to,miles\na,b,5\nb,a,6\na,c,7\nb,c,8\n"
    instance = read(
        "id,hub\na,required\nb,\nc,Never\n", "origin,destination,loads\na,c,1\n", rows, hub_cost=1
    )
    assert instance.distances.tolist() == [[0, 5, 7], [6, 0, 8], [7, 8, 0]]
    assert (instance.required.tolist(), instance.barred.tolist()) == (
        [True, False, False],
        [False, False, True],
    )


def test_lost_leading_zeros_are_matched_only_in_one_way(read):
    nodes = "id,x,y,hub_cost\n01,0,0,1\n002,1,1,1\n"
    instance = read(nodes, "origin,destination,loads\n1,2,3\n")
    assert instance.loads[0, 1] == 3
    assert "leading zeros" in instance.notes[0]
    for more_nodes, loads in (("02,2,2,1\n", "1,2,3\n"), ("", "01,002,3\n1,002,4\n")):
        with pytest.raises(mzd.InputError, match="may or may not be"):
            read(nodes + more_nodes, "origin,destination,loads\n" + loads)


def test_filters_scales_and_what_is_left_out(read):
    loads = (
        "o,d,mode,tons\n007,7,truck,200\n007,7,rail,999\n7,7,Truck,40\n7,NA,truck,2\nNA,Mars,truck,20\n"
        "NA,None,truck,60\n"
    )
    options = {"columns": {"loads": "tons"}, "filter": {"mode": "truck"}, "load_scale": 0.05}
    instance = read(loads=loads, min_haul=1, min_loads=0.5, drop_unknown=True, exclude=["None"], **options)
    assert instance.loads.tolist() == [[0, 10, 0], [0, 0, 0], [0, 0, 0]]
    notes = " ".join(instance.notes)
    for phrase in (
        "kept 5 of 6 rows",
        "1 truckloads in 1 row",
        "1 place, 1 pair with 3",
        "min_haul=1 left out 1 pair with 2",
        "min_loads=0.5 left out 1 pair",
    ):
        assert phrase in notes


def test_a_sheet_can_be_named(read, tmp_path):
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        for sheet, text in (("Places", NODES), ("2025", LOADS.replace("3", "9")), ("2026", LOADS)):
            frame(text).to_excel(writer, sheet_name=sheet, index=False)
    assert_same(read(book, book, loads_sheet=2026), read())
    with pytest.raises(mzd.InputError, match=r"instance\.loads_sheet"):
        read(book, book)


def test_all_faults_come_at_once_with_file_row_and_column(read):
    with pytest.raises(mzd.InputError) as caught:
        read(NODES + "NA,Again,-95,40,\n", LOADS + "Nord,7,1\n7,NA,-2\n7,NA,\n7,NA,many\n")
    for phrase in (
        "nodes.csv, row 6, column id: the id 'NA' is also in row 4",
        "nodes.csv, row 6, column lat: -95 is no latitude for a truck. Latitude and longitude look swapped",
        "nodes.csv, row 6, column hub_cost: the hub cost is missing",
        "loads.csv, row 7, column origin: 'Nord' is not a place",
        "'North'",
        "loads.csv, row 8, column loads: -2 is negative",
        "loads.csv, row 9, column loads: the number is missing",
        "loads.csv, row 10, column loads: 'many' is not a number",
    ):
        assert phrase in str(caught.value)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"loads": "origin;destination;loads\n7;NA;1.234\n"}, "instance.decimal=point"),
        ({"loads": "origin\tdestination\tloads\n7\tNA\t1,234\n"}, "instance.decimal=comma"),
        ({"loads": "origin,destination,loads\n7,NA,1,200\n"}, "more cells than the header"),
        ({"loads": "origin,destination,tons\n7,NA,12\n"}, "instance.columns.loads=tons"),
        ({"loads": "origin,destination,trips,volume\n7,NA,1,2\n"}, "could each be loads"),
        ({"loads": "origin,destination,loads\n7,NA,inf\n"}, "not a number"),
        ({"loads": "origin,destination,$/Load\n7,NA,1800\n"}, "no column for loads"),
        ({"loads": MATRIX.replace(",007,7,", ",007,,")}, "the header is missing"),
        ({"loads": "a,b,c\n1,2,3\n"}, "no column for origin"),
        ({"loads": LOADS + "".join(f"x{n},7,1\n" for n in range(99))}, "99 faults"),
        ({"loads": ""}, "is empty"),
        ({"loads": b"PK\x03\x04 broken"}, "damaged"),
        ({"loads": Path("nowhere.csv")}, "There is no file nowhere.csv"),
        ({"nodes": NODES.replace("hub_cost", "other")}, "instance.hub_cost is not set"),
        (
            {"nodes": "id,x,y,hub_cost\n" + "".join(f"{n},0,0,1\n" for n in range(10_001))},
            "the limit is 10,000",
        ),
        ({"distances": "origin,destination,distance\n007,7,3\n"}, "no distance between 007 and NA"),
        ({"columns": {"loads": "lodes"}}, "Did you mean 'loads'"),
        ({"filter": {"mode": 1}}, "no table has a column 'mode'"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(read, tables, cause):
    with pytest.raises(mzd.InputError, match=cause):
        read(**tables)


def test_a_doubtful_column_is_never_taken_silently(read):
    assert read(loads="Load #,Origin,Destination\n100234,7,NA\n").loads.sum() == 1
    assert "Volume was taken for" in read(loads="Origin,Destination,Volume\n7,NA,900\n").notes[0]


def test_city_and_state_together_name_a_place(read):
    nodes = "City,State,Lat,Lon\nDallas,TX,33,-97\nSpringfield,MO,37,-93\nSpringfield,IL,40,-90\n"
    loads = (
        "Origin City,Origin State,Dest City,Dest State,Loads\nDallas,TX,Springfield,MO,50\n"
        "Dallas,TX,Springfield,IL,10\n"
    )
    assert read(nodes, loads, hub_cost=1).loads[0].tolist() == [0, 50, 10]
    assert read(nodes, loads, hub_cost=1, columns={"destination": "Dest City"}).loads[0, 2] == 10


def test_columns_called_terminal_and_is_hub_can_be_given_roles_by_their_titles(read):
    nodes, loads = "terminal,x,y,is_hub\nA,0,0,required\nB,3,4,never\n", "from,to,loads\nA,B,1\n"
    instance = read(nodes, loads, hub_cost=1, columns={"terminal": "id", "is_hub": "hub"})
    assert (list(instance.ids), instance.required.tolist()) == (["A", "B"], [True, False])
