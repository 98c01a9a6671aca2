"""JSON, packed files, and several files or sheets as one table."""

import bz2
import functools
import gzip
import io
import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from support.networks import flows, notes

import mzd
from mzd.instances import files

CSV = "From,To,Loads\nReno NV,Boise ID,5\n"
PAIR = "Reno, NV", "Boise, ID"
RECORD = {"origin": "Reno, NV", "destination": "Boise, ID", "loads": 5}


@pytest.fixture
def read(read):
    return functools.partial(read, None, hub_cost=500)


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(*sheets):
    with pd.ExcelWriter(buffer := io.BytesIO()) as writer:
        for sheet in sheets:
            pd.DataFrame([RECORD]).to_excel(writer, sheet_name=sheet, index=False)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORD),
        json.dumps({"meta": {"count": 1}, "result": {"items": [RECORD]}}),
        json.dumps({"nodes": [{"id": "x"}], "loads": [RECORD]}),
        json.dumps({title: [value] for title, value in RECORD.items()}),
        json.dumps([list(RECORD), list(RECORD.values())]),
        json.dumps(
            [{"from": {"city": "Reno", "state": "NV"}, "to": {"city": "Boise", "state": "ID"}, "loads": 5}]
        ),
        json.dumps([RECORD | {"stops": [{"city": "Elko"}, {"city": "Ely"}]}]),
        f"{json.dumps(RECORD | {'loads': 2.5})}\n\n" * 2,
        gzip.compress(json.dumps([RECORD]).encode("utf-16")),
        json.dumps({"page1": [RECORD | {"loads": 2}], "page2": [RECORD | {"loads": 3}]}),
        json.dumps([{"page": page, "results": [RECORD | {"loads": 2.5}]} for page in (1, 2)]),
        bz2.compress(CSV.encode()),
        zipped(**{"export/lanes.csv": CSV, "__MACOSX/._lanes.csv": b"\0\5", "README.txt": "Lanes\nof 2025"}),
        zipped(**{"lanes.xlsx": workbook("Sheet1")}),
        "[From],[To],[Loads]\nReno NV,Boise ID,5\n",
    ],
    ids=lambda _: "form",
)
def test_forms_of_one_table(read, content):
    assert flows(
        read(
            content,
            columns={"origin": "From", "destination": "To", "loads": "Loads"}
            if content[:2] == "[F"
            else None,
        )
    ) == {PAIR: 5}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f'{json.dumps(RECORD)}\n{{"origin": ', "line 2: this is not valid JSON"),
        (json.dumps([RECORD, RECORD | {"loads": "many"}]), "row 2, column loads"),
        (json.dumps({"a": [RECORD], "b": [RECORD]}), "has the lists a, b"),
        ("[]", "holds no records"),
        ("[" * 100_000, "nested too deeply"),
        (gzip.compress(CSV.encode())[:-9], "damaged"),
        (zipped(**{"inner.zip": zipped(**{"a.csv": CSV})}), "within a zip file"),
        (workbook("Actual", "Forecast"), r"instance\.loads_sheet=\[Actual,Forecast\]"),
        (zipped(**{"lanes.csv": CSV, "lanes copy.csv": CSV}), "could each hold"),
        ("KIND,STATE,PROV,VALUE\n1,OK,XA,100\n1,OK,XO,101\n", "likeliest first, .*KIND"),
    ],
    ids=lambda _: "case",
)
def test_what_cannot_be_read_is_named(read, content, cause):
    with pytest.raises(mzd.InputError, match=cause):
        read(content)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda content: zipped(**{"a.csv": content})])
def test_the_limit_is_on_the_unpacked_size(read, monkeypatch, pack):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(mzd.InputError, match="holds more than the limit"):
        read(pack((CSV + "\n" * 10_000).encode()))


def test_months_are_joined_and_other_sheets_when_named(read):
    assert flows(instance := read(workbook("Jan 25", "Feb 25", "Mar 25", "Total"))) == {PAIR: 15}
    assert "read as one table" in notes(instance)
    assert flows(read(zipped(**{"loads_2025-01.csv": CSV, "loads_2025-02.csv": CSV}))) == {PAIR: 10}
    book = workbook("East", "West", "Draft")
    assert (
        flows(read(book, loads_sheet=["east", "West"])) == flows(read(book, loads_sheet="*st")) == {PAIR: 10}
    )


def test_parts_beside_the_one_called_loads_are_asked_about(read):
    for content, other in (
        (workbook("Loads", "Loads (2)"), "Loads (2)"),
        (zipped(**{"loads.csv": CSV, "more.csv": CSV, "nodes.csv": "id\nA"}), "more.csv"),
    ):
        with pytest.raises(mzd.InputError, match="could each hold the loads"):
            read(content)
        assert flows(instance := read(content, loads_sheet="loads")) == {PAIR: 5}
        assert other in instance.provenance.unread[0]


def test_a_fault_names_its_own_file(tmp_path):
    (first := tmp_path / "a.csv").write_text(CSV)
    (second := tmp_path / "b.csv").write_text("Dest;Orig;Trips\nReno NV;Elko NV;2\n;Elko NV;1\n")
    with pytest.raises(mzd.InputError, match=r"b\.csv, row 3, column Dest: the place is missing"):
        mzd.read_tables(loads=[first, second], hub_cost=1)
    with pytest.raises(mzd.InputError, match="count twice"):
        mzd.read_tables(loads=[first, tmp_path / "." / "a.csv"], hub_cost=1)


def test_a_filter_may_empty_one_of_several_files(tmp_path):
    for name, mode in (("a", "truck"), ("b", "rail")):
        (tmp_path / f"{name}.csv").write_text(f"From,To,Loads,Mode\nReno NV,Boise ID,5,{mode}\n")
    assert flows(mzd.read_tables(loads=tmp_path / "?.csv", hub_cost=1, filter={"mode": "truck"})) == {PAIR: 5}


@pytest.mark.slow
def test_a_study_follows_the_files_of_a_list_or_a_pattern(cli):
    for name in ("m 1.csv", "m 2.csv"):
        Path(name).write_text("From,To,Jan,Feb\nReno NV,Boise ID,2,3\n")
    words = "instance=tables", "instance.hub_cost=1", "instance.columns.loads=[Jan,Feb]"
    study = "run", *words, "cluster=inline", "output=study"
    assert "10 truckloads" in cli("solve", *words, "instance.loads=[m 1.csv,m 2.csv]", "output=plan").out
    assert "10 truckloads" in cli("check", "plan").out
    cli(*study, "instance.loads=[m 1.csv,m 2.csv]")
    assert "1 done" in cli(*study, "instance.loads=m*.csv").out
    Path("m 3.csv").write_text("From,To,Jan,Feb\nReno NV,Boise ID,2,3\n")
    assert "0 done" in cli(*study, "instance.loads=m*.csv").out
    costs = mzd.load_results("study")["point_to_point_cost"]
    assert costs.max() / costs.min() == pytest.approx(3 / 2)
