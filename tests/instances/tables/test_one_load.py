"""A number counts truckloads only if the table bears that out."""

import functools
import json
import re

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
        (table("Jan,Feb,Mar (MTD)", "1,1,1", "2,2,2"), r"columns.loads=\[Jan,Feb\]"),
        (table("Jan,Feb,Total", "1,2,3", "2,2,60"), r"columns.loads=\[Jan,Feb\]"),
        (table("Jan,Feb,Jan,Feb", "5,6,1,1", "5,6,0,1"), r"columns.loads=\[Jan,Feb\]"),
        (table("Load (lbs)", "41000", "32000"), "count_rows"),
        (table("Truck,Trailer", "12,44", "15,47"), "count_rows"),
        (table("Loads (000s)", "2.4", "4"), "load_scale=1000"),
        (table("Tons Jan,Tons Feb", "1,1", "2,2"), r"columns.loads=\[Tons Jan,Tons Feb\]"),
    ],
)
def test_a_doubtful_quantity_stops_with_the_likeliest_setting_first(read, loads, first_offer):
    with pytest.raises(mzd.InputError, match=rf"Add one of these:\s+'?instance\.{first_offer}"):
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


def test_kinds_of_rows_that_were_added_up_are_named(read):
    loads = f"From,To,Metric,Jan,Feb\n{OUT},Actual,1,2\n{OUT},Budget,2,2\n"
    assert "whatever their Metric (Actual, Budget). instance.filter.metric" in notes(read(loads))
    assert read(loads, filter={"Metric": "Actual"}).loads.sum() == 3


@pytest.mark.slow
@pytest.mark.parametrize("title", ["Load Status", "Status #", "État/Status", "Status (%)"])
def test_the_filter_that_a_note_offers_works_when_typed(read, cli, title):
    instance = read(table(title, "Delivered", "Cancelled"))
    key = re.search(r"instance\.filter\.\S+", notes(instance))[0]
    typed = ["instance=tables", "instance.loads=loads.csv", "instance.hub_cost=500", f"{key}=Delivered"]
    assert "kept 1 of 2 rows" in "".join(cli("solve", *typed)[1:])


@pytest.mark.parametrize(("title", "cells"), [("Loaded/Empty", ("L", "E")), ("Empty", ("no", "yes"))])
def test_empty_moves_are_pointed_out(read, title, cells):
    assert f"1 row marked as empty in {title}" in notes(read(table(title, *cells)))


def test_rows_that_repeat_a_shipment_are_asked_about(read):
    loads = f"Load #,From,To\n7,{OUT}\n7,{OUT}\n8,{BACK}\n"
    with pytest.raises(
        mzd.InputError, match=r"3 rows may be 2 loads. Add.*\s+'instance.count_distinct=Load #'"
    ):
        read(loads)
    assert read(loads, count_distinct="Load #").pair_loads.tolist() == [1, 1]
    assert read(loads, count_rows=True).pair_loads.tolist() == [2, 1]


@pytest.mark.parametrize("placeholder", ["", "N/A", "TBD", "0"])
def test_rows_that_lack_an_id_are_no_repeats(read, placeholder):
    assert read(f"Load ID,From,To\n{placeholder},{OUT}\n{placeholder},{BACK}\n7,{OUT}\n").loads.sum() == 3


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
        "Stop 1 City,Stop 1 State,Stop 2 City,Stop 2 State,Stop 3 City,Stop 3 State\n"
        "Reno,NV,Elko,NV,Boise,ID\nBoise,ID,Elko,NV,,\n",
        "Stop 1,ST,Stop 2,ST,Stop 3,ST\nReno,NV,Elko,NV,Boise,ID\nBoise,ID,Reno,NV,Elko,NV\n",
        "Load ID,Type,City,State,Date\nA,Pickup,Reno,NV,03/04/2025\nA,Drop,Boise,ID,03/06/2025 1:00 PM\n"
        "A,Drop,Elko,NV,03/06/2025 9:00 AM\nB,Pickup,Boise,ID,03/04/2025\nB,Drop,Elko,NV,04/03/2025\n",
        "Route\nBoise ID <- Elko NV <- Reno NV\nElko NV \u2190 Boise ID\n",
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


def test_stops_whose_order_depends_on_day_or_month_first_are_asked_about(read):
    stops = "Load ID,City,State,Date\nA,Reno,NV,03/04/2025\nA,Elko,NV,04/03/2025\n"
    with pytest.raises(mzd.InputError, match=r"in order.*date_order=mdy"):
        read(stops)
    assert flows(read(stops, date_order="dmy")) == {("Elko, NV", "Reno, NV"): 1}


def test_the_ids_of_stops_may_have_any_title(read):
    stops = "Job,Stop,City,State\nA,1,Reno,NV\nA,2,Boise,ID\nB,1,Boise,ID\nB,2,Elko,NV\n"
    with pytest.raises(mzd.InputError, match=r"If each row is a stop.*instance\.count_distinct"):
        read(stops)
    assert flows(read(stops, count_distinct="Job")) == FLOWS


def test_packages_for_one_place_are_no_stops(read):
    with pytest.raises(mzd.InputError, match=r"instance\.origin"):
        read("Load ID,City,State\nA,Reno,NV\nA,Reno,NV\nB,Elko,NV\nB,Elko,NV\n")


def test_an_id_may_stand_only_at_the_first_stop(read):
    instance = read("Load ID,Stop,City,State\n1,1,Reno,NV\n,2,Boise,ID\n2,1,Boise,ID\n,2,Elko,NV\n")
    assert list(map(instance.pair_label, range(2))) == ["Reno, NV to Boise, ID", "Boise, ID to Elko, NV"]


def test_a_load_that_goes_on_in_another_file_is_a_fault(tmp_path):
    (tmp_path / "a.csv").write_text("Load ID,Stop,City,State\nA,1,Reno,NV\nA,2,Elko,NV\n")
    (tmp_path / "b.csv").write_text("Load ID,Stop,City,State\nA,3,Ely,NV\nA,4,Boise,ID\n")
    with pytest.raises(mzd.InputError, match=r"b\.csv, row 2.*'A' has other ends in .*a\.csv"):
        mzd.read_tables(loads=tmp_path / "*.csv", hub_cost=1, count_distinct="Load ID")


def test_one_end_may_be_fixed(read):
    towns = "Customer,Town,Lat,Lon,Loads\nC1,Boise,43.6,-116.2,2\nC2,Elko,40.8,-115.8,3\n"
    with pytest.raises(mzd.InputError, match=r"instance\.origin"):
        read(towns.replace("Boise", "Depot"))
    assert flows(read(towns, origin="Reno, NV")) == {("Reno, NV", "Boise"): 2, ("Reno, NV", "Elko"): 3}
    inbound = read(towns, destination="39.5,-119.8")
    assert inbound.points[inbound.destinations].tolist() == [[-119.8, 39.5]] * 2
