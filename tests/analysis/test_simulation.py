"""Each statistic against a truth that is planted in the table's columns."""

import numpy as np
import pandas as pd
import pytest
from support.tables import run, table

from mzd import analysis
from mzd.analysis.intervals import interval

# Draws, and their mean.
SHAPES = {
    "normal": (lambda draw, n: draw.normal(0.2, 0.03, n), 0.2),
    "exponential": (lambda draw, n: draw.exponential(0.05, n), 0.05),
    "lognormal": (lambda draw, n: draw.lognormal(-3, 0.8, n), np.exp(-3 + 0.32)),
    "half zero": (lambda draw, n: draw.exponential(0.1, n) * (draw.random(n) < 0.5), 0.05),
    "either sign": (lambda draw, n: draw.exponential(1, n) - 0.8, 0.2),
}


def covers(rows, truth):
    return (rows["ci_low"] <= truth) & (truth <= rows["ci_high"])


def crossed(**levels):
    """A valid run for each combination, on an instance for each seed."""
    runs = pd.MultiIndex.from_product(list(map(list, levels.values())), names=list(levels)).to_frame(
        index=False
    )
    runs = runs.rename(
        columns={
            "seed": "instance.seed",
            "lane": "model.max_lane",
            "local": "model.max_local",
            "repeat": "solver.seed",
        }
    )
    problems = runs.groupby([name for name in runs if not name.startswith("solver")]).ngroup().astype(str)
    constants = {key: value for key, value in run(0, "a", 1.0).items() if key not in runs}
    return runs.assign(
        **constants
        | {"problem_id": problems, "gap": 0.0, "gap_is_exact": True, "run_id": runs.index.astype(str)}
    )


@pytest.mark.parametrize("n", [5, 10, 40])
@pytest.mark.parametrize("shape", SHAPES)
def test_intervals_cover(shape, n):
    (sample, truth), draw = SHAPES[shape], np.random.default_rng(n)
    rows = pd.DataFrame([interval(pd.Series(sample(draw, n))) for _ in range(1000)])
    assert 0.915 <= covers(rows, truth).mean() <= 0.98


def test_an_interval_says_when_it_cannot_cover():
    draw = np.random.default_rng(0)
    rows = pd.DataFrame(
        [interval(pd.Series(draw.exponential(1, 10) * (draw.random(10) < 0.1))) for _ in range(500)]
    )
    assert covers(rows, 0.1).mean() < 0.8
    assert (covers(rows, 0.1) | rows["ci_rough"]).mean() > 0.95


def test_gap_intervals_take_the_instance_as_their_unit():
    """Each of 400 solvers is a trial. Its gaps vary by instance, and little among models and seeds."""
    draw, runs = (
        np.random.default_rng(1),
        crossed(solver=map(str, range(400)), seed=range(6), lane=(1, 2), repeat=range(3)),
    )
    runs["gap"] = np.repeat(draw.exponential(0.05, 400 * 6), 6) * draw.uniform(0.9, 1.1, len(runs))
    gaps = analysis.gap_table(runs)
    assert 0.92 <= covers(gaps, 0.05).mean() <= 0.985
    assert gaps["mean"].mean() == pytest.approx(0.05, rel=0.05)
    assert gaps["worst_run"].max() == runs["gap"].max()


