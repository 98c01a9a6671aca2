import json
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support.browser import opened
from support.studies import stored

from mzd.common.spreadsheets import guarded, unguarded
from mzd.plan.overview import _verdict

NAMES = ["=SUM(1)", "</script><img src=x onerror=alert(1)>", "{=1}", "007", "$\\oops$"]
DIRECT = (
    "instance.n_nodes=12",
    "model.max_local=30",
    "model.max_lane=60",
    "model.direct_penalty=2",
    "model.max_imbalance=0.3",
)


@pytest.fixture
def islands(cli):
    """Five places in a row across the date line, with names that could pass for code."""
    pd.DataFrame({"id": NAMES, "lat": -17.0, "lon": [177, 178, 179.5, -179, -178]}).to_csv(
        "n.csv", index=False
    )
    pd.DataFrame({"from": [NAMES[0], NAMES[1]], "to": [NAMES[4], NAMES[3]], "loads": [5, 2]}).to_csv(
        "l.csv", index=False
    )
    return (
        "instance=tables",
        "instance.nodes=n.csv",
        "instance.loads=l.csv",
        "instance.hub_cost=50",
        "model.max_local=70",
        "model.max_lane=100",
    )


def summary(folder="outputs/plan"):
    return json.loads(Path(folder, "summary.json").read_text())


def printed_cost(out):
    return float(re.search(r"^Cost +([\d,.]+)", out, re.MULTILINE)[1].replace(",", ""))


def test_the_tables_add_up_and_read_back_to_the_same_cost(cli):
    out = cli("solve", *DIRECT).out
    assert all(phrase in out for phrase in ("Read 12 nodes", "Lower bound", "without relays"))
    row, (hubs, lanes, routes) = (
        summary(),
        (pd.read_csv(f"outputs/plan/{name}.csv") for name in ("hubs", "lanes", "routes")),
    )
    assert set(routes["mode"]) == {"relay", "direct"}
    assert hubs["hub_cost"].sum() + routes["cost"].sum() == pytest.approx(row["objective"])
    assert (lanes["loads"] * lanes["distance"]).sum() == pytest.approx(row["lane_cost"])
    for settings in (DIRECT, DIRECT[:1], ()):
        assert printed_cost(cli("check", "outputs/plan", *settings).out) == pytest.approx(
            row["objective"], abs=0.01
        )


def test_check_lists_each_broken_limit(cli, islands):
    pd.DataFrame({"Node": NAMES, "Hub": [NAMES[2], NAMES[2], NAMES[2], NAMES[2], ""]}).to_csv(
        "zones.csv", index=False
    )
    out = cli("check", "zones.csv", *islands, expect=1).out
    assert "max_local=70 is passed (3)" in out
    assert "loads are not relayed, and there is no direct_penalty (1)" in out
    cli("check", "zones.csv", *islands, "model.max_local=200", "model.direct_penalty=2")
    Path("zones.csv").write_text("node,hub\n007,Atlantis\n")
    assert "row 2, column hub: 'Atlantis' is not a place" in cli("check", "zones.csv", *islands, expect=2).err


def test_without_a_design_only_the_summary_is_left(cli, islands):
    cli("solve", *islands)
    assert "cut off" in cli("solve", *islands, "model.max_lane=10", expect=1).out
    assert [path.name for path in Path("outputs/plan").iterdir()] == ["summary.json"]
    assert (summary()["status"], summary()["objective"]) == ("infeasible", None)


def test_a_plan_never_overwrites_the_users_files(cli):
    Path("lanes.csv").write_text("mine")
    assert "would overwrite" in cli("solve", "output=.", expect=2).err
    assert Path("lanes.csv").read_text() == "mine"
    cli("solve", "instance.n_nodes=4")
    Path("outputs/plan/zones.csv").write_text("edited")
    assert "had edited" in cli("solve", "instance.n_nodes=4").out
    assert [path.read_text() for path in Path("outputs/plan").glob("edited-*/*")] == ["edited"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "words", [("instance.n_nodes=1",), ("instance.density=0",), ("model.direct_penalty=0",)]
)
def test_empty_designs_can_be_drawn(cli, words):
    cli("solve", *words)
    assert (summary()["objective"], Path("outputs/plan/map.png").exists()) == (0, True)


