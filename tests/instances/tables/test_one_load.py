"""A number counts truckloads only if the table bears that out."""

import functools
import json

import pytest
from support.networks import flows, notes

import mzd

OUT, BACK = "Reno NV,Boise ID", "Boise ID,Reno NV"
FLOWS = {("Reno, NV", "Boise, ID"): 1, ("Boise, ID", "Elko, NV"): 1}


@pytest.fixture
def read(read):
    return functools.partial(read, None, hub_cost=500)


def table(titles, first, second):
    return f"From,To,{titles}\n{OUT},{first}\n{BACK},{second}\n"


@pytest.mark.parametrize(
    ("loads", "first_offer"),
    [
        (table("Volume,Weight,Ship Date", "2100.5,30000,2025-01-20", "800,9000,2025-01-21"), "count_rows"),
        (table("Qty,Pickup", "22,2025-01-20", "18,2025-01-21"), "count_rows"),
        (table("Length,Rate,Pickup", "53,$900,01/20", "48,$950,01/21"), "count_rows"),
        (table("Quantity,UOM", "220,Pallets", "180,Pallets"), "columns.loads=Quantity"),
        (table("Qty,Qty Unit", "7,kg", "9,kg"), "columns.loads=Qty"),
        (table("Demand,Unit", "7,tons", "9,tons"), "columns.loads=Demand"),
        (table("Quantity", "41000", "38000"), "columns.loads=Quantity"),
        (table("Volume,Cartons", "61.25,12", "2650.5,900"), "columns.loads=Volume"),
        (table("Jan,Feb", "1850.50,1900", "1700,1725.25"), r"columns.loads=\[Jan,Feb\]"),
        (table("Jan,Feb,Mar,Q1", "1,1,1,3", "2,2,2,6"), r"columns.loads=\[Jan,Feb,Mar\]"),
        (table("Measure,Jan,Feb", "Loads,1,2", "Pallets,22,44"), r"columns.loads=\[Jan,Feb\]"),
        (table("Loads (000s)", "2.4", "4"), "load_scale=1000"),
        (table("Tons Jan,Tons Feb", "1,1", "2,2"), r"columns.loads=\[Tons Jan,Tons Feb\]"),
    ],
)
def test_a_doubtful_quantity_stops_with_the_likeliest_setting_first(read, loads, first_offer):
    with pytest.raises(mzd.InputError, match=rf"Set '?instance\.{first_offer}"):
        read(loads)
    assert read(loads, count_rows=True).loads.sum() == 2


@pytest.mark.parametrize(
    "loads",
    [
        table("Volume,Avg Weight", "120,41000", "80,39000"),
        table("Volume,Week", "120,2025-01-06", "80,2025-01-13"),
        table("Quantity,Unit", "120,Loads", "80,loads"),
        table("Annual Volume,Pallets,Effective Date", "120,22,2025-01-20", "80,24,2025-01-21"),
        table("Jan,Feb,Mar,Total", "100,,20,120", "50,30,-,80"),
        table("Wk 1,Wk 2", "100,20", "50,30"),
        table(
            "Loads Jan 25,Revenue Jan 25,Loads Feb 25,Revenue Feb 25", "100,9000,20,1800", "50,4500,30,2700"
        ),
    ],
)
def test_counts_of_trucks_are_read_without_a_question(read, loads):
    assert read(loads).pair_loads.tolist() == [120, 80]


def test_a_list_of_columns_is_added_up(read):
    loads = table("Dry,Reefer,Flat", "1.5,2,100", "3,,100")
    assert read(loads, columns={"loads": ["dry", "Reefer"]}).pair_loads.tolist() == [3.5, 3]
    with pytest.raises(mzd.InputError, match="Did you mean 'Reefer'"):
        read(loads, columns={"loads": ["Dry", "Refer"]})


def test_rows_that_repeat_a_shipment_are_asked_about(read):
    loads = f"Load #,From,To\n7,{OUT}\n7,{OUT}\n8,{BACK}\n"
    with pytest.raises(mzd.InputError, match=r"3 rows may be 2 loads. Set 'instance.count_distinct=Load #'"):
        read(loads)
    assert read(loads, count_distinct="Load #").pair_loads.tolist() == [1, 1]
    assert read(loads, count_rows=True).pair_loads.tolist() == [2, 1]