@pytest.mark.slow
def test_effects_are_paired_and_their_intervals_cover():
    draw, runs = np.random.default_rng(2), crossed(solver=map(str, range(200)), seed=range(5), lane=(1, 2))
    runs["objective"] = (
        1000.0 * (1 + runs["instance.seed"]) + 7 * runs["model.max_lane"] + draw.normal(0, 5, len(runs))
    )
    effect = analysis.effect(runs, "model.max_lane").query("`model.max_lane` == 2")
    assert 0.92 <= covers(effect, 7).mean() <= 0.99
    assert (effect["ci_high"] - effect["ci_low"]).median() < 40


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [(1, 1), (1, 8)])
def test_comparisons_hold_their_level_and_find_a_difference(seeds):
    draw, runs = (
        np.random.default_rng(3),
        crossed(solver="ab", seed=range(60), lane=(1, 2), repeat=range(max(seeds))),
    )
    runs = runs[runs["solver.seed"] < runs["solver"].map(dict(zip("ab", seeds, strict=True)))]

    def p_value(shift):
        costs = 100 + draw.lognormal(0, 1.2, len(runs)) + shift * runs["solver"].eq("b")
        return analysis.compare(runs.assign(objective=costs))["p_value"].item()

    assert np.mean([p_value(0) < 0.1 for _ in range(80)]) < 0.2
    assert p_value(3) < 0.01


@pytest.mark.slow
def test_holms_correction_holds_the_level_of_the_family():
    draw, runs = np.random.default_rng(4), crossed(solver="abcde", seed=range(20))
    tables = [analysis.compare(runs.assign(objective=draw.uniform(100, 110, len(runs)))) for _ in range(30)]
    assert np.mean([(table["p_value"] < 0.1).any() for table in tables]) > 0.3
    assert np.mean([(table["p_holm"] < 0.1).any() for table in tables]) <= 0.2


def test_times_their_growth_and_their_profile():
    draw, runs = np.random.default_rng(5), crossed(solver="ab", n_nodes=(10, 20, 40), seed=range(500))
    runs["seconds"] = (
        runs["n_nodes"] ** 2 * draw.lognormal(0, 0.5, len(runs)) * runs["solver"].map({"a": 1, "b": 2})
    )
    times = analysis.runtime_table(runs, shift=0)
    assert times["geomean"].tolist() == pytest.approx([400, 800], rel=0.05)
    assert analysis.growth(runs)["exponent"].tolist() == pytest.approx([2, 2], abs=0.06)
    # The log of the ratio is normal, with mean log 2 and deviation 0.5 times the root of 2.
    fastest = analysis.performance_profile(runs).query("ratio == 1")
    assert fastest["share"].tolist() == pytest.approx([0.8365, 0.1635], abs=0.03)


def test_means_over_a_grid_with_infeasible_problems():
    draw, runs = np.random.default_rng(6), crossed(seed=range(600), lane=(1, 2), local=(1, 2))
    lane, local = runs["model.max_lane"], runs["model.max_local"]
    size = np.repeat(draw.uniform(0, 1, 600), 4)
    runs["objective"] = (
        1000 * size + 100 * lane + 10 * local + 30 * lane * local + draw.normal(0, 1, len(runs))
    )
    runs["lane_mean"] = -1.0 * lane
    runs["status"] = np.where((size > 0.6) & (lane == 1), "infeasible", "feasible")
    cells = pytest.approx(np.array([140, 180, 270, 340]) + 300, abs=25)
    assert analysis.two_way(runs, "model.max_lane", "model.max_local")["mean"].tolist() == cells
    assert analysis.design_table(runs, ["objective"])["objective"].tolist() == cells
    assert analysis.pareto_front(runs)["on_front"].tolist() == [True, False, True, False]
    assert analysis.feasible_share(runs, "model.max_lane")["share"].tolist() == pytest.approx(
        [0.6, 1], abs=0.05
    )
    ranking = analysis.importance(runs)
    # max_local adds 55 on the instances that allow both lanes, and 70 on the others.
    assert (ranking["highest"] - ranking["lowest"]).tolist() == pytest.approx([145, 61], abs=1)


def test_convergence_finds_the_median_time():
    seconds = np.random.default_rng(7).lognormal(np.log(3), 1, 801)
    runs = table([run(seed, "a", 100) for seed in range(801)])
    traces = pd.DataFrame({"run_id": runs["run_id"], "seconds": seconds, "objective": 100.0})
    curve = analysis.convergence(runs, traces, points=200)
    assert curve.loc[curve["gap"] == 0, "seconds"].min() == pytest.approx(3, rel=0.15)
