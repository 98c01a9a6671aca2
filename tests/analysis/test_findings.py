"""Findings against planted truths: single cases, and then many random studies."""

import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from support.tables import run, table

from mzd import analysis
from mzd.analysis.runs import with_gaps

KINDS = ["quality", "reliability", "speed", "effect"]


def of_kind(runs, kind):
    return analysis.findings(runs).query("kind == @kind").to_dict("records")


def noisy(count, seed=0):
    return np.random.default_rng(seed).uniform(0.8, 1.2, count)


def test_one_crash_does_not_cost_the_optimal_solver_its_lead():
    rows = [run(seed, "optimal", 100, "optimal") for seed in range(1, 30)] + [
        run(0, "optimal", None, "crashed")
    ]
    runs = table(rows + [run(seed, "construction", 100 + 13 * share) for seed, share in enumerate(noisy(30))])
    (cost,), (failures,) = of_kind(runs, "quality"), of_kind(runs, "reliability")
    assert (cost["subject"], cost["is_clear"]) == ("optimal", True)
    excess = np.expm1(np.log1p(0.13 * noisy(30)[1:]).mean())
    assert f"{excess:.1%} more on the 29 problems that both solved" in cost["text"]
    assert (failures["subject"], failures["is_clear"]) == ("optimal", False)
    assert "1 of 30 runs: 1 crashed" in failures["text"]


@pytest.mark.parametrize("status", ["no_solution", "violated", "infeasible", "error"])
def test_giving_up_is_not_being_fast(status):
    rows = [run(seed, "steady", 100) for seed in range(30)]
    rows += [run(seed, "quitter", 100, seconds=2.0) for seed in range(2)]
    runs = table(rows + [run(seed, "quitter", None, status, seconds=0.001) for seed in range(2, 30)])
    (speed,), (failures,) = of_kind(runs, "speed"), of_kind(runs, "reliability")
    assert not speed["is_clear"]
    assert "`quitter` takes 2.00 times as long on the 2 problems" in speed["text"]
    assert (failures["subject"], failures["is_clear"]) == ("quitter", True)
    assert analysis.runtime_table(runs)["median"].tolist() == [2, 1]


def test_a_tie_is_called_one_and_the_solver_behind_it_is_named():
    costs = {"exact": 100.005, "tabu": 100, "old": 105}
    runs = table(
        run(seed, name, cost * share, "optimal" if name == "exact" else "feasible", bound=None)
        for name, cost in costs.items()
        for seed, share in enumerate(noisy(20))
    )
    tie, behind = of_kind(runs, "quality")
    assert (tie["is_clear"], behind["is_clear"], behind["subject"]) == (False, True, "old")
    assert tie["text"].startswith("`exact` and `tabu` tie")


def test_a_solver_that_is_cheap_on_a_few_problems_hides_no_comparison_of_the_others():
    rows = [
        run(seed, name, cost) for seed in range(20) for name, cost in (("good", 100), ("poor", 110 + seed))
    ]
    lead, behind = of_kind(table([*rows, run(0, "trial", 90)]), "quality")
    assert not lead["is_clear"]
    assert "`trial` cost 10.0% less on the 1 problem" in lead["text"]
    assert behind["text"].startswith("Clearly dearer than `good`: the designs of `poor`")


def test_a_solver_that_often_gives_up_can_still_be_the_best_on_cost():
    rows = [run(seed, "steady", 110 + seed) for seed in range(30)]
    rows += [
        run(seed, "moody", 100) if seed < 12 else run(seed, "moody", None, "no_solution")
        for seed in range(30)
    ]
    found = analysis.findings(table(rows)).query("is_clear")
    assert found[["kind", "subject"]].to_numpy().tolist() == [["quality", "moody"], ["reliability", "moody"]]


def test_times_on_two_processors_are_not_compared():
    runs = table(
        run(seed, name, 100, seconds=seconds * share, cpu=name.upper())
        for name, seconds in (("a", 1), ("b", 3.7))
        for seed, share in enumerate(noisy(20, len(name)))
    )
    assert [(one["is_clear"], one["text"][:24]) for one in of_kind(runs, "speed")] == [
        (False, "Times cannot be compared")
    ]
    assert "2 kinds of processor" in analysis.cautions(runs)[0] == of_kind(runs, "caution")[0]["text"]


def test_two_instances_give_no_interval_and_none_leaves_its_measures_range():
    def study(gaps):
        rows = [run(seed, "b", 100 * (1 + gap), direct_share=gap, lane=1) for seed, gap in enumerate(gaps)]
        rows += [run(seed, "b", 100, direct_share=0.1, lane=2) for seed in range(len(gaps))]
        return table(rows + [run(seed, "a", 100, "optimal", lane=1) for seed in range(len(gaps))])

    assert analysis.gap_table(study([0.001, 0.2])).iloc[1][["ci_low", "ci_high"]].isna().all()
    assert not analysis.findings(study([0.001, 0.2]))["text"].str.contains("interval").any()
    assert analysis.gap_table(study([0, 0.001, 0.2]))["ci_high"].max() < 1
    effect = analysis.effect(study([0, 0.1, 0.9]), "model.max_lane", "direct_share").iloc[-1]
    assert [effect["ci_low"], effect["ci_high"]] == pytest.approx([-1 / 3, 2 / 3])