def test_one_repeat_in_many_is_noted(read):
    instance = read("Load ID,From,To\n" + "".join(f"L{number % 99},{OUT}\n" for number in range(100)))
    assert instance.loads.sum() == 100
    assert "100 rows may be 99 loads" in notes(instance)


def test_exports_that_overlap_count_a_load_once(tmp_path):
    for name, ids in (("a", "123"), ("b", "345")):
        (tmp_path / f"{name}.csv").write_text("Trip ID,From,To\n" + "".join(f"T{own},{OUT}\n" for own in ids))
    with pytest.raises(mzd.InputError, match="6 rows may be 5 loads"):
        mzd.read_tables(loads=tmp_path / "*.csv", hub_cost=1)
    assert mzd.read_tables(loads=tmp_path / "*.csv", hub_cost=1, count_distinct="Trip ID").loads.sum() == 5


def test_the_legs_of_a_trip_make_one_load(read):
    legs = "Trip,From,To\n1,Reno NV,Elko NV\n2,Boise ID,Elko NV\n1,Elko NV,Boise ID\n"
    assert flows(read(legs, count_distinct="Trip")) == FLOWS
    numbered = "Trip,Leg,From,To\n1,2,Elko NV,Boise ID\n2,1,Boise ID,Elko NV\n1,1,Reno NV,Elko NV\n"
    assert flows(read(numbered, count_distinct="Trip")) == FLOWS
    with pytest.raises(mzd.InputError, match="row 3, column Trip: the id is missing"):
        read(legs.replace("2,", "TBD,"), count_distinct="Trip")


@pytest.mark.parametrize(
    "loads",
    [
        "Trip No,Seq,Location,Weight\nA,10,Boise ID,9\nA,1,Reno NV,9\nA,2,Elko NV,3\nB,1,Boise "
        "ID,4\nB,2,Elko NV,4\n",
        "Load "
        "ID,City,State,Arrival\nA,Boise,ID,2025-01-21\nA,Reno,NV,2025-01-20\nB,Boise,ID,2025-01-20\nB,Elko,NV,2025-01-21\n",
        "Stop 1,Stop 2,Stop 3\nReno NV,Elko NV,Boise ID\nBoise ID,Elko NV,\n",
        "Pickup,Drop 1,Drop 2\nReno NV,Elko NV,Boise ID\nBoise ID,Elko NV,\n",
        "Load ID,Type,Seq,City,State\nA,Delivery,1,Boise,ID\nA,Pickup,1,Reno,NV\nA,Pickup,2,Elko,NV\n"
        "B,Pickup,1,Boise,ID\nB,Delivery,1,Elko,NV\n",
        "Load ID,City,State,Stop "
        "Type\nA,Reno,NV,Pickup\nA,Boise,ID,Delivery\nB,Boise,ID,Pickup\nB,Elko,NV,Delivery\n",
        "Route\nReno NV -> Elko NV -> Boise ID\nBoise ID -> Elko NV\n",
        json.dumps([{"stops": ["Reno, NV", "Elko, NV", "Boise, ID"]}, {"stops": ["Boise, ID", "Elko, NV"]}]),
        json.dumps(
            {
                "data": [
                    {"id": 1, "stops": [{"city": city, "state": state} for city, state in stops]}
                    for stops in ([("Reno", "NV"), ("Boise", "ID")], [("Boise", "ID"), ("Elko", "NV")])
                ]
            }
        ),
    ],
)
def test_a_load_goes_from_its_first_stop_to_its_last(read, loads):
    assert flows(instance := read(loads)) == FLOWS
    assert "last" in notes(instance)


def test_a_load_with_one_stop_is_a_fault(read):
    with pytest.raises(mzd.InputError, match=r"row 4.*'B' has only one stop"):
        read("Load ID,City,State\nA,Reno,NV\nA,Elko,NV\nB,Reno,NV\n")


def test_one_end_may_be_fixed(read):
    towns = "Customer,Town,Lat,Lon,Loads\nC1,Boise,43.6,-116.2,2\nC2,Elko,40.8,-115.8,3\n"
    with pytest.raises(mzd.InputError, match=r"instance\.origin"):
        read(towns.replace("Boise", "Depot"))
    assert flows(read(towns, origin="Reno, NV")) == {("Reno, NV", "Boise"): 2, ("Reno, NV", "Elko"): 3}
    inbound = read(towns, destination="39.5,-119.8")
    assert inbound.points[inbound.destinations].tolist() == [[-119.8, 39.5]] * 2
