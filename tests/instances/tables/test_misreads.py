"""Tables that are easily read as another network, or refused although they are ordinary."""

import bz2
import gzip
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter

import mzd
from mzd.instances import statement_of
from mzd.instances.tables.messages import UnclearInputError
from mzd.study import only_run, problem_of, read_study

A, B, C = "Macon GA", "Salem OR", "Elko NV"
GA, OR, NV = "Macon, GA", "Salem, OR", "Elko, NV"


def lanes(instance):
    ends = zip(instance.origins, instance.destinations, strict=True)
    return {
        (instance.ids[i], instance.ids[j]): n for (i, j), n in zip(ends, instance.pair_loads, strict=True)
    }


@pytest.mark.parametrize(
    "text",
    [
        "From State,From City,To State,To City,Loads\nGA,Macon,OR,Salem,4\nOR,Salem,NV,Elko,3",
        f"Source,Origin Area,Dest Area,Loads\nFax,{A},{B},4\nWeb,{B},{C},3",
        f"From,To,Billing State,Loads\n{A},{B},MA,4\n{B},{C},TX,3",
        f"From,2025-01-01,To,2025-06-30\nShipper Point,Consignee Point,Loads\n{A},{B},4\n{B},{C},3",
        f"From,To,Loads\n(town),(town),(a year)\n{A},{B},4\n{B},{C},3\nTotal of 2 lanes,,7",
        ",Ship From,,Ship To,\nCity,State,City,State,Loads\nMacon,GA,Salem,OR,4\nSalem,OR,Elko,NV,3",
        json.dumps([{"row": {"from": A, "to": B, "loads": 4}}, {"row": {"from": B, "to": C, "loads": 3}}]),
        json.dumps([{"from": A, "to": B, "loads": 4, "note": "\ud83d"}, {"from": B, "to": C, "loads": 3}]),
        f'[{{"from":"{A}","to":"{B}","loads":4,"x":{"9" * 5000}}},{{"from":"{B}","to":"{C}","loads":3}}]',
        bz2.compress(f"From,To,Loads\n{A},{B},4\n{B},{C},3".encode(), 2),
    ],
    ids=lambda text: repr(text[:25]),
)
def test_an_ordinary_table_needs_no_settings(read, text):
    assert lanes(read(loads=text, hub_cost=1)) == {(GA, OR): 4, (OR, NV): 3}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'From,To,Loads\n{A},{B},4\n",{C},3\n",{B},2\n{B},{A},1', "lone quote"),
        (f"From,To,Loads\n{A},{B},4\n\nFrom,To,Rate\n{A},{B},900", "another table starts"),
        (f",{A},{B}\n{A},0,4\n{B},3,0\nMiles\n,{A},{B}\n{A},0,900\n{B},900,0", "another table starts"),
        (f"To / From,{A},{B}\n{A},0,4\n{B},3,0", "destinations may run down"),
        ("0,310,402\n606,0,750\n852,941,0", "matrix without labels"),
        ("From,From Country,To,Loads\nVancouver WA,Canada,Elko NV,3", "disagree"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(read, text, cause):
    with pytest.raises(mzd.InputError, match=cause):
        read(loads=text, hub_cost=1)


def test_counting_ids_never_drops_a_column_of_loads_unasked(read):
    text = f"Route ID,From,To,Loads\nR1,{A},{B},40\nR1,{A},{B},30\nR2,{B},{C},5"
    with pytest.raises(UnclearInputError, match="75 loads"):
        read(loads=text, hub_cost=1, count_distinct="Route ID")
    assert read(loads=text, hub_cost=1, count_distinct="Route ID", count_rows=True).pair_loads.sum() == 2


def test_sheets_that_could_hold_loads_are_asked_about_and_the_unread_are_named(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        for name, rows in {"East": [(A, B, 4)], "West": [(B, C, 3), (C, B, 2)]}.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate([("From", "To", "Loads"), *rows]):
                sheet.write_row(number, 0, row)
    with pytest.raises(UnclearInputError) as caught:
        mzd.read_tables(loads=path, hub_cost=1)
    read = [mzd.read_tables(loads=path, hub_cost=1, **own) for own, _ in caught.value.questions[0].choices]
    assert [one.pair_loads.sum() for one in read] == [5, 9, 4]
    assert f"Not read: {path}, sheet East." in statement_of(read[0])


@pytest.mark.parametrize(("wanted", "total"), [("02", 1), ("2", 2), ("002", 4), ("009", 8)])
def test_a_filter_tells_codes_apart_by_their_zeros(read, wanted, total):
    rows = [f"{code},{A},{B},{2**at}" for at, code in enumerate(["02", "2", "002", '="009"'])]
    instance = read(loads="\n".join(["Depot,From,To,Loads", *rows]), hub_cost=1, filter={"Depot": wanted})
    assert instance.pair_loads.sum() == total


@pytest.mark.parametrize(("wanted", "total"), [("ON", 1), ("[[NO, ON]]", 3), ("010", 4)])
@pytest.mark.filterwarnings("ignore:.*base 8")
def test_a_study_file_keeps_a_cell_as_typed(tmp_path, wanted, total):
    rows = [f"{code},{A},{B},{2**at}" for at, code in enumerate(["ON", "NO", "010", "8"])]
    (tmp_path / "loads.csv").write_text("\n".join(["Area,From,To,Loads", *rows]))
    lines = ["instance: tables", f"instance.loads: {tmp_path}/loads.csv", "instance.hub_cost: 1"]
    (path := tmp_path / "study.yaml").write_text(
        "\n  ".join(["grid:", *lines, f"instance.filter.Area: {wanted}"])
    )
    assert problem_of(only_run(read_study([f"study={path}"]))).instance.pair_loads.sum() == total


def test_a_column_of_times_serves_the_rows_whose_dates_have_none(read):
    cells = ["2025-03-03 07:15,", "2025-03-03,9:45", "2025-03-03,2:00-4:00 PM", "2025-03-03,11:00-1:00 PM"]
    text = "\n".join(["From,To,Ship Date,Ship Time", *(f"{A},{B},{own}" for own in cells)])
    assert sorted(read(loads=text, hub_cost=1).pickups.hours) == [7.25, 9.75, 11, 14]


def test_a_zip_prefix_that_does_not_exist_gets_a_note(read):
    instance = read(loads="From City,From State,From Zip3,To,Loads\nMacon,GA,000,Elko NV,3", hub_cost=1)
    assert any("do not exist" in note for note in instance.notes)


def test_a_sweep_and_a_pattern_match_the_same_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "~$a.csv"):
        Path(name).write_text(f"From,To,Loads\n{A},{B},4")
    for files in ("*.csv", "glob(*.csv)"):
        run = only_run(read_study(["instance=tables", f"instance.loads={files}", "instance.hub_cost=1"]))
        assert problem_of(run).instance.pair_loads.sum() == 4


def test_the_layouts_of_published_benchmarks_are_read(read, tmp_path):
    (path := tmp_path / "instance.txt").write_text("0 5 1\n2 0 0\n3 4 0\n0 10 20\n10 0 15\n20 15 0\n")
    assert mzd.read_cab(path).pair_loads.sum() == 15
    path.write_text("5\n0 0\n900 0\n0 700\n5 5\n70 9\n" + "1 2 3 4 5\n" * 5 + "70\n80\n90\n60\n50\n")
    assert mzd.read_ap(path).hub_costs.tolist() == [70, 80, 90, 60, 50]
    trips = "<NUMBER OF ZONES> 2\n<END OF METADATA>\n\nOrigin 1\n 1 : 0.0; 2 : 6.5;\n\nOrigin 2\n 1 : 3.0;\n"
    assert lanes(read("id,x,y\n1,0,0\n2,5,0", trips, hub_cost=1)) == {("1", "2"): 6.5, ("2", "1"): 3}


def _zip_that_understates(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_BZIP2) as archive:
        with archive.open("loads.csv", "w") as file:
            for _ in range(400):
                file.write(b"\n" * 1_000_000)
        archive.infolist()[0].file_size = 100


def _most_rows(path):
    numbers = pd.RangeIndex(2_990_000).astype(str)
    columns = {"Load ID": "L" + numbers, "From": A, "To": B, "Ship Date": "2025-03-04", "Note": numbers * 8}
    pd.DataFrame(columns).to_csv(path, index=False)


LARGE = {
    "keys": (
        lambda path: path.write_text(json.dumps([{"from": A, "to": B, f"k{n}": 1} for n in range(40_000)])),
        "40000",
    ),
    "blank": (lambda path: path.write_bytes(gzip.compress(b"From,To\n" + b"\n" * 290_000_000, 1)), "limit"),
    "zip": (_zip_that_understates, "limit"),
    "rows": (_most_rows, "2990000"),
}
CAPPED = """
import resource, sys, mzd
resource.setrlimit(resource.RLIMIT_DATA, (3 * 10**9,) * 2)
try:
    print(int(mzd.read_tables(loads=sys.argv[1], hub_cost=1).pair_loads.sum()))
except mzd.InputError as error:
    print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory needs Linux.")
@pytest.mark.parametrize("kind", LARGE)
def test_a_large_file_is_read_or_refused_within_3_gb(kind, tmp_path):
    write, expected = LARGE[kind]
    write(path := tmp_path / "loads")
    done = subprocess.run([sys.executable, "-c", CAPPED, path], capture_output=True, text=True, check=False)
    assert expected in done.stdout, done.stderr[-500:]
