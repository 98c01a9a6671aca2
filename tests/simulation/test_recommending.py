"""`mzd.recommend` and `mzd recommend`."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.browser import opened
from support.cases import some_slow
from support.studies import write

import mzd
from mzd.network.routing import Routing
from mzd.recommendation.options import contenders

SHORT = {"warm_up_days": 7, "days": 14}
WORDS = ("cluster=inline", *(f"simulation.{name}={value}" for name, value in SHORT.items()))


def random_problem(seed):
    draw = np.random.default_rng(seed)
    settings = {
        "direct_penalty": draw.choice([3, 1.1, None]),
        "max_lane": draw.choice([None, 450]),
        "max_circuity": draw.choice([None, 0.6]),
        "allocation": draw.choice(["single", "single", "multiple"]).item(),
        "hub_cost_scale": draw.choice([1, 0.1]).item(),
    }
    instance = mzd.random_instance(int(draw.integers(4, 9)), side=draw.uniform(300, 900), seed=seed)
    simulation = mzd.Simulation(
        period_days=instance.pair_loads.sum() / 15,
        night_cost=draw.choice([0, 1500]).item(),
        seed=seed,
        **SHORT,
    )
    return mzd.Problem(instance, mzd.Model(speed=50, **settings)), simulation


def mean_cost(problem, design, simulation, seeds):
    settings = (dataclasses.replace(simulation, seed=simulation.seed + seed) for seed in seeds)
    return np.mean([mzd.simulate(problem, design, one).measures["cost"] for one in settings])


@pytest.mark.parametrize("seed", some_slow(range(12), every=12))
def test_each_option_is_valid_and_has_the_cost_that_simulating_it_gives(seed):
    problem, simulation = random_problem(seed)
    found = mzd.recommend(problem, simulation)
    options = found.options
    assert found.design == found.designs[options["cost"].idxmin()]
    assert options["seeds"][0] == options["seeds"].max()
    assert found.designs.count(None) == 1
    assert len(set(found.designs)) == len(options)
    own = mzd.solve(problem, mzd.Tabu(effort=0.2)).design
    assert own is None or not len(own.hubs) or own in found.designs
    direct = options.iloc[found.designs.index(None)]
    for design, (_, row) in zip(found.designs, options.iterrows(), strict=True):
        assert design is None or mzd.evaluate(problem, design).valid
        assert row["cost"] == pytest.approx(mean_cost(problem, design, simulation, range(row["seeds"])))
        assert row["cost_of_hubs"] == pytest.approx(problem.hub_costs[row["hubs"]].sum())
        better = options.query("money <= @row.money and nights_per_period <= @row.nights_per_period")
        assert row["is_undominated"] == (len(better[["money", "nights_per_period"]].drop_duplicates()) == 1)
        if row["night_price"] > 0:
            both = [one["money"] + row["night_price"] * one["nights_per_period"] for one in (row, direct)]
            assert both[0] == pytest.approx(both[1])
    for name, design in (("chosen", found.design), ("point_to_point", None)):
        assert found.measures[name]["cost"] == pytest.approx(
            mean_cost(problem, design, simulation, range(1000, 1005))
        )


def test_a_steered_design_keeps_its_short_lanes_under_the_looser_model():
    problem = mzd.Problem(mzd.random_instance(12, side=700), mzd.Model(direct_penalty=3, hub_cost_scale=0.1))
    result = mzd.solve(problem, mzd.Steered(max_lane=250, max_local=80, hub_cost_scale=1, effort=0.1))
    assert result.status == "feasible"
    assert result.measures["lane_max"] <= 250
    assert result.measures["hub_cost"] == pytest.approx(problem.hub_costs[result.design.hubs].sum())
    assert max(map(len, Routing(problem, result.design).routes)) > 2


def test_the_race_drops_only_what_is_clearly_dearer():
    draw, means = np.random.default_rng(0), {"a": 100, "b": 100.2, "c": 120}
    kept = []
    for _ in range(200):
        effects = draw.normal(0, 30, 4)
        rows = [
            (name, seed, mean + effects[seed] + draw.normal())
            for name, mean in means.items()
            for seed in range(4)
        ]
        kept += contenders(pd.DataFrame(rows, columns=["option", "seed", "cost"]), pd.Index(means), 8)
    assert kept.count("a") >= 190
    assert "c" not in kept


@pytest.fixture
def plan(cli):
    write("nodes.csv", "id,x,y\n<b>A</b>,0,0\n=B,250,10\n<b>C</b>,500,0\nD,750,10")
    write("loads.csv", "origin,destination,loads\n<b>A</b>,D,900\nD,<b>A</b>,800\n=B,D,300")
    tables = (
        "instance=tables",
        "instance.nodes=nodes.csv",
        "instance.loads=loads.csv",
        "instance.hub_cost=9000",
    )
    cli(
        "solve",
        *tables,
        "model=us_trucking",
        "model.direct_penalty=3",
        "simulation.period_days=100",
        "output=plan",
    )


@pytest.mark.slow
def test_the_winner_is_a_plan_whose_page_opens_with_the_answer(cli, plan):
    words = ("recommend", "plan", *WORDS, "simulation=us_fleet", "simulation.currency=EUR")
    out = cli(*words, "simulation.night_cost=900").out
    folder = Path("plan/recommended")
    simulated = json.loads((folder / "simulation/summary.json").read_text())
    saving = float(f"{-simulated['difference']['cost']:.4g}")
    hubs = len(pd.read_csv(folder / "hubs.csv"))
    sentence = (
        f"Build these {hubs} hubs, which save {saving:,.0f} EUR in 100 days if a night away costs 900 EUR."
    )
    assert sentence in out
    assert "The design is valid" in cli("check", folder).out
    for name in ("index.html", "simulation/index.html"):
        with opened(folder / name) as page:
            page.set_viewport_size({"width": 360, "height": 700})
            assert page.evaluate("document.documentElement.scrollWidth") <= 360
            assert page.locator("img, table").first.evaluate("one => one.tagName") == "IMG"
            assert "<b>C</b>" in page.inner_text("body")
            assert "period of 100 days" in page.inner_text("body")
            assert name != "index.html" or page.inner_text("body").startswith(sentence)
    assert f"-{saving:,.0f} EUR" in out
    assert openpyxl.load_workbook(folder / "plan.xlsx")["overview"]["A2"].value == sentence
    cli("simulate", folder)
    assert json.loads((folder / "simulation/summary.json").read_text())["relays"] == simulated["relays"]
    run_id = pd.read_csv(folder / "options.csv", dtype=str)["run_id"].dropna().iloc[-1]
    cli("plan", folder / "study", run_id, "output=other")

    parts = set(folder.glob("study/**/parts/*"))
    assert sentence in cli(*words, "simulation.night_cost=900").out
    assert set(folder.glob("study/**/parts/*")) == parts
    assert "Do not build relays" in cli(*words).out
    assert json.loads((folder / "summary.json").read_text())["n_hubs"] == 0
    assert not list(folder.glob("e*-*"))


def test_a_recommendation_overwrites_nothing_of_the_users(cli, plan):
    write("mine/index.html", "mine")
    assert "did not write" in cli("recommend", "plan", "output=mine", expect=2).err
    assert "would replace the plan" in cli("recommend", "plan", "output=plan", expect=2).err
    assert "is not a plan" in cli("recommend", "mine", expect=2).err


def test_the_workbook_opens_with_the_simulated_figures_unless_it_was_edited(cli, plan):
    cli("simulate", "plan", *WORDS, "simulation.seed=0")
    simulated = json.loads(Path("plan/simulation/summary.json").read_text())
    book = openpyxl.load_workbook("plan/plan.xlsx")
    first = next(row[:3] for row in book["overview"].values if isinstance(row[1], float | int))
    assert first == (
        "Cost",
        *(pytest.approx(simulated[side]["cost"]) for side in ("point_to_point", "relays")),
    )
    book["overview"]["H1"] = "mine"
    book.save("plan/plan.xlsx")
    assert "does not show this simulation" in cli("simulate", "plan", *WORDS, "simulation.seed=1").err
    assert openpyxl.load_workbook("plan/plan.xlsx")["overview"]["H1"].value == "mine"


@pytest.mark.parametrize("swing", [0, 0.5])
def test_weeks_that_vary_more_than_chance_get_a_caution(swing):
    draw = np.random.default_rng(1)
    days = np.repeat(np.arange(140), draw.poisson(8 * (1 + swing * np.sin(np.arange(140) / 9))))
    loads = pd.DataFrame(
        {"origin": "a", "destination": "b", "date": pd.Timestamp("2025-01-06") + pd.to_timedelta(days, "D")}
    )
    nodes = pd.DataFrame({"id": ["a", "b"], "x": [0, 200], "y": [0, 0]})
    problem = mzd.Problem(mzd.read_tables(nodes, loads, hub_cost=1), mzd.Model(speed=50))
    for arrivals in ("random", "dates"):
        notes = mzd.simulate(problem, None, mzd.Simulation(arrivals=arrivals, **SHORT)).notes
        assert any("weeks vary" in note for note in notes) == (swing > 0 and arrivals == "random")


@pytest.mark.slow
def test_a_report_takes_the_design_without_hubs_for_the_baseline(cli):
    network = (
        "instance.n_nodes=6",
        "instance.side=700",
        "model.speed=50",
        "model.max_lane=275",
        "cluster=inline",
    )
    cli("run", *network, "model.max_local=100", "model.direct_penalty=1,4", "output=study")
    cli("simulate", "study", *WORDS, "simulation.period_days=20")
    relays = mzd.load_simulations("study").query("n_hubs > 0")
    cli("report", "study")
    table = pd.read_csv("study/report/tables/simulated.csv")
    for name in ("sim.cost_ratio", "sim.night_price"):
        assert table[name].tolist() == pytest.approx(relays[name].tolist())
