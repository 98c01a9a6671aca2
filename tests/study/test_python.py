"""What the commands do, from Python."""

import subprocess
import sys
from pathlib import Path

import pytest
from support.studies import stored, write

import mzd

pytestmark = pytest.mark.usefixtures("cli")

NOTEBOOK = """
import dataclasses, numpy as np, mzd

ORDER = np.array([{order}])
NAMES = {{"some", "words", "in", "no", "order"}}

def first_hub():
    return int(ORDER[len(NAMES) - 5])

@dataclasses.dataclass
class Mine:
    shift: int = 0

    def solve(self, problem):
        return mzd.Solution(mzd.Design([first_hub() + self.shift] * 5), metrics={{"hub": first_hub()}})

mzd.run_study("solver.shift=0,1", "instance.n_nodes=5", solver=Mine, output="study", cluster="{cluster}")
"""


@pytest.mark.slow
def test_a_class_from_a_script_runs_on_workers_and_its_id_follows_its_code():
    for order, cluster, attempts in (("0, 1", "local", 2), ("0, 1", "inline", 2), ("2, 1", "inline", 4)):
        write("script.py", "\n" * attempts + NOTEBOOK.format(order=order, cluster=cluster))
        subprocess.run([sys.executable, "script.py"], check=True)
        assert len(stored(superseded=True)) == attempts
        assert stored()[["solver", "metric.hub"]].values.tolist() == [["Mine", int(order[0])]] * 2


def test_objects_stand_for_their_settings():
    common = {"output": "study", "cluster": "inline", "instance": mzd.random_instance(6, seed=4)}
    runs = mzd.run_study(solver=[mzd.Tabu(tenure=2), mzd.Exact], model=mzd.Model(max_lane=90), **common)
    again = mzd.run_study("solver=tabu,exact", "solver.tenure=2", "model.max_lane=90", **common)
    assert runs[["run_id", "solver"]].equals(again[["run_id", "solver"]])
    assert set(runs["status"]) == {"optimal", "feasible"}


def test_a_bad_metric_does_not_cost_the_design():
    class Chatty:
        def solve(self, problem):
            return mzd.Solution(
                mzd.Design([0] * 3), metrics={"nodes": 12, "note": "fine", "nan": float("nan")}
            )

    result = mzd.solve(mzd.Problem(mzd.random_instance(3)), Chatty())
    assert (result.status, result.metrics) == ("feasible", {"nodes": 12, "nan": None})
    assert "left out: note" in result.message


@pytest.mark.slow
def test_cases_designs_plans_and_reports(cli):
    cases = [{"instance.n_nodes": 6, "model.allocation": "multiple"}, {"instance.n_nodes": 7}]
    runs = mzd.run_study("solver=exact,tabu", cases=cases, output="study", cluster="inline")
    row = runs[runs["n_nodes"] == 6].iloc[0]
    problem = mzd.Problem(mzd.random_instance(6), mzd.Model(allocation="multiple"))
    assert mzd.evaluate(problem, mzd.load_design("study", row["run_id"])).objective == row["objective"]

    page = mzd.write_report(runs[runs["n_nodes"] == 7], "report")
    assert "2 runs on 1 problem" in page.read_text()
    assert Path("report/figures/convergence.png").exists()

    result = mzd.solve(problem)
    assert (mzd.write_plan(problem, result, "plan") / "map.png").exists()
    assert f"{result.objective:,.2f}" in cli("check", "plan", "instance.n_nodes=6").out
    with pytest.raises(mzd.InputError, match="another problem"):
        mzd.write_plan(mzd.Problem(problem.instance, mzd.Model(hub_cost_scale=2)), result, "plan")


@pytest.mark.parametrize("allocation", ["single", "multiple"])
def test_tabu_can_start_from_a_design_in_a_study(cli, allocation):
    problem = mzd.Problem(mzd.random_instance(8), mzd.Model(allocation=allocation))
    start = mzd.solve(problem)
    words = "instance.n_nodes=8", f"model.allocation={allocation}", "cluster=inline"
    solvers = [mzd.Tabu(start=one, iterations=0) for one in (start.design, mzd.Design.nearest(problem, [0]))]
    runs = mzd.run_study(*words, solver=solvers, output="study")
    assert (len(runs), runs["objective"].min()) == (2, pytest.approx(start.objective))
    assert "The result matches" in cli("rerun", "study", runs["run_id"][0]).out


class Unbounded:
    def solve(self, problem):
        return mzd.Solution(mzd.Design.nearest(problem, [0]), metrics={"ratio": float("inf")})


def test_an_infinite_metric_is_kept(tmp_path):
    runs = mzd.run_study("instance.n_nodes=4", "cluster=inline", solver=Unbounded, output=tmp_path)
    assert runs["metric.ratio"].tolist() == [float("inf")]


def test_exact_and_milp_count_their_tree_nodes(tmp_path):
    words = "instance.n_nodes=10", "model.max_imbalance=0.05", "model.direct_penalty=2", "instance.seed=0,1"
    runs = mzd.run_study(*words, "solver=exact,milp", "cluster=inline", output=tmp_path)
    assert (runs.groupby("solver")["metric.nodes"].min() >= 0).all()
    assert (runs.groupby("solver")["metric.nodes"].max() > 0).all()
