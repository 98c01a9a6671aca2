"""Pickup dates are read as they were meant, or not at all."""

import datetime
import functools
import io

import openpyxl
import pytest
from support.networks import flows, notes

import mzd

TULSA, OMAHA = "Tulsa, OK", "Omaha, NE"


@pytest.fixture
def read(read):
    return functools.partial(read, None, hub_cost=500)


def dated(*dates, title="Pickup Date", **more):
    rows = [["Origin", "Destination", title, *more]]
    rows += [[TULSA, OMAHA, date, *(cells[at] for cells in more.values())] for at, date in enumerate(dates)]
    return "\n".join(";".join(map(str, row)) for row in rows)


def times(instance):
    start = datetime.datetime.combine(instance.pickups.first_day, datetime.time())
    return [str(start + datetime.timedelta(seconds=round(3600 * hours))) for hours in instance.pickups.hours]


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("2025-03-21", "2025-03-21 00:00:00"),
        ("2025/3/21 7:05", "2025-03-21 07:05:00"),
        ("2025-03-21T23:30:00.250-06:00", "2025-03-21 23:30:00"),
        ("2025-03-21T23:30:00Z", "2025-03-21 23:30:00"),
        ("3/21/2025 12:15 AM", "2025-03-21 00:15:00"),
        ("3/21/25 12:15 p.m.", "2025-03-21 12:15:00"),
        ("21/03/2025 1:15:30 PM CST", "2025-03-21 13:15:30"),
        ("21.03.25", "2025-03-21 00:00:00"),
        ("21-Mar-25", "2025-03-21 00:00:00"),
        ("21MAR2025", "2025-03-21 00:00:00"),
        ("21. März 2025", "2025-03-21 00:00:00"),
        ("Friday, March 21st, 2025", "2025-03-21 00:00:00"),
        ("Fri Mar 21 08:00:00 2025", "2025-03-21 08:00:00"),
        ("3/21/2025 0800", "2025-03-21 08:00:00"),
        ("21-MAR-25 02.30.00.000000 PM", "2025-03-21 14:30:00"),
        ("21MAR2025:14:30:00", "2025-03-21 14:30:00"),
        ("202503211430", "2025-03-21 14:30:00"),
        ("20250321T143015Z", "2025-03-21 14:30:15"),
        ("/Date(1742558400000)/", "2025-03-21 12:00:00"),
        ("3/21/2025 24:00", "2025-03-21 23:59:59"),
        ("20250321", "2025-03-21 00:00:00"),
        ("45737", "2025-03-21 00:00:00"),
        ("45737,75", "2025-03-21 18:00:00"),
        ("1742558400", "2025-03-21 12:00:00"),
        ("1742558400000", "2025-03-21 12:00:00"),
    ],
)
def test_spellings(read, cell, meant):
    assert times(read(dated(cell, cell))) == [meant] * 2


@pytest.mark.parametrize("epoch", [openpyxl.utils.datetime.WINDOWS_EPOCH, openpyxl.utils.datetime.MAC_EPOCH])
def test_a_workbooks_dates_and_times(read, epoch):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch
    book.active.append(["From", "To", "Pickup Date", "Pickup Time"])
    book.active.append([TULSA, OMAHA, datetime.date(2025, 2, 1), datetime.time(14, 30)])
    book.save(buffer)
    assert times(read(buffer.getvalue())) == ["2025-02-01 14:30:00"]


def test_day_or_month_first_is_asked_only_when_needed(read):
    table = dated("01/02/2025", "03/02/2025")
    assert flows(instance := read(table)) == {(TULSA, OMAHA): 2}
    assert instance.pickups is None
    with pytest.raises(mzd.InputError, match=r"row 2.*date_order=mdy for 2025-01-02 or .*dmy for 2025-02-01"):
        read(table, since="2025-02-01")
    with pytest.raises(mzd.InputError, match=r"needed for instance\.resample.*date_order=mdy"):
        read(table, resample=1)
    assert read(table, since="2025-02-01", date_order="mdy").loads.sum() == 1
    assert read(table, since="2025-02-01", date_order="dmy").loads.sum() == 2