def test_that_larger_instances_cost_more_is_no_finding(cli):
    words = (
        "instance.n_nodes=5,8",
        "instance.side=50,100",
        "instance.seed=range(8)",
        "model.lane_rate=0.2,1",
    )
    cli("run", *words, "cluster=inline", "output=study")
    (effect,) = of_kind(pd.read_parquet("study/results.parquet"), "effect")
    assert (effect["subject"], effect["is_clear"]) == ("model.lane_rate", True)
    assert "from 16 instances" in effect["text"]  # A network that is only scaled counts once.


def test_the_setting_that_causes_failures_is_named():
    runs = table(
        run(seed, "a", None, "infeasible", lane=lane) if lane == 20 else run(seed, "a", 100, lane=lane)
        for seed, lane in itertools.product(range(10), (20, 40, 60))
    )
    found = of_kind(runs, "caution")[0]
    assert found["subject"] == "model.max_lane"
    assert (
        "from 20 to 40 changes the share of runs without a design of `a` by -100 percentage points"
        in found["text"]
    )


def test_failures_show_though_one_solver_has_many_more_runs():
    rows = [run(seed, "good", 100) for seed in range(8)]
    rows += [run(seed, "bad", *((100,), (None, "error"))[at % 2]) for seed in range(8) for at in range(32)]
    assert of_kind(table(rows), "reliability")[0]["is_clear"]


def test_solver_settings_that_change_together_are_one_effect():
    runs = table(
        run(seed, "s", 100 + 9 * a + seed, **{"solver.a": a, "solver.b": a})
        for seed in range(9)
        for a in (0, 3)
    )
    (found,) = of_kind(runs, "effect")
    assert found["text"].startswith("Taking `solver.a` (and with it solver.b) from 0 to 3 changes the cost")


def test_a_table_without_rows_has_no_findings():
    found = analysis.findings(table([run(0, "a", 1)])[:0])
    assert (list(found), len(found)) == (["kind", "subject", "is_clear", "text"], 0)


NOISES = {
    "normal": lambda draw, n: draw.normal(size=n),
    "skewed": lambda draw, n: draw.lognormal(0, 1.2, n) / 3,
    "two values": lambda draw, n: 2.0 * (draw.random(n) < 0.5),
    "mostly tied": lambda draw, n: draw.exponential(2, n) * (draw.random(n) < 0.15),
}


def random_study(seed, planted=None, n_instances=None):
    """A grid or a sample in which nothing differs, but for what is planted in solver s0 or in model.x."""
    draw = np.random.default_rng(seed)
    n_instances = n_instances or draw.choice([1, 2, 3, 4, 5, 6, 8, 12, 30])
    if is_sample := draw.random() < 0.25:
        points = draw.random((draw.choice([32, 64]), 2)).tolist()
    else:
        points = list(
            itertools.product(np.linspace(0, 1, draw.choice([2, 3, 10])), range(draw.integers(1, 3)))
        )
    seeds = {f"s{number}": draw.choice([1, 1, 3]) for number in range(draw.choice([2, 2, 3, 6]))}
    runs = pd.DataFrame(
        [
            (f"{instance} {x} {y}", instance, x, y, solver, repeat)
            for instance, (x, y), solver in itertools.product(range(n_instances), points, seeds)
            for repeat in range(seeds[solver])
        ],
        columns=["problem_id", "instance.seed", "model.x", "model.y", "solver", "solver.seed"],
    )
    size, is_first, n = (
        draw.lognormal(0, 1, n_instances)[runs["instance.seed"]],
        runs["solver"].eq("s0"),
        len(runs),
    )
    shift = -0.04 * is_first * (planted == "quality") + 0.05 * runs["model.x"] * (planted == "effect")
    has_failed = draw.random(n) < draw.choice([0, 0, 0.03, 0.2]) + 0.6 * is_first * (planted == "reliability")
    is_infeasible = (runs["model.x"] + runs["model.y"] > 1) & (size > 0.7) & (draw.random() < 0.3)
    failure = draw.choice(["error", "no_solution"])
    status = np.select([is_infeasible, has_failed], ["infeasible", failure], "feasible")
    cost = 1000 * size * (1 + 0.01 * NOISES[draw.choice(list(NOISES))](draw, n) + shift)
    seconds = size * draw.lognormal(0, 0.3, n) * np.where(is_first & (planted == "speed"), 0.3, 1)
    columns = {"instance": "random", "bound": None, "stopped_by": None, "method": None, "status": status}
    columns |= {
        "objective": cost.where(status == "feasible"),
        "seconds": seconds,
        "run_id": runs.index.astype(str),
    }
    if is_sample:
        columns["sampled"] = json.dumps({"model.x": "linear", "model.y": "linear"})
    return with_gaps(runs.assign(**columns))


@pytest.mark.parametrize("count", [20, pytest.param(500, marks=pytest.mark.slow)])
def test_where_nothing_differs_few_reports_claim_anything(count):
    found = [analysis.findings(random_study(seed)) for seed in range(count)]
    claims = pd.DataFrame([one.groupby("kind")["is_clear"].any() for one in found]).eq(True)
    assert (claims[KINDS].sum() <= 0.05 * count + 1).all(), claims.mean()
    assert not [text for one in found for text in one["text"] if re.search(r"\b(nan|inf)\b|e\+", text)]


@pytest.mark.parametrize("count", [2, pytest.param(50, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_planted_effect_is_found(kind, count):
    subject = "model.x" if kind == "effect" else "s0"
    found = [of_kind(random_study(seed, kind, n_instances=12), kind) for seed in range(count)]
    assert np.mean([(one[0]["subject"], one[0]["is_clear"]) == (subject, True) for one in found]) >= 0.9
