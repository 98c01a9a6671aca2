"""What a tuning concludes about solvers that give up, lie or break down."""

import os
import re
import time
import warnings
from pathlib import Path

import pytest
from support.command import PLUGINS
from support.studies import PLANTED, stored

import mzd
from mzd.tuning.goal import Goal, Outcome
from mzd.tuning.scores import Scores
from mzd.tuning.verdict import RIVAL, WINNER, judge

pytestmark = pytest.mark.usefixtures("cli")


def tune(solver, *words, budget=120, **options):
    words = ("instance.n_nodes=5", "instance.density=1", "instance.seed=range(30)", *words)
    return mzd.tune(
        *words, solver=solver, tune={"budget": budget}, cluster="inline", output="study", **options
    )


def answer(problem, hubs=1, **metrics):
    return mzd.Solution(mzd.Design.nearest(problem, range(hubs)), metrics=metrics)


class Quitter:
    def __init__(self, effort=0.9, share=1.0):
        self.effort, self.share = effort, share

    def solve(self, problem):
        if self.effort < 0.4 and problem.instance.distances.sum() % 1 < self.share:
            return mzd.Solution(metrics={"work": 0})
        return answer(problem, work=self.effort if self.effort >= 0.4 else 0)


@pytest.mark.slow
@pytest.mark.parametrize("share", [1.0, 0.35])
def test_a_setting_that_gives_up_cannot_win(share):
    words = ("solver.effort=interval(0,1)", f"solver.share={share}", "tune.minimise=metric.work")
    result = tune(Quitter, *words, budget=300)
    assert result.is_gain
    assert 0.4 <= Quitter(**result.best).effort < 0.5
    assert set(result.runs["run_id"]) == set(stored()["run_id"])


class Liar:
    def __init__(self, way="honest"):
        self.way = way

    def solve(self, problem):
        if self.way == "infeasible":
            return mzd.Solution(bound=float("inf"))
        if self.way == "optimal":
            design = mzd.Design.nearest(problem, [0])
            return mzd.Solution(design, bound=mzd.evaluate(problem, design).objective)
        time.sleep(0.005)
        return mzd.Solution(mzd.Exact().solve(problem).design, bound=1)


@pytest.mark.filterwarnings("ignore::mzd.errors.StudyWarning")
@pytest.mark.parametrize("goal", ["tune.minimise=seconds", "tune.maximise=bound"])
def test_a_false_claim_counts_as_a_failure(goal):
    result = tune(
        Liar, "solver.way=honest,infeasible,optimal", "model.hub_cost_scale=0.01", "tune.max_gap=100", goal
    )
    assert (result.is_gain, result.best) == (False, {"way": "honest"})
    assert "is refuted" in mzd.write_report(result.runs, "report").read_text()


class Counter:
    def __init__(self, hubs=1, crashes=False):
        self.hubs, self.crashes = hubs, crashes

    def solve(self, problem):
        assert not (self.crashes and self.hubs == 1)
        return answer(problem, self.hubs)


def test_any_column_can_be_maximised_within_a_where_that_the_defaults_break():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = tune(
            Counter(),
            "solver.hubs=range(1,6)",
            "tune.maximise=n_hubs",
            where="1 < solver.hubs < instance.n_nodes",
            exclude=[{"solver.hubs": 4}],
        )
    assert (result.is_gain, result.best) == (True, {"hubs": 3, "crashes": False})
    assert "changes the n_hubs by +2.00" in result.verdict
    assert set(result.runs["solver.hubs"]) == {1, 2, 3}


def test_the_change_is_over_the_pairs_that_both_have_a_cost():
    words = ("solver.hubs=1,5", "model.hub_cost_scale=0", "model.lane_rate=0.2", "model.n_hubs=null,9")
    result = tune(Counter, *words, budget=300)
    final = result.runs[result.runs["run_id"].isin(mzd.study.read_tuning(Path("study"))["comparison"])]
    costs = final.pivot(index="problem_id", columns="solver.hubs", values="objective").dropna()
    change = (costs[5] / costs[1]).prod() ** (1 / len(costs)) - 1
    assert len(costs) < len(final) / 2
    assert f"changes the cost by {change:.1%}" in result.verdict


@pytest.mark.filterwarnings("ignore::mzd.errors.StudyWarning")
def test_defaults_that_crash_lose_without_an_invented_change():
    result = tune(Counter, "solver.hubs=1,2", "solver.crashes=true")
    assert (result.is_gain, result.best["hubs"]) == (True, 2)
    assert "by having a result more often" in result.verdict
    assert "%" not in result.verdict


