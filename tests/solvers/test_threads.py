"""One solve on several threads."""

import threading
import time
from pathlib import Path

import numpy as np
import pytest

import mzd
from mzd.solvers.exact import primal_dual, separation
from mzd.solvers.tabu.regions import with_changes
from mzd.solvers.threads import Team
from mzd.system.resources import RUN_CORES

LIMITS = {"max_local": 200, "max_lane": 450}
MODELS = {
    "plain": {},
    "balanced": {"direct_penalty": 2, "max_imbalance": 0.3},
    "multiple": {"allocation": "multiple", "imbalance_weight": 50},
    "counted": {"n_hubs": 12, "direct_penalty": 2, "max_circuity": 0.5},
}


@pytest.mark.parametrize("model", MODELS)
def test_a_seed_and_a_number_of_threads_give_one_design(model, monkeypatch):
    problem = mzd.Problem(mzd.carrier_instance(150, 1, hub_cost=4000), mzd.Model(**LIMITS, **MODELS[model]))
    results = []
    for cores in ("1", "3"):
        monkeypatch.setenv(RUN_CORES, cores)
        results.append(mzd.solve(problem, mzd.Tabu(threads=3, effort=0.05)))
    assert results[0].design == results[1].design
    assert results[0].status == "feasible"
    assert results[0].objective == pytest.approx(results[0].trace[-2][1])
    assert results[0].objective < 1.03 * mzd.solve(problem, mzd.Tabu(effort=0.05)).objective


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(2))
def test_threads_prove_the_same_optimum(model, seed, monkeypatch):
    monkeypatch.setattr(primal_dual, "_ENTRIES_A_PART", 100)
    monkeypatch.setattr(separation, "_TRIPS_AND_NODES_A_PART", 10)
    settings = MODELS[model] | {"n_hubs": 4 if model == "counted" else None}
    problem = mzd.Problem(
        mzd.random_instance(14, seed=seed), mzd.Model(max_local=40, max_lane=70, **settings)
    )
    one, three = (mzd.solve(problem, mzd.Exact(threads=threads)) for threads in (1, 3))
    assert (three.status, three.objective) == ("optimal", pytest.approx(one.objective, rel=2e-4))


def test_changes_in_two_areas_are_joined():
    line = np.abs(np.subtract.outer(*[np.array([0.0, 1, 2, 10, 11, 12])] * 2))
    problem = mzd.Problem(mzd.Instance(line, line > 0, 1))
    before, west, east = (mzd.Design([one] * 3 + [other] * 3) for one, other in ((0, 3), (1, 3), (0, 4)))
    assert with_changes(problem, west, before, east) == mzd.Design([1, 1, 1, 4, 4, 4])


def test_a_team_keeps_within_its_cores_and_passes_errors_on(monkeypatch):
    monkeypatch.setenv(RUN_CORES, "2")
    assert Team("all").size == 2
    assert len(set(Team(8).each(lambda _: time.sleep(0.01) or threading.get_ident()))) <= 2
    assert Team(8).each(lambda part: part) == list(range(8))
    with pytest.raises(ZeroDivisionError):
        Team(4).each(lambda part: 1 / (3 - part))


@pytest.mark.parametrize("threads", [0, -1, 1.5, "many"])
def test_a_wrong_number_is_refused(threads):
    with pytest.raises(mzd.InputError, match="threads"):
        mzd.Tabu(threads=threads)


@pytest.mark.slow
def test_a_study_makes_fewer_runs_at_once_when_each_takes_every_core(cli):
    with Path("timed.py").open("w") as file:
        file.write(
            "import time, mzd\n"
            "class Timed:\n"
            "    def __init__(self, threads=1): pass\n"
            "    def solve(self, problem):\n"
            "        start = time.time(); time.sleep(0.6)\n"
            "        return mzd.Solution(metrics={'start': start, 'end': time.time()})\n"
        )
    Path("solver").mkdir()
    Path("solver/timed.yaml").write_text("_target_: timed.Timed\nthreads: all\n")
    cli(
        "run",
        "solver=timed",
        "instance.seed=range(4)",
        "instance.n_nodes=3",
        "output=study",
        "--config-dir",
        ".",
    )
    runs = mzd.load_results("study").sort_values("metric.start")
    assert (runs["metric.start"].to_numpy()[1:] >= runs["metric.end"].to_numpy()[:-1]).all()