@pytest.mark.slow
def test_names_stay_text_and_the_map_answers(cli, islands):
    cli("solve", *islands)
    cells = [
        cell for sheet in openpyxl.load_workbook("outputs/plan/plan.xlsx") for row in sheet for cell in row
    ]
    assert set(NAMES) <= {cell.value for cell in cells}
    assert all(cell.data_type != "f" for cell in cells)
    assert pd.read_csv("outputs/plan/zones.csv")["node"][0] == "'=SUM(1)"
    assert printed_cost(cli("check", "outputs/plan").out) == pytest.approx(summary()["objective"], abs=0.01)
    with opened("outputs/plan/map.html") as page:
        page.hover("[data-node='1']")
        assert NAMES[1] in page.inner_text("#tip")
        page.click("[data-node='0']")
        page.click("#loads button")
        assert f"Relayed at {', '.join(NAMES[1:4])}." in page.inner_text("#story")
        assert len(page.get_attribute("#route", "points").split()) == 5


@pytest.mark.slow
def test_geojson_is_longitude_first_and_cut_at_the_date_line(cli, islands):
    cli("solve", *islands)
    features = json.loads(Path("outputs/plan/network.geojson").read_text())["features"]
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [177, -17]}
    assert features[-1]["geometry"]["coordinates"] == [[[179.5, -17], [180, -17]], [[-180, -17], [-179, -17]]]


def test_a_run_of_a_study_opens_as_a_plan_with_a_labelled_layout(cli):
    Path("cab.txt").write_text("3\n0 1 1\n1 0 1\n1 1 0\n0 3 4\n3 0 5\n4 5 0\n")
    cli("run", "instance=cab", "instance.path=cab.txt", "cluster=inline", "output=study")
    Path("cab.txt").rename("moved.txt")
    cli("plan", "study", stored()["run_id"].item(), "instance.path=moved.txt", "output=plan")
    assert summary("plan")["objective"] == stored()["objective"].item() == 24
    assert "not a map" in Path("plan/map.html").read_text()


@pytest.mark.parametrize("text", ["=1", "'=1", "''@x", "-5", "+a", "'plain", "\t=1", " =1", ""])
def test_guarding_text_can_be_undone(text):
    assert unguarded(guarded(text)) == text
    assert text == "-5" or not guarded(text).lstrip().startswith(tuple("=+-@"))


@pytest.mark.slow
def test_a_plan_with_several_hubs_a_node_is_checked_at_its_own_cost(cli):
    settings = ("model.allocation=multiple", "model.zone_capacity=250", "model.imbalance_weight=5")
    out = cli(
        "solve",
        *DIRECT[:3],
        *settings,
        "model.speed=50",
        "instance.density=0.6",
        "solver=tabu",
        "output=plan",
    ).out
    assert "Drivers and customers" in out
    routes, summary = pd.read_csv("plan/routes.csv"), json.loads(Path("plan/summary.json").read_text())
    assert routes.groupby("origin")["first_hub"].nunique().max() > 1
    assert routes.groupby("first_hub")["loads"].sum().max() <= 250
    out = cli("check", "plan").out
    assert f"{summary['objective']:,.2f}" in out
    assert "routes.csv gives each pair's mode, first hub" in out


def test_the_workbook_says_that_the_solver_failed_although_there_is_a_gap():
    summary = {"objective": 100.0, "bound": 90.0}
    assert _verdict(summary | {"status": "crashed"}).startswith("The solver failed")
    assert _verdict(summary | {"status": "optimal"}) == _verdict(summary | {"status": "feasible"})
    assert "10.00% lower" in _verdict(summary | {"status": "crashed"})
