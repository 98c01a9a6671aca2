"""What was read, and the plan as it is handed on."""

import json
from pathlib import Path

import openpyxl
import pytest

NODES = "id,lat,lon\nBoise,43.62,-116.20\nReno,39.53,-119.81\nOgden,41.22,-111.97\nElko,40.83,-115.76\n"
LOADS = "From,To,Loads,Trailer\nBoise,Reno,8,V\nReno,Ogden,5,V\nVale,Elko,87,V\n"
WORDS = (
    *("solve", "instance=tables", "instance.nodes=n.csv", "instance.loads=l.csv", "instance.hub_cost=50"),
    *("instance.drop_unknown=true", "model.max_local=10", "model.max_lane=250"),
)


@pytest.fixture(autouse=True)
def tables(cli):
    Path("n.csv").write_text(NODES)
    Path("l.csv").write_text(LOADS)


@pytest.mark.slow
def test_a_dry_run_gives_the_account_and_solves_nothing(cli):
    out = cli(*WORDS, "--dry-run").out
    for phrase in ("From: origin", "Not used: Trailer", "4 nodes, 2 pairs and 13 truckloads", "Vale (87)"):
        assert phrase in out
    least = float(out.partition("max_local=10, max_lane=")[2].split()[0])
    assert not Path("outputs/plan/summary.json").exists()
    cli(*WORDS[:-1], f"model.max_lane={least}")
    cli(*WORDS[:-1], f"model.max_lane={least - 0.1}", expect=1)


def test_every_summary_says_what_was_left_out(cli):
    cli(*WORDS)
    summary = json.loads(Path("outputs/plan/summary.json").read_text())
    assert (summary["total_loads"], summary["loads_left_out"]) == (13, 87)
    assert "Vale" in " ".join(summary["notes"])
    for name in ("map.html", "network.geojson"):
        assert "Vale" in Path("outputs/plan", name).read_text()
    first_page = openpyxl.load_workbook("outputs/plan/plan.xlsx").active
    assert "87 of 100 loads" in first_page["A3"].value
    assert "Vale" in first_page["A3"].value


@pytest.mark.slow
def test_the_workbook_opens_on_words_and_its_tables_have_filters(cli):
    cli(*WORDS)
    book = openpyxl.load_workbook("outputs/plan/plan.xlsx")
    rows = {row[0]: row[1:] for row in book.active.iter_rows(values_only=True)}
    assert rows["Operating cost"][0] == pytest.approx(
        json.loads(Path("outputs/plan/summary.json").read_text())["objective"]
    )
    without, with_relays, unit = rows["The longest trip"][:3]
    assert (without > 400, with_relays <= 250, unit) == (True, True, "miles")
    assert all(book[name].auto_filter.ref for name in ("hubs", "zones", "lanes", "routes"))
    assert {"name", "lat", "lon"} <= {cell.value for cell in book["hubs"][1]}