def test_other_dates_of_the_table_tell_the_order(read):
    instance = read(dated("01/02/2025", "12/02/2025", Delivery=["02/02/2025", "13/02/2025"]))
    assert times(instance) == ["2025-02-01 00:00:00", "2025-02-12 00:00:00"]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["13/01/2025", "01/14/2025"], "is not a date"),
        (["03/21", "03/22"], "Write it in full"),
        (["250321", "250322"], "Pickup Date has cells such as '250321'"),
        (["2025-02-30", "2025-03-01"], "row 2.*is not a date"),
        (["2025-03-01 25:00", "2025-03-01"], "row 2.*is not a date"),
        (["25/03/14", "25/03/15", "25/03/16"], "date_order=ymd for 2025-03-14"),
        (
            ["2025-11-03", "2025-12-03", "13/03/2025", "14/03/2025"],
            "may have exchanged their days and months",
        ),
    ],
)
def test_doubtful_dates_stop_only_what_needs_them(read, cells, cause):
    assert read(dated(*cells)).loads.sum() == len(cells)
    with pytest.raises(mzd.InputError, match=cause):
        read(dated(*cells), until="2030-01-01")


def test_the_pickup_is_chosen_among_other_dates(read):
    others = {"Booked": ["2025-01-05"], "Delivery Date": ["2025-01-09"], "Scheduled Pickup": ["2025-01-06"]}
    assert times(read(dated("2025-01-07", title="Actual Pickup", **others))) == ["2025-01-07 00:00:00"]
    table = dated("2025-01-07", title="Contract Expiry")
    assert read(table).pickups is None
    with pytest.raises(mzd.InputError, match=r"instance\.columns\.date=Contract Expiry"):
        read(table, since="2025-01-01")
    assert read(table, columns={"date": "Contract Expiry"}).pickups.days == 1


def test_a_weight_is_not_a_spreadsheets_date(read):
    assert read(dated(44000, 45100, title="Load Weight"), count_rows=True).pickups is None


def test_since_and_until_are_whole_days(read):
    table = dated("2023-12-31 23:59", "2024-01-01 00:00", "2024-12-31 23:59", "2025-01-01 00:00", "", "TBD")
    instance = read(table, since="2024-01-01", until=datetime.date(2024, 12, 31))
    assert (instance.loads.sum(), instance.pickups.days) == (2, 366)
    assert "kept 2 of 6 rows. Of those left out, 2 had no date" in notes(instance)
    with pytest.raises(mzd.InputError, match="The dates run from 2023-12-31 to 2025-01-01"):
        read(table, since="2026-01-01")
    with pytest.raises(mzd.InputError, match="year-month-day"):
        read(table, since=2024)


def test_a_place_outside_the_period_need_not_be_known(read):
    assert read(dated("2025-01-07") + "\nAtlantis;Mu;2024-01-07", since="2025-01-01").n_nodes == 2


def test_strays_and_gaps_are_pointed_out(read):
    march = [f"2025-03-{day:02}" for day in range(1, 29)]
    assert "period is 2025-03-01 to 2025-03-28: 28 days" in notes(read(dated(*march)))
    assert "a gap" not in notes(read(dated(*march)))
    assert "stray year. instance.until=2025-03-28" in notes(read(dated(*march, "2052-03-09")))
    assert "stray year. instance.since=2025-03-01" in notes(read(dated("1900-01-01", *march)))
    may = [day.replace("-03-", "-05-") for day in march]
    assert "gap of 33 days without loads, between 2025-03-28 and 2025-05-01" in notes(
        read(dated(*march, *may))
    )


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        (["2025-01", "2025-02", "2025-03"], 90),
        (["Jan 2025", "Feb 2025", "Mar 2025"], 90),
        (["2025-01-31", "2025-02-28", "2025-03-31"], 90),
        (["2025-01-01", "2025-04-01", "2025-07-01"], 273),
        (["2025-03-31", "2025-06-30", "2025-09-30"], 273),
        (["2025-W02", "2025-W03", "2025-W04"], 21),
    ],
)
def test_totals_cover_their_whole_month_or_week(read, cells, days):
    instance = read(dated(*cells, title="Period", Loads=[30, 40, 50]))
    assert (instance.loads.sum(), instance.pickups.days) == (120, days)
    assert "gap" not in notes(instance)


