"""A plan on other loads, given hubs, and loads that are drawn again."""

import itertools
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.networks import flows, notes
from support.problems import random_problem

import mzd
from mzd.maps.layout import lay_out
from mzd.network.completion import complete_zones

# Places on a line, so that every cost can be worked out by hand.
AT = {"A": 0, "B": 10, "C": 100, "D": 110, "E": 95, "F": 160}
TABLES = "instance=tables", "instance.hub_cost=100"
LIMITS = "model.max_local=20", "model.lane_rate=0.5"
COLUMNS = ["from", "from_x", "from_y", "to", "to_x", "to_y", "loads", "date"]


def write_loads(name, *rows):
    table = [(one, AT[one], 0, other, AT[other], 0, *rest) for one, other, *rest in rows]
    pd.DataFrame(table, columns=COLUMNS[: len(table[0])]).to_csv(name, index=False)


def cost(out):
    return float(re.search(r"^Cost +([\d,.]+)", out, re.MULTILINE)[1].replace(",", ""))


@pytest.fixture
def plan(cli):
    """Hubs at A and D."""
    write_loads("first.csv", ("A", "D", 9, "2025-01-01"), ("B", "C", 1, "2025-03-31"))
    assert (
        cost(cli("solve", *TABLES, *LIMITS, "instance.loads=first.csv", "output=plan").out) == 200 + 550 + 20
    )


@pytest.mark.parametrize("allocation", ["single", "multiple"])
def test_hubs_stay_and_new_places_take_their_cheapest_zone(cli, plan, allocation):
    write_loads("next.csv", ("B", "C", 2, "2025-04-01"), ("E", "B", 3, "2025-04-30"))
    out = cli(
        "check", "plan", "instance.loads=next.csv", f"model.allocation={allocation}", "instance.sites=plan"
    ).out
    assert cost(out) == 200 + 2 * (10 + 55 + 10) + 3 * (15 + 55 + 10)
    assert "1 of 3 places with loads, and 1 of 2 pairs, with 3 of 5 loads" in out
    assert "covered 90 days, and these cover 30" in out


@pytest.mark.slow
def test_a_hub_that_the_loads_do_not_name_is_added(cli):
    Path("first.csv").write_text("From,To,Loads\nTulsa OK,Reno NV,9\nBixby OK,Sparks NV,1\n")
    Path("next.csv").write_text("Origin;Destination;Trips\nBixby, Oklahoma;Fernley, NV;4\n")
    cli(
        "solve",
        *TABLES,
        "model.max_local=50",
        "model.lane_rate=0.5",
        "instance.loads=first.csv",
        "output=plan",
    )
    out = cli("check", "plan", "instance.loads=next.csv").out
    assert "Hubs (2): Tulsa, OK; Reno, NV" in out
    kept = "instance.loads=next.csv", "instance.hubs=plan", "model.max_local=50", "model.lane_rate=0.5"
    assert cost(cli("solve", *TABLES, *kept).out) == cost(out)


def test_a_place_out_of_reach_breaks_a_limit_or_goes_direct(cli, plan):
    write_loads("next.csv", ("A", "F", 1, "2025-04-01"))
    out = cli("check", "plan", "instance.loads=next.csv", expect=1).out
    assert (cost(out), "F is 50 from D" in out) == (200 + 55 + 50, True)
    assert cost(cli("check", "plan", "instance.loads=next.csv", "model.direct_penalty=4").out) == 200 + 640


@pytest.mark.slow
def test_a_later_period_replaces_the_plans_own(cli):
    write_loads("all.csv", ("A", "D", 9, "2025-01-15"), ("A", "C", 2, "2025-07-15"))
    cli("solve", *TABLES, *LIMITS, "instance.loads=all.csv", "instance.until=2025-06-30", "output=plan")
    assert cost(cli("check", "plan", "instance.since=2025-07-01").out) == 200 + 2 * (55 + 10)


