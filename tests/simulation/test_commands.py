"""`mzd simulate` on a plan and on a study."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support.browser import opened
from support.studies import stored, write

import mzd
from mzd import analysis
from mzd.simulation import MEASURES, REVISION, night_prices

NETWORK = (
    "instance.n_nodes=8",
    "instance.side=600",
    "model.max_local=120",
    "model.max_lane=275",
    "cluster=inline",
)
SHORT = {"period_days": 20, "warm_up_days": 2, "days": 7}
WORDS = tuple(f"simulation.{name}={value}" for name, value in SHORT.items())


def problem_of(seed=0, **more):
    model = mzd.Model(**{"max_local": 120, "max_lane": 275, "speed": 50, "direct_penalty": 3} | more)
    return mzd.Problem(mzd.random_instance(8, side=600, seed=seed), model)


def summary():
    return json.loads(Path("plan/simulation/summary.json").read_text())


@pytest.mark.parametrize("allocation", ["single", pytest.param("multiple", marks=pytest.mark.slow)])
def test_a_plan_is_set_beside_point_to_point_on_the_same_loads(cli, allocation):
    cli(
        "solve", *NETWORK, "model.direct_penalty=3", f"model.allocation={allocation}", "output=plan", WORDS[1]
    )
    assert "add model.speed" in cli("simulate", "plan", expect=2).err
    assert "add simulation.period_days" in cli("simulate", "plan", "model.speed=50", expect=2).err
    out = cli("simulate", "plan", "model.speed=50", WORDS[0], WORDS[2]).out
    problem = problem_of(allocation=allocation)
    means = {}
    for system, design in (("relays", mzd.solve(problem).design), ("point_to_point", None)):
        results = (mzd.simulate(problem, design, mzd.Simulation(seed=seed, **SHORT)) for seed in range(5))
        means[system] = pd.DataFrame(result.measures for result in results).mean()
        assert summary()[system] == pytest.approx(means[system].to_dict())
        low, high = summary()["intervals"][system]["cost"]
        assert low < means[system]["cost"] < high
    extra = means["relays"] - means["point_to_point"]
    assert summary()["night_price"] == pytest.approx(-extra["cost"] / (extra["nights_away"] * 20 / 7))
    assert f"{extra['cost'] / means['point_to_point']['cost']:.1%}, more than point to point" in out
    assert pd.read_csv("plan/simulation/links.csv")["empty_distance"].sum() == pytest.approx(
        means["relays"]["empty_distance"]
    )
    assert 0 < pd.read_csv("plan/simulation/hubs.csv")["drivers"].sum() <= means["relays"]["drivers"] + 1e-9

    cli("solve", *NETWORK, "model.direct_penalty=1", "output=plan")
    assert [path.parent.name[:8] for path in Path("plan").rglob("simulation")] == ["earlier-"]
    assert "relays no load" in cli("simulate", "plan", "model.speed=50", "simulation.seed=1", *WORDS).out
    assert summary()["relays"] == summary()["point_to_point"]


@pytest.mark.slow
def test_the_page_opens_offline_and_names_stay_text(cli):
    names = ["=1+1", "<img src=x onerror=alert(1)>", "$\\bad{"]
    pd.DataFrame({"id": names, "x": [0, 200, 400], "y": [0, 30, 0]}).to_csv("nodes.csv", index=False)
    pd.DataFrame({"origin": names[::2], "destination": names[::-2], "loads": [60, 40]}).to_csv(
        "loads.csv", index=False
    )
    tables = (
        "instance=tables",
        "instance.nodes=nodes.csv",
        "instance.loads=loads.csv",
        "instance.hub_cost=10",
    )
    cli("solve", *tables, "model=us_trucking", "model.max_local=0", "model.max_lane=210", "output=plan")
    assert "model.shift_hours=9" in cli("simulate", "plan", "simulation=eu", *WORDS).out
    with opened("plan/simulation/index.html") as page:
        assert all(name in page.inner_text("body") for name in names)
        assert (
            page.locator("img").evaluate_all("images => images.map(image => image.naturalWidth > 500)")
            == [True] * 2
        )
    moves = pd.read_csv("plan/simulation/point_to_point_moves.csv")
    assert set(moves["origin"]) == {"'=1+1", names[2]}
    assert (moves["end"] - moves["start"]).max() == pytest.approx(4.5)


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        (("simulation.volum=2",), "Did you mean 'simulation.volume'"),
        (("simulation.on_time=95",), "write 75% as 0.75"),
        (("simulation.volume=1,2",), "takes one value for a plan"),
        (("simulation=asia",), "The options are default, eu"),
        (("--only", "solver=tabu"), "is a plan"),
    ],
)
def test_mistakes_are_named(cli, words, phrase):
    write("plan/summary.json", "{}")
    assert phrase in cli("simulate", "plan", *words, expect=2).err
    assert "neither a plan nor a study" in cli("simulate", "nothing", expect=2).err


@pytest.mark.slow
def test_thin_loads_and_loads_that_only_relays_carry_are_pointed_out(cli):
    write("nodes.csv", "id,x,y\nA,0,0\nB,200,0")
    write("loads.csv", "origin,destination,loads\nA,B,30\nA,A,10\nB,B,10")
    tables = (
        "instance=tables",
        "instance.nodes=nodes.csv",
        "instance.loads=loads.csv",
        "instance.hub_cost=10",
    )
    cli("solve", *tables, "model=us_trucking", "model.n_hubs=1", "output=plan")
    assert "more loads here" in cli("simulate", "plan", *WORDS).out
    assert "0.03 times the plan's loads" in cli("simulate", "plan", *WORDS, "simulation.volume=0.03").out
    assert pd.read_csv("plan/simulation/seeds.csv")["loads"].min() == 0
    cli("simulate", "plan", *WORDS, "model.max_local=5")
    assert "breaks a limit" in Path("plan/simulation/index.html").read_text()


def test_the_price_of_a_night():
    relays = pd.DataFrame({"cost": [144, 104, 165, 153], "nights_per_period": [2, 2, 5, 9]})
    relays["cost_of_nights"] = 7 * relays["nights_per_period"]
    prices = night_prices(relays, {"cost": 135, "cost_of_nights": 35, "nights_per_period": 5})
    assert prices.tolist() == pytest.approx([10, 0, float("nan"), float("nan")], nan_ok=True)


@pytest.mark.parametrize("cluster", ["inline", pytest.param("local", marks=pytest.mark.slow)])
def test_a_study_shares_simulations_and_baselines_and_resumes(cli, cluster):
    grid = (
        "instance.seed=0,1",
        "model.speed=50",
        "model.direct_penalty=3",
        "model.hub_cost_scale=0.5,2",
        "solver=exact,milp",
    )
    cli("run", *NETWORK, *grid, "output=study", *WORDS)
    runs = stored()
    words = ("simulate", "study", "simulation.volume=1,2", f"cluster={cluster}")
    assert "6 simulations, 0 done" in cli(*words, "--only", "instance.seed=0").out
    assert "12 simulations, 6 done" in cli(*words).out
    assert "12 simulations, 12 done" in cli(*words).out
    table = mzd.load_simulations("study")
    pd.testing.assert_frame_equal(stored(), runs)
    pd.testing.assert_frame_equal(pd.read_parquet("study/simulations.parquet"), table)
    assert len(table) == 2 * len(runs)
    assert set(runs.columns) < set(table.columns)
    row = table.query(
        "`instance.seed` == 1 and `simulation.volume` == 2 and `model.hub_cost_scale` == 2"
    ).iloc[0]
    for prefix, design in (("sim.", mzd.load_design("study", row["run_id"])), ("sim.point_to_point.", None)):
        measures = mzd.simulate(
            problem_of(1, hub_cost_scale=2), design, mzd.Simulation(volume=2, **SHORT)
        ).measures
        assert {name: row[prefix + name] for name in MEASURES} == measures

    assert analysis.axes(table) == ["model.hub_cost_scale", "simulation.volume"]
    effect = analysis.effect(table, "simulation.volume", "sim.loads").query("solver == 'exact'")
    assert effect["mean"].tolist() == table.groupby("simulation.volume")["sim.loads"].mean().tolist()
    assert "The outcomes of 8 runs" in " ".join(analysis.findings(table)["text"])


@pytest.mark.slow
def test_a_failure_is_a_row_and_the_report_shows_the_rest(cli):
    cli(
        "run",
        *NETWORK,
        "model.max_local=1",
        "model.direct_penalty=3,null",
        "model.max_lane=1,600",
        "output=study",
    )
    words = ("simulate", "study", "cluster=inline", "model.speed=50", "simulation.tour_days=0.1,14", *WORDS)
    out = cli(*words, expect=1).out
    assert "No driver can take a load" in out
    assert "Left out: 1 run without a valid design" in out
    assert ", 0 to make" in cli(*words, expect=1).out
    assert ", 4 to make" in cli(*words, "--retry-failed", expect=1).out
    table = mzd.load_simulations("study")
    assert table.groupby("simulation.tour_days")["sim.status"].unique().map(list).tolist() == [
        ["error"],
        ["simulated"],
    ]
    assert set(table["model.speed"]) == {50}
    for page in (Path(cli("report", "study").out.strip()), mzd.write_report(table, "other")):
        assert "2 simulations or their baselines failed" in page.read_text()
        assert "Relays beside point to point" in page.read_text()


def test_a_study_of_format_1_can_be_simulated_and_stays_as_it_is(cli):
    shutil.copytree(Path(__file__).parents[1] / "released" / "format_1", ".", dirs_exist_ok=True)
    files = {path: path.read_bytes() for path in Path("study").rglob("*") if path.is_file()}
    assert mzd.load_simulations("study").empty
    cli("simulate", "study", "cluster=inline", "model.speed=10", *WORDS)
    assert len(mzd.load_simulations("study")["sim.cost"].dropna()) == stored()["gap"].count()
    assert {path: path.read_bytes() for path in files} == files


def test_a_revision_keeps_its_answer():
    """If this fails because a dispatcher has changed, raise REVISION and then put the new answers here."""
    problem = problem_of()
    designs = mzd.Design.nearest(problem, range(8)), None
    costs = [
        mzd.simulate(
            mzd.Problem(problem.instance, mzd.Model(speed=50)), one, mzd.Simulation(period_days=20)
        ).measures["cost"]
        for one in designs
    ]
    assert (REVISION, costs) == (2, pytest.approx([147975.78, 86521.47]))


@pytest.mark.slow
def test_a_simulation_that_several_runs_share_counts_once(cli):
    network = "instance.n_nodes=6", "instance.side=400", "model.speed=50", "cluster=inline"
    cli("run", *network, "solver=tabu", "solver.seed=range(3)", "output=study")
    cli("simulate", "study", "cluster=inline", *WORDS, "simulation.seed=0")
    simulations = mzd.load_simulations("study")
    assert (len(simulations), simulations["simulation_id"].nunique()) == (3, 1)
    assert "of 1 simulation of" in " ".join(analysis.findings(simulations)["text"])
