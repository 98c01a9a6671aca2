"""On a complete, balanced study, every mean, count and worst value is what plain pandas gives."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support.command import PLUGINS

import mzd
from mzd import analysis

AXES = {"instance.n_nodes": [4, 5, 6], "instance.side": [50, 100], "model.hub_cost_scale": [0.2, 1, 5]}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("balanced")
    grid = AXES | {"instance.seed": range(4), "instance.density": 1, "solver.seed": [0, 1], "solver.tries": 2}
    mzd.run_study(grid, solver=["erratic1", "erratic2"], config_dir=PLUGINS, cluster="inline", output=folder)
    return folder


@pytest.fixture
def runs(study):
    runs = mzd.load_results(study).sample(frac=1, random_state=0)
    return runs.assign(seconds=np.random.default_rng(0).lognormal(size=len(runs)))


def by_problem(runs, measure, *by):
    """The means over seeds, grouped by the settings `by` and the solver."""
    means = runs.groupby([*by, "solver", "problem_id"])[measure].mean()
    return means.groupby([*by, "solver"])


def assert_column(table, column, expected):
    np.testing.assert_allclose(table[column].astype(float), expected.astype(float), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("by", [[], *([axis] for axis in AXES)])
def test_gaps_and_times(runs, by):
    gaps, times, cells = (
        analysis.gap_table(runs, by),
        analysis.runtime_table(runs, by),
        runs.groupby([*by, "solver"]),
    )
    runs["own gap"] = runs["objective"] / runs.groupby("problem_id")["objective"].transform("min") - 1
    runs["open"], runs["at best"] = 1 - runs["bound"] / runs["objective"], runs["own gap"] <= 1e-6
    for column, statistic in {"mean": "mean", "median": "median", "worst": "max", "problems": "size"}.items():
        assert_column(gaps, column, by_problem(runs, "own gap", *by).agg(statistic))
    assert_column(gaps, "worst_run", cells["own gap"].max())
    assert_column(gaps, "at_best", cells["at best"].mean())
    assert_column(gaps, "certified_gap", cells["open"].mean())
    assert_column(gaps, "worst_certified_gap", cells["open"].max())
    seconds = by_problem(runs, "seconds", *by)
    assert_column(times, "geomean", seconds.agg(lambda values: np.exp(np.log(values + 0.01).mean()) - 0.01))
    assert_column(times, "median", seconds.median())
    assert_column(times, "longest", seconds.max())
    assert_column(times, "longest_run", cells["seconds"].max())
    assert_column(times, "runs", cells.size())
    assert not gaps[["left_out", "runs_left_out", "no_design"]].any(axis=None)


@pytest.mark.parametrize("measure", ["objective", "n_hubs", "metric.draws"])
def test_effects(runs, measure):
    importance = analysis.importance(runs, measure).set_index(["setting", "solver"]).sort_index()
    for axis in AXES:
        means, effect = runs.groupby(["solver", axis])[measure].mean(), analysis.effect(runs, axis, measure)
        assert_column(effect, "mean", means)
        assert_column(effect, "change", means - means.groupby("solver").transform("first"))
        assert_column(effect, "problems", runs.groupby(["solver", axis])["problem_id"].nunique())
        ends = means.groupby("solver").agg(["min", "max", "mean"])
        assert_column(importance.loc[axis], "lowest", ends["min"])
        assert_column(importance.loc[axis], "spread", (ends["max"] - ends["min"]) / ends["mean"])
    for pair in itertools.combinations(AXES, 2):
        assert_column(
            analysis.two_way(runs, *pair, measure), "mean", runs.groupby(["solver", *pair])[measure].mean()
        )


def test_designs_and_counts(runs):
    table = analysis.design_table(runs).sort_values([*AXES, "solver"])
    for measure in ("objective", "n_hubs", "circuity_max", "seconds"):
        assert_column(table, measure, runs.groupby([*AXES, "solver"])[measure].mean())
    assert_column(
        analysis.feasible_share(runs, list(AXES)),
        "feasible",
        runs.groupby(list(AXES))["problem_id"].nunique(),
    )
    assert_column(analysis.status_counts(runs), "feasible", runs.groupby("solver").size())
    best = runs.sort_values(["objective", "lane_mean"]).drop_duplicates("problem_id")
    for measure in ("objective", "lane_mean"):
        assert_column(
            analysis.pareto_front(runs), measure, best.groupby("model.hub_cost_scale")[measure].mean()
        )


def test_solver_against_solver(runs):
    costs = runs.pivot_table("objective", "problem_id", "solver")
    differences = (costs["erratic1"] - costs["erratic2"]) / costs.max(axis=1)
    (row,) = analysis.compare(runs).to_dict("records")
    assert (row["wins"], row["losses"]) == ((differences < -1e-6).sum(), (differences > 1e-6).sum())
    assert row["difference"] == pytest.approx(differences.mean())
    solved = runs.assign(solved=runs["gap"] <= 1e-4).groupby(["solver", "problem_id"])["solved"].all()
    ends = analysis.performance_profile(runs).groupby("solver").last()
    assert_column(ends, "share", solved.groupby("solver").mean())
    logs = np.log(runs.groupby(["solver", "n_nodes", "problem_id"])["seconds"].mean())
    means = logs.groupby(["solver", "n_nodes"]).mean().unstack()
    assert_column(analysis.growth(runs), "exponent", np.polyfit(np.log([4, 5, 6]), means.T, 1)[0])


def test_the_last_point_of_convergence_is_the_median_gap(study):
    runs = mzd.load_results(study)
    ends = analysis.convergence(runs, mzd.load_traces(study)).groupby("solver").last()
    assert_column(ends, "gap", by_problem(runs, "gap").median())


def test_a_size_with_few_instances_is_counted_as_left_out(runs):
    runs = runs[(runs["instance.n_nodes"] < 6) | (runs["instance.seed"] == 0)]
    sizes = analysis.importance(runs).query("setting == 'instance.n_nodes'")
    assert sizes[["left_out", "runs_left_out"]].to_numpy().tolist() == [[6, 12], [6, 12]]


def test_the_summary_and_the_report_show_the_certified_gap_of_a_lone_solver(cli):
    words = (
        "--config-dir",
        PLUGINS,
        "solver=erratic1",
        "solver.tries=3",
        "instance.n_nodes=5",
        "cluster=inline",
    )
    printed = cli("run", *words, "instance.seed=0,1,2", "output=study").out
    runs = mzd.load_results("study")
    expected = (1 - runs["bound"] / runs["objective"]).mean()
    for text in (printed, cli("status", "study").out):
        assert f"{expected:.3%}" in text
        assert "own best" in text
        assert "0.000%" not in text
    cli("report", "study")
    assert pd.read_csv("study/report/tables/gap.csv")["certified_gap"].tolist() == pytest.approx([expected])