@pytest.mark.parametrize("seed", range(150))
def test_one_new_place_gets_the_cheapest_valid_choice(seed):
    problem = random_problem(seed, n_nodes=5, most_pairs=6)
    instance, model = problem.instance, problem.model
    model = mzd.Model(**vars(model) | {"max_imbalance": None, "n_hubs": None})
    problem = mzd.Problem(mzd.Instance(instance.distances, instance.loads, 1), model)
    is_open = (instance.origins == 4) | (instance.destinations == 4)
    modes = itertools.product(*([False, True] if own else [False] for own in is_open))
    designs = [
        mzd.Design([0, 1, 2, 3, hub], np.flatnonzero(direct)) for direct in modes for hub in range(-1, 4)
    ]
    best = min(mzd.evaluate(problem, design).valid_cost for design in designs)
    design = complete_zones(problem, np.array([0, 1, 2, 3, -1]), np.zeros_like(is_open), is_open)
    assert mzd.evaluate(problem, design).valid_cost == pytest.approx(best)


@pytest.mark.parametrize(
    "table",
    [
        'hub\n"Tulsa, OK"\n"Elko, NV"\n',
        "Terminal,City,State\nTUL,Tulsa,OK\nEKO,Elko,NV\n",
        'name,lat,lon\nTulsa OK,36.15,-95.99\n"Elko, NV",40.83,-115.76\n',
        'node,hub\n"Reno, NV","Elko, NV"\n"Tulsa, OK","Tulsa, OK"\n',
        "Terminal,City,State\nTulsa,Tulsa,OK\nReno,Elko,NV\n",
        "City,State,Hub\nTulsa,OK,yes\nReno,NV,no\nElko,NV,yes\n",
        "City,State,Hub\nTulsa,OK,1\nReno,NV,0\nElko,NV,1\n",
        "City,State,Terminal\nTulsa,OK,Y\nReno,NV,-\nElko,NV,Y\n",
        "Terminal,City,State,Is Hub\nA,Tulsa,OK,x\nB,Reno,NV,\nC,Elko,NV,x\n",
        "City,State,Hub\nTulsa,OK,Tulsa\nReno,NV,Elko\nElko,NV,Elko\n",
        "Hub,City,State\n1,Tulsa,OK\n2,Elko,NV\n",
        'Terminal,City\n"Tulsa, OK","Tulsa, OK"\n"Reno, NV","Elko, NV"\n',
    ],
)
def test_a_table_of_terminals_fixes_the_hubs(tmp_path, table):
    (hubs := tmp_path / "hubs.csv").write_text(table)
    loads = pd.DataFrame({"from": ["Tulsa, OK"], "to": ["Reno, NV"], "loads": [5]})
    instance = mzd.read_tables(loads=loads, hubs=hubs, hub_cost=7)
    for solver in (mzd.Exact(), mzd.Tabu(effort=0.01)):
        design = mzd.solve(mzd.Problem(instance), solver).design
        assert [instance.ids[hub] for hub in design.hubs] == ["Tulsa, OK", "Elko, NV"]


@pytest.mark.slow
def test_a_generator_takes_a_plans_hubs_and_refuses_strangers(cli):
    cli("solve", "instance.n_nodes=9", "model.n_hubs=3", "output=plan")
    cli("solve", "instance.n_nodes=9", "instance.resample=1", "instance.hubs=plan", "output=kept")
    assert list(pd.read_csv("kept/hubs.csv")["hub"]) == list(pd.read_csv("plan/hubs.csv")["hub"])
    assert (
        "not places of this instance" in cli("solve", "instance=example", "instance.hubs=plan", expect=2).err
    )


