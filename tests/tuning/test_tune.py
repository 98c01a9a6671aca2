import json
from pathlib import Path

import numpy as np
import pytest
import scipy
import yaml
from support.studies import ACTOR, PLANTED, stored

from mzd.tuning.goal import Goal, Outcome
from mzd.tuning.proposals import Surrogate
from mzd.tuning.scores import Scores

SPACE = ("solver.a=interval(-3,3)", "solver.rate=tag(log,interval(1,1000))", "solver.kind=x,y,z")
TUNE = ("tune", *PLANTED, *SPACE, "instance.seed=range(30)", "solver.noise=0.1")
BOWL = (*TUNE, "tune.minimise=metric.bowl")


def best():
    return yaml.safe_load(Path("study/best.yaml").read_text())


def test_a_planted_optimum_is_found_within_the_budget_and_judged_on_other_instances(cli):
    assert "The winner beats the defaults" in cli(*BOWL, "tune.budget=400", "cluster=inline").out
    assert (best()["a"], np.log10(best()["rate"] / 30)) == pytest.approx((1, 0), abs=0.4)
    assert best()["kind"] == "y"
    runs, record = stored(), json.loads(Path("study/tuning.json").read_text())
    assert 300 < len(runs) <= 400
    assert f"a tuning with a budget of 400 runs, has made {len(runs)}." in cli("status", "study").out
    is_final = runs["run_id"].isin(record["comparison"])
    assert not set(runs["instance_id"][is_final]) & set(runs["instance_id"][~is_final])
    page = Path(cli("report", "study").out.strip()).read_text()
    assert page.index("The winner beats") < page.index("What was run</h2>")
    cli("run", *PLANTED[:2], "solver=study/best.yaml", "cluster=inline", "output=used")
    assert stored("used").loc[0, ["solver", "solver.a"]].tolist() == ["best", best()["a"]]


def test_noise_is_no_gain(cli):
    assert "no real gain" in cli(*TUNE, "tune.minimise=metric.flat", "tune.budget=150", "cluster=inline").out
    assert (best()["a"], best()["rate"], best()["kind"]) == (0, 1, "x")


@pytest.mark.slow
def test_the_course_is_the_same_on_workers_and_after_a_stop(cli):
    cli(*BOWL, "tune.budget=100", "cluster.workers=2")
    whole, winner = set(stored()["run_id"]), best()
    cli("forget", "study", "solver.a=interval(0,3)")
    cli(*BOWL, "tune.budget=100", "cluster=inline")
    assert (set(stored()["run_id"]), best()) == (whole, winner)
    attempts = len(stored(superseded=True))
    cli(*BOWL, "tune.budget=100", "cluster=inline")
    assert len(stored(superseded=True)) == attempts


def test_a_small_space_ends_early_and_failures_lose(cli):
    cli("tune", *ACTOR, "solver.act=raise,solve,dance", "instance.seed=range(20)", "cluster=inline")
    assert best()["act"] != "raise"
    assert len(stored()) < 60


def test_a_fast_run_with_a_poor_design_scores_worst():
    scores = Scores(Goal("seconds", max_gap=0.01))
    for candidate, outcome in enumerate([Outcome(100, 5), Outcome(100.5, 1), Outcome(102, 0.01), Outcome()]):
        scores.add(candidate, 0, outcome)
    slow, fast, poor, failed = (scores.of(candidate, 1)[0] for candidate in range(4))
    assert fast < slow < poor == failed


def test_the_surrogates_gradient():
    random, surrogate = np.random.default_rng(0), Surrogate(3)
    surrogate.learn(random.random((12, 3)), random.random(12), random.integers(3, 9, 12))
    logs = random.normal(size=4) / 2
    numeric = scipy.optimize.approx_fprime(logs, lambda point: surrogate._loss(point)[0])
    assert surrogate._loss(logs)[1] == pytest.approx(numeric, abs=1e-4)


@pytest.mark.parametrize(
    ("words", "status", "phrase"),
    [
        ("solver=tabu instance.seed=range(9)", 2, "nothing to tune"),
        ("solver=tabu solver.tenure=1,2", 2, "several instances"),
        ("solver=tabu,exact solver.tenure=1,2", 2, "one solver"),
        ("solver=tabu solver.tenur=1,2 instance.seed=range(9)", 2, "solver.tenure"),
        ("solver=tabu solver.tenure=interval(0,9) instance.seed=range(9)", 2, "int(interval"),
        ("solver=tabu solver.tenure=1,2 instance.max_hub_cost=range(2000,2030)", 2, "several instances"),
        ("solver=tabu solver.tenure=1,2 tune.maximise=n_hub", 2, "Did you mean 'n_hubs'"),
        ("solver=tabu solver.tenure=1,2 tune.minimise=status", 2, "not a numeric column"),
        ("solver=tabu solver.tenure=1,2 tune.minimise=seconds tune.maximise=n_hubs", 2, "both set"),
        ("solver=tabu solver.tenure=1,2 tune.budget=3", 2, "too small"),
        (
            "solver=tabu solver.tenure=1,2 instance.seed=range(9) tune.minimise=metric.x",
            1,
            "None of the first",
        ),
    ],
)
def test_mistakes_are_named(cli, words, status, phrase):
    assert phrase in cli("tune", *words.split(), "instance.n_nodes=5", "cluster=inline", expect=status).err