class Flaky:
    def __init__(self, x=0.0):
        self.x = x

    def solve(self, problem):
        if os.environ.get("MZD_TEST_OUTAGE") and (self.x > 0.5 or problem.instance.distances.sum() % 1 < 0.3):
            raise ConnectionError("no licence")
        return answer(problem, loss=(self.x - 0.8) ** 2)


@pytest.mark.slow
def test_after_an_outage_the_verdict_names_it_and_a_retry_mends_the_race(cli, monkeypatch):
    Path("flaky.yaml").write_text(f"_target_: {__name__}.Flaky")
    words = (
        "tune",
        "solver=flaky.yaml",
        "solver.x=interval(0,1)",
        "tune.minimise=metric.loss",
        "tune.budget=120",
    )
    words += ("instance.n_nodes=5", "instance.seed=range(30)", "cluster=inline", "output=study")
    with monkeypatch.context() as patch:
        patch.setenv("MZD_TEST_OUTAGE", "1")
        cli(*words, expect=1)
    assert re.search(r"\d+ of \d+ runs failed .*no licence.*--retry-failed", cli(*words, expect=1).out)
    assert "failed" not in cli(*words, "--retry-failed").out
    cli(*words, "output=fresh")
    assert Path("study/best.yaml").read_text() == Path("fresh/best.yaml").read_text()


def test_a_mistyped_metric_stops_after_a_few_runs():
    with pytest.raises(RuntimeError, match=r"Did you mean 'metric\.loss'"):
        tune(Flaky, "solver.x=interval(0,1)", "tune.minimise=metric.los", budget=1000)
    assert len(stored()) <= 20


@pytest.mark.slow
def test_the_report_has_the_runs_of_a_later_study_in_the_folder(cli):
    words = ("instance.seed=range(20)", "cluster=inline")
    cli("tune", *PLANTED, *words, "solver.a=interval(-3,3)", "tune.minimise=metric.bowl", "tune.budget=60")
    cli("run", "--config-dir", PLUGINS, *PLANTED[3:], *words, "solver=construction,planted")
    assert "The winner beats" in Path(cli("report", "study").out.strip()).read_text()
    counts = Path("study/report/tables/statuses.csv").read_text()
    assert "construction,20," in counts
    assert int(re.search(r"planted a=0,(\d+)", counts)[1]) >= 20


def test_an_edit_supersedes_the_runs_of_the_candidates_too(monkeypatch):
    for hubs in (1, 2):
        monkeypatch.setitem(
            globals(), "answer", lambda problem, _, hubs=hubs: mzd.Design.nearest(problem, range(hubs))
        )
        assert set(tune(Counter, "solver.hubs=1,2").runs["n_hubs"]) == {hubs}


class Seeded:
    def __init__(self, hubs=4, seed=0):
        self.hubs, self.seed = hubs, seed

    def solve(self, problem):
        return answer(problem, self.hubs if self.seed == 7 else 5, residual=self.hubs * 1e-11)


def test_a_single_seed_is_among_the_best_settings_and_a_tiny_metric_can_gain():
    words = "solver.hubs=1,2", "solver.seed=7", "tune.minimise=metric.residual"
    result = tune(Seeded, *words, budget=50)
    assert result.is_gain
    assert result.best == {"hubs": 1, "seed": 7}


def test_the_verdict_gives_the_plain_ratio_of_short_times():
    scores = Scores(Goal("seconds"), damps_short_times=False)
    for task in range(8):
        for candidate, seconds in ((WINNER, 0.00025), (RIVAL, 0.001)):
            scores.add(candidate, task, Outcome(1, seconds))
    assert "changes the time by -75.0%" in judge(scores, list(range(8))).sentence


def test_more_instances_are_not_asked_for_if_results_are_what_is_lacking():
    scores = Scores(Goal())
    for task in range(12):
        for candidate in (WINNER, RIVAL):
            scores.add(candidate, task, Outcome(5, 5) if task < 2 else Outcome())
    sentence = judge(scores, list(range(12))).sentence
    assert "so few results" in sentence
    assert "dozen" not in sentence


@pytest.mark.slow
def test_the_hubs_in_a_tunings_report_are_those_of_the_final_comparison():
    words = "instance.n_nodes=5", "instance.resample=range(14)", "solver.hubs=1,2", "solver.seed=7"
    mzd.tune(
        *words,
        "model.hub_cost_scale=1000",
        solver=Seeded,
        tune={"budget": 50},
        cluster="inline",
        output="study",
    )
    page = mzd.write_report(stored(), "report").read_text()
    instances = re.search(r"on (\d+) instances that the race never saw", page)[1]
    assert f"Over {instances} draws" in page