@pytest.mark.parametrize(
    ("title", "cells", "first_day", "days"),
    [
        ("Month", ["2025-01-15", "2025-02-15", "2025-03-15"], "2025-01-01", 90),
        ("Month", ["Jan-25", "Feb-25", "Mar-25"], "2025-01-01", 90),
        ("Year", ["2025-01-01"] * 3, "2025-01-01", 365),
        ("Date", ["2023-12-31", "2024-12-31", "2025-12-31"], "2023-01-01", 1096),
        ("Quarter", ["2025-1", "2025-Q2", "Q3 2025"], "2025-01-01", 273),
        ("Ship Week", ["202502", "202503", "202504"], "2025-01-06", 21),
        ("Week", ["2025-20", "2025-21", "22/2025"], "2025-05-12", 21),
        ("Week Ending", ["2025-01-12", "2025-01-19", "2025-01-26"], "2025-01-06", 21),
    ],
)
def test_the_title_tells_what_a_total_covers(read, title, cells, first_day, days):
    instance = read(dated(*cells, title=title, Loads=[30, 40, 50]))
    assert (str(instance.pickups.first_day), instance.pickups.days) == (first_day, days)
    assert instance.pickups.has_totals
    assert "gap" not in notes(instance)


@pytest.mark.parametrize(
    ("start", "end"),
    [("Period Start", "Period End"), ("From Date", "To Date"), ("First Ship Date", "Last Ship Date")],
)
def test_totals_run_from_their_start_to_their_end(read, start, end):
    table = dated(
        "2025-01-01", "2025-07-01", title=start, Loads=[9, 8], **{end: ["2025-06-30", "2025-12-31"]}
    )
    assert (read(table).pickups.days, read(table).pickups.has_totals) == (365, True)
    assert "gap" not in notes(read(table))
    assert read(table, since="2025-07-01").pickups.days == 184
    assert "cannot be split" in notes(read(table, until="2025-08-01"))


def test_the_start_and_end_of_a_trip_are_no_period(read):
    ends = {"End Date": ["2025-01-03", "2025-01-09"]}
    pickups = read(dated("2025-01-01", "2025-01-08", title="Start Date", Loads=[2, 1], **ends)).pickups
    assert (pickups.days, pickups.has_totals) == (8, False)


def test_one_date_beside_each_lanes_total_is_not_taken_for_its_period(read):
    table = f"From;To;Last Pickup;Loads\n{TULSA};{OMAHA};2025-12-20;100\n{OMAHA};{TULSA};2025-12-22;80"
    assert read(table).pickups is None
    assert "'instance.columns.date=Last Pickup'" in notes(read(table))
    assert read(table, columns={"date": "Last Pickup"}).pickups.days == 3


def test_year_month_and_day_in_columns_of_their_own(read):
    days = read(dated(2025, 25, title="Year", Month=[3, 4], Day=[30, 2]))
    assert times(days) == ["2025-03-30 00:00:00", "2025-04-02 00:00:00"]
    months = read(dated(2025, 2025, title="YEAR", MONTH=["Jan", "Feb"], Loads=[5, 7]), until="2025-01-31")
    assert (months.loads.sum(), months.pickups.days) == (5, 31)


def test_times_in_a_column_of_their_own(read):
    instance = read(
        dated(*["2025-03-21"] * 4, **{"Pickup Time": ["0800", "2 PM", "2025-03-21 14:30", "FCFS"]}),
        count_rows=True,
    )
    assert instance.pickups.hours.tolist() == [8, 14, 14.5, 0]
    assert "no time in 1 row" in notes(instance)


def test_a_cut_within_a_month_is_pointed_out(read):
    table = dated("2025-01", "2025-02", "2025-03", title="Month", Loads=[1, 2, 4])
    assert "cannot be split" in notes(read(table, since="2025-01-15"))
    assert "cannot be split" not in notes(read(table, since="2025-02-01", until="2025-02-28"))