def test_dated_loads_are_drawn_by_whole_weeks(cli):
    days = pd.date_range("2025-01-06", periods=21)  # From a Monday. Each week has a pair of its own.
    write_loads("loads.csv", *(("A", "BCD"[at // 7], 1 + at % 7, day) for at, day in enumerate(days)))
    draws = [mzd.read_tables(loads="loads.csv", hub_cost=1, resample=seed) for seed in range(60)]
    assert {loads for one in draws for loads in one.pair_loads} == {28, 56, 84}
    assert all((one.n_nodes, one.loads.sum(), one.pickups.days) == (4, 84, 21) for one in draws)
    assert all(
        np.array_equal(np.bincount(one.pickups.pairs, one.pickups.loads), one.pair_loads) for one in draws
    )
    assert flows(draws[3]) == flows(mzd.read_tables(loads="loads.csv", hub_cost=1, resample=3))


@pytest.mark.slow
@pytest.mark.parametrize("stray", [[], ["2031-05-06"]])
def test_steady_loads_stay_steady_though_weeks_are_cut_off(cli, stray):
    days = [*map(str, pd.date_range("2025-03-01", "2025-03-31").date), *stray]
    write_loads("loads.csv", *(("A", "BC"[at in (0, 30)], 4, day) for at, day in enumerate(days)))
    draws = [mzd.read_tables(loads="loads.csv", hub_cost=1, resample=seed) for seed in range(100)]
    assert {one.loads.sum() for one in draws} == {4 * len(days)}
    # The loads of the first and the last day are drawn as often as any others.
    assert np.mean([flows(one).get(("A", "C"), 0) for one in draws]) == pytest.approx(8, rel=0.25)


def test_a_plans_own_hub_costs_are_not_replaced_in_silence(cli):
    write_loads("loads.csv", ("A", "D", 400))
    words = "solve", "instance=tables", "instance.loads=loads.csv", *LIMITS
    cli(*words, "instance.hub_cost=100", "output=plan")
    assert "and not the" not in cli(*words, "instance.hub_cost=100", "instance.hubs=plan", "--dry-run").out
    out = cli(*words, "instance.hub_cost=70", "instance.hubs=plan", "--dry-run").out
    assert re.search("cost 140 here.* and not the 200 of its column hub_cost", out)


def test_the_least_lane_is_not_said_to_connect_places_that_no_hub_can_serve(cli):
    write_loads("loads.csv", ("A", "D", 4), ("A", "B", 1))
    Path("hubs.csv").write_text("hub\nA\n")
    out = cli(
        "solve", *TABLES, *LIMITS, "instance.loads=loads.csv", "instance.hubs=hubs.csv", "--dry-run"
    ).out
    assert "no hub can serve 1 place with loads" in out
    assert "connects the network" not in out


def test_other_loads_are_drawn_by_poisson():
    means, drawn = (mzd.random_instance(100, density=1, resample=seed).loads for seed in (None, 0))
    errors = (drawn - means)[means > 0] / np.sqrt(means[means > 0])
    assert (errors.mean(), errors.var()) == pytest.approx((0, 1), abs=0.05)


@pytest.mark.slow
def test_the_report_names_the_hubs_that_every_draw_needs(cli):
    write_loads("loads.csv", ("A", "D", 400), ("D", "F", 0.7))
    words = *TABLES, *LIMITS, "instance.loads=loads.csv", "cluster=inline", "output=study"
    cli("run", *words, "instance.resample=range(20)", "solver=exact,construction")
    runs, hubs = mzd.load_results("study"), mzd.load_hubs("study")
    assert hubs.groupby("run_id").size().to_dict() == runs.set_index("run_id")["n_hubs"].to_dict()
    assert set(hubs[["hub", "x"]].itertuples(index=False)) == {("A", 0), ("D", 110), ("F", 160)}
    assert mzd.analysis.axes(runs) == []
    cli("report", "study")
    share = (runs["n_pairs"] == 2).mean()
    table = pd.read_csv("study/report/tables/hub_choices.csv")
    assert dict(zip(table["hub"], table["chosen"], strict=True)) == pytest.approx(
        {"A": 1, "D": 1, "F": share}
    )
    assert re.search(
        r"of 2 places: [AD] \(itself in 100%\); [AD] ", Path("study/report/index.html").read_text()
    )
    Path("loads.csv").unlink()
    cli("report", "study")
    assert "cannot be shown. There is no file" in Path("study/report/index.html").read_text()
    with pytest.warns(UserWarning, match="hubs of 40 runs are left out"):
        assert mzd.load_hubs("study").empty


def test_a_simulation_takes_its_period_and_arrivals_from_the_dates(cli):
    rows = (
        ("A", "D", 2, "2025-01-20 08:30"),
        ("D", "A", 1, "2025-01-29 23:00"),
        ("A", "D", 1, "2025-01-21 06:00"),
    )
    write_loads("loads.csv", *rows)
    problem = mzd.Problem(mzd.read_tables(loads="loads.csv", hub_cost=100), mzd.Model(speed=50))
    replayed = mzd.simulate(problem, None, mzd.Simulation(arrivals="dates"))
    assert replayed.loads["ready"].tolist() == [8.5, 8.5, 30, 9 * 24 + 23]
    assert (replayed.measures["loads"], replayed.measures["loaded_distance"]) == pytest.approx((4, 440))
    spanned, given = (mzd.simulate(problem, None, mzd.Simulation(period_days=days)) for days in (None, 10))
    assert spanned.measures == given.measures
    cli("solve", *TABLES, *LIMITS, "instance.loads=loads.csv", "model.speed=50", "output=plan")
    cli("simulate", "plan", "simulation.arrivals=dates")
    assert json.loads(Path("plan/simulation/summary.json").read_text())["relays"]["loads"] == 4
    write_loads("loads.csv", *rows, ("A", "D", 1, "2052-01-21"))
    assert "stray year. instance.until=2025-01-29" in cli("simulate", "plan", expect=2).err


def test_far_off_places_and_unused_sites_do_not_shrink_the_map():
    towns = ["Omaha, NE", "Tulsa, OK", "Memphis, TN"]

    def layout(*more, **options):
        loads = pd.DataFrame(
            {"from": "Dallas, TX", "to": [*towns, *more], "loads": [50] * 3 + [2] * len(more)}
        )
        return lay_out(mzd.read_tables(loads=loads, hub_cost=1, **options), np.array([0]))

    plain, wide = layout(), layout("Honolulu, HI", "Anchorage, AK", site_spacing=150)
    assert wide.points[:4] == pytest.approx(plain.points)
    assert np.flatnonzero(wide.is_far_off).tolist() == [4, 5]
    assert ((wide.points[4:6] > 0) & (wide.points[4:6] < wide.size)).all()
    assert wide.is_unused[6:].all()
    assert not layout("Denver, CO").is_far_off.any()


def test_terminals_may_have_their_own_costs():
    loads = pd.DataFrame({"from": ["Tulsa, OK"], "to": ["Reno, NV"], "loads": [5]})
    hubs = pd.DataFrame({"hub": ["Tulsa, OK", "Elko, NV"], "hub_cost": [0, None]})
    assert mzd.read_tables(loads=loads, hubs=hubs, hub_cost=7).hub_costs.tolist() == [0, 7, 7]


def with_hubs(table, **settings):
    loads = pd.DataFrame({"from": ["Tulsa, OK"], "to": ["Reno, NV"], "loads": [5]})
    return mzd.read_tables(loads=loads, hubs=pd.DataFrame(table), hub_cost=7, **settings)


@pytest.mark.parametrize("title", ["Annual Cost", "Cost"])
def test_the_column_of_the_terminals_costs_may_be_named(title):
    hubs = {"hub": ["Tulsa, OK"], title: [3]}
    assert with_hubs(hubs).hub_costs.tolist() == [7, 7]
    assert with_hubs(hubs, columns={"hub_cost": title}).hub_costs.tolist() == [3, 7]
    assert "No table has the column Rent" in notes(with_hubs(hubs, columns={"hub_cost": "Rent"}))


def test_doubtful_terminals_do_not_pass_in_silence():
    assert "may be in thousands" in notes(with_hubs({"hub": ["Tulsa, OK"], "Hub Cost ($000)": [3]}))
    with pytest.raises(mzd.InputError, match="hub costs 0 and 9"):
        with_hubs({"terminal": ["Owned", "Leased"], "city": ["Tulsa, OK"] * 2, "hub_cost": [0, 9]})
    with pytest.raises(mzd.InputError, match="'Planned' is neither yes nor no"):
        with_hubs({"city": ["Tulsa, OK", "Reno, NV"], "hub": ["Yes", "Planned"]})


@pytest.mark.slow
@pytest.mark.parametrize("again", [(), ("instance.sites=sites.csv",)])
def test_own_sites_keep_their_costs_when_a_hub_has_no_loads(cli, again):
    Path("sites.csv").write_text("hub,x,y,hub_cost\nA,0,0,1\n")
    write_loads("first.csv", ("A", "D", 9))
    write_loads("next.csv", ("A", "B", 2))
    cli("solve", *TABLES, *LIMITS, "instance.loads=first.csv", "instance.sites=sites.csv", "output=plan")
    checked = cli("check", "plan", "instance.loads=next.csv", *again)
    assert (cost(checked.out), checked.err) == (1 + 100 + 2 * 10, "")


@pytest.mark.slow
def test_hub_costs_that_were_changed_are_not_scaled_again(cli, plan):
    write_loads("next.csv", ("A", "D", 2, "2025-04-01"), ("A", "D", 3, "2025-04-30"))
    assert "hub_cost_scale=0.333 does that" in cli("check", "plan", "instance.loads=next.csv").out
    out = cli("check", "plan", "instance.loads=next.csv", "instance.hub_cost=33").out
    assert "check that they are for this period" in out
    assert "hub_cost_scale" not in out


@pytest.mark.slow
def test_the_stated_period_of_undated_loads_is_not_applied_to_dated_ones(cli):
    write_loads("year.csv", ("A", "D", 60))
    write_loads("next.csv", ("A", "D", 2, "2025-04-01"), ("A", "D", 3, "2025-04-30"))
    cli(
        "solve",
        *TABLES,
        *LIMITS,
        "instance.loads=year.csv",
        "simulation.period_days=365",
        "model.speed=50",
        "output=plan",
    )
    assert "covered 365 days, and these cover 30" in cli("check", "plan", "instance.loads=next.csv").out
    cli("simulate", "plan", "instance.loads=next.csv", "simulation.seed=0", "simulation.days=7")
    settings = json.loads(Path("plan/simulation/summary.json").read_text())["settings"]
    assert settings["simulation.period_days"] is None


@pytest.mark.slow
def test_an_input_that_changed_after_the_solve_is_pointed_out(cli, plan):
    assert "other data" not in cli("check", "plan").out
    write_loads("first.csv", ("A", "D", 5))
    assert "solved for other data than it now gets from first.csv" in cli("check", "plan").out


def test_loads_within_one_place_do_not_shorten_the_tours_without_relays(cli):
    write_loads("loads.csv", ("A", "D", 9), ("A", "A", 90))
    out = cli("solve", *TABLES, *LIMITS, "instance.loads=loads.csv").out
    assert re.search(r"without relays +110\.0 +110\.0", out)


def test_settings_for_the_plans_own_loads_do_not_pass_unseen(cli):
    write_loads(
        "all.csv", ("A", "D", 9, "2025-01-15"), ("A", "D", 2, "2025-07-15"), ("A", "D", 2, "2025-07-24")
    )
    words = "instance.loads=all.csv", "instance.load_scale=2", "model.speed=50", "simulation.period_days=191"
    cli("solve", *TABLES, *LIMITS, *words, "output=plan")
    assert "suit the new loads: load_scale=2" in cli("check", "plan", "instance.loads=all.csv").out
    assert (
        "cover the 10 days" in cli("simulate", "plan", "instance.since=2025-07-01", "simulation.days=7").out
    )
