"""A model with terms of its own, wherever a solver of one's own works."""

import inspect
import itertools
from pathlib import Path

import pandas as pd
import pytest
from support.studies import stored, write
from support.terms import Busy

import mzd
from mzd.network.measures import COSTS

HEAD = "from dataclasses import dataclass\nimport numpy as np, pulp, mzd\n"
PROBLEM = [
    "instance.n_nodes=6",
    "instance.side=100",
    "instance.density=0.3",
    "instance.seed=1",
    "model.max_local=20",
    "model.max_lane=70",
    "model.speed=50",
]
BUSY = ["--config-dir", "conf", *PROBLEM, "model=busy", "model.lane_capacity=20", "cluster=inline"]


def write_model(source=None):
    write("conf/model/busy_model.py", HEAD + (source or inspect.getsource(Busy)))
    write("conf/model/busy.yaml", "_target_: busy_model.Busy")


@pytest.mark.filterwarnings("ignore::mzd.errors.StudyWarning")
@pytest.mark.parametrize("cluster", ["inline", pytest.param("local", marks=pytest.mark.slow)])
def test_it_is_swept_stored_verified_and_superseded(cli, cluster):
    write_model()
    solvers = "solver=milp,search,tabu,construction", "solver.effort=0.2"
    words = ("run", *BUSY[:-1], f"cluster={cluster}", "model.handling=-900,3", *solvers, "output=study")
    cli(*words)
    runs = stored().set_index(["model.handling", "solver"])
    assert runs["status"][3][["milp", "search", "tabu"]].tolist() == ["optimal", "feasible", "unsupported"]
    priced = runs.dropna(subset="objective")
    assert priced[[*COSTS, "handling_cost"]].sum(axis=1).tolist() == pytest.approx(
        priced["objective"].tolist()
    )
    assert runs["objective"][-900, "milp"] < 0
    assert (runs["gap"].dropna() >= 0).all()
    assert not runs["refuted"].any()
    assert len(mzd.analysis.effect(stored(), "model.handling", "busiest_lane")) == 8
    assert mzd.load_design("study", runs["run_id"][3, "milp"]).routes
    assert "reproduces the study" in cli("verify", "study", "cluster=inline").out
    assert "matches" in cli("rerun", "study", runs["run_id"][3, "search"]).out
    write_model(inspect.getsource(Busy).replace("self.handling *", "2 * self.handling *"))
    assert "8 to make" in cli(*words).out
    assert len(stored()) == 8


def test_a_failing_term_costs_no_other_run(cli):
    write_model(inspect.getsource(Busy).replace("self.handling * flows", "1 / self.handling * flows"))
    cli("run", *BUSY, "model.handling=0,1", "solver=construction", "output=study", expect=1)
    failed, worked = stored().sort_values("model.handling").itertuples()
    assert (failed.status, worked.handling_cost > 0) == ("error", True)
    assert "Busy.costs raised ZeroDivisionError" in failed.message.strip().splitlines()[-1]


def test_an_object_from_a_notebook_is_swept_tuned_and_simulated(cli):
    notebook = {"__name__": "__main__"}
    exec(HEAD + inspect.getsource(Busy), notebook)
    options = {"model": notebook["Busy"](lane_capacity=20), "cluster": "inline", "solver": "search"}
    runs = mzd.run_study(PROBLEM, "model.handling=0,5", "solver.effort=0.05", output="study", **options)
    assert (runs["busiest_lane"] <= 20).all()
    days = {"simulation.days": 7, "simulation.period_days": 30}
    assert mzd.simulate_study("study", days, cluster="inline")["sim.cost"].count() == 2
    space = {"instance.seed": range(4), "solver.effort": "interval(0.001,0.01)", "tune.budget": 20}
    tuned = mzd.tune(PROBLEM[:3], space | {"tune.minimise": "busiest_lane"}, output="tuned", **options)
    assert tuned.runs["busiest_lane"].count() >= 10


@pytest.mark.slow
def test_stated_routes_reach_the_plan_its_check_and_its_simulation(cli):
    write_model()
    cli("solve", *BUSY, "solver=milp", "output=plan")
    routes = pd.read_csv("plan/routes.csv", dtype={"via": str})
    problem = mzd.Problem(
        mzd.random_instance(6, side=100, density=0.3, seed=1),
        Busy(max_local=20, max_lane=70, lane_capacity=20, speed=50),
    )
    design = mzd.solve(problem, mzd.Milp()).design
    assert not mzd.evaluate(problem, mzd.Design(design.hub_of)).valid
    assert (routes["distance"] > routes["point_to_point"] + 1).any()
    assert "The design is valid" in cli("check", "plan", "--config-dir", "conf").out
    assert "lane_capacity is broken" in cli("check", "plan/zones.csv", "--config-dir", "conf", expect=1).out
    cli("simulate", "plan", "--config-dir", "conf", "simulation.period_days=30", "simulation.seed=0")
    moves = mzd.simulate(problem, design, mzd.Simulation(period_days=30)).moves.dropna(subset="load")
    driven = set(zip(moves["origin"], moves["destination"], strict=True))
    assert {lane for route in design.routes for lane in itertools.pairwise(route)} <= driven
    cli("export", "model.lp", *BUSY[:-1])
    assert "lane_loads_0_1" in Path("model.lp").read_text()


def test_two_statements_that_disagree_give_a_caution(cli):
    class Twice(Busy):
        def costs(self, flows):
            return {name: 2 * cost for name, cost in super().costs(flows).items()}

    with pytest.warns(UserWarning, match="at odds with itself. The two statements of Twice"):
        mzd.run_study("instance.n_nodes=4", model=Twice(handling=5), solver="milp", cluster="inline")
