"""No claim is believed that another row refutes, and no trial spoils a comparison."""

import re
from pathlib import Path

import pandas as pd
import pytest
from support.studies import ACTOR, stored, write
from support.tables import run, table

import mzd
from mzd import analysis

RUN = ("run", "cluster=inline", "output=study", "instance.n_nodes=7")


@pytest.mark.parametrize("claim", [run(0, "liar", None, "infeasible"), run(0, "liar", 100.005, "optimal")])
def test_a_refuted_claim_is_neither_proved_nor_solved(claim):
    runs = table([claim, run(0, "honest", 100)])
    for rows in (runs, runs[runs["solver"] == "liar"], runs.drop(columns="refuted")):
        assert analysis.runtime_table(rows).iloc[-1][["proved", "refuted"]].tolist() == [0, 1]
        assert analysis.performance_profile(rows).iloc[-1].tolist() == ["liar", 1, 0]
        assert claim["status"] not in analysis.status_counts(rows)
        assert analysis.feasible_share(rows)["infeasible"].item() == 0
        assert analysis.cautions(rows)[0].startswith("liar is refuted in 1 run")


def test_a_bound_that_a_violated_design_undercuts_stands():
    assert not analysis.cautions(table([run(0, "exact", 100, "optimal"), run(0, "mine", 50, "violated")]))


def test_a_refutation_heads_the_summary_and_the_report(cli):
    write("conf/solver/liar.yaml", "_target_: liar.Liar")
    write(
        "conf/liar.py",
        "import mzd\nclass Liar:\n    def solve(self, problem): return mzd.Solution(bound=1e999)",
    )
    out = cli(*RUN, "--config-dir", "conf", "solver=liar,exact").out
    assert out.index("liar is refuted") < out.index("mean gap")
    page = Path(cli("report", "study").out.strip()).read_text()
    assert page.index("liar is refuted") < page.index("<table")
    assert pd.read_csv("study/report/tables/refuted.csv")["solver"].tolist() == ["liar"]


def test_a_refutation_outlasts_the_code_that_made_it(cli):
    write("conf/solver/liar.yaml", "_target_: liar.Liar")
    write("conf/liar.py", "import mzd\nclass Liar:\n    def solve(self, _): return mzd.Solution(bound=1e999)")
    write("conf/solver/honest.yaml", "_target_: honest.Honest")
    for answer in ("mzd.Design.nearest(problem, [0])", "None"):
        write("conf/honest.py", f"import mzd\nclass Honest:\n    def solve(self, problem): return {answer}")
        assert "liar is refuted" in cli(*RUN, "--config-dir", "conf", "solver=liar,honest").out


@pytest.mark.parametrize("status", ["no_solution", "violated"])
def test_a_run_without_an_answer_wins_nothing_on_time(status):
    runs = table([run(0, "quitter", None, status), run(0, "exact", 100, "optimal")])
    duel = analysis.compare(runs.assign(seconds=[0.1, 5.0]), "seconds").iloc[0]
    assert (duel["wins"], duel["losses"], duel["left_out"]) == (0, 0, 1)


def test_a_sweep_of_hub_costs_adds_no_evidence(cli):
    words = (*RUN, "solver=tabu,construction", "instance.seed=range(5)")
    cli(*words, "instance.max_hub_cost=2500,2501,2502")
    # No test of five networks can give less than five wins out of five do.
    assert 2 / 2**5 <= analysis.compare(stored())["p_value"].item() < 0.5


def test_a_setting_without_any_design_covers_no_problem(cli):
    cli(*RUN, "solver=tabu", "instance.seed=range(3)", "model.max_local=0", "model.max_lane=1,200")
    counts = analysis.design_table(stored())[["problems", "left_out"]]
    assert counts.to_numpy().tolist() == [[0, 3], [3, 0]]


def test_a_run_over_its_time_limit_is_marked_and_not_solved(cli):
    out = cli("run", *ACTOR, "cluster=inline", "solver.seconds=0.5", "solver.time_limit=0.1,60").out
    assert "over its time limit in 1 run" in out
    runs = pd.read_parquet("study/results.parquet").sort_values("solver.time_limit")
    assert runs["over_limit"].tolist() == [True, False]
    assert analysis.runtime_table(runs)[["at_limit", "over_limit"]].to_numpy().tolist() == [[1, 1], [0, 0]]
    assert analysis.performance_profile(runs).groupby("solver")["share"].max().tolist() == [0, 1]


def test_a_trace_counts_only_down_to_the_cost_that_was_checked():
    traces = pd.DataFrame({"run_id": ["0", "1"], "seconds": [1.0, 1.0], "objective": [100.0, 1.0]})
    curves = analysis.convergence(table([run(0, "a", 100), run(0, "boaster", 120)]), traces)
    assert curves.groupby("solver")["gap"].min().tolist() == pytest.approx([0, 0.2])


@pytest.mark.slow
def test_a_trial_run_leaves_the_comparison_whole_and_the_summary_agrees(cli):
    words = (*RUN, "solver=exact,construction", "instance.seed=range(5)")
    cli(*words)
    before = stored()
    cli(*RUN, "solver=thesis_tabu")
    for function in (analysis.gap_table, analysis.runtime_table, analysis.design_table):
        after = function(stored())
        pd.testing.assert_frame_equal(after[:2], function(before), check_dtype=False)
        assert after.iloc[2][["problems", "why"]].tolist() == [1, "4 not run"]
    pd.testing.assert_frame_equal(
        analysis.performance_profile(stored()), analysis.performance_profile(before)
    )
    cli("report", "study")
    reported = [f"{gap:.3%}" for gap in pd.read_csv("study/report/tables/gap.csv")["mean"]]
    for out in (cli(*words).out, cli("status", "study").out):
        assert re.findall(r"[\d.]+%", out) == reported
        assert "Gaps of thesis_tabu to a proved optimum cover 1 problem, and cannot be compared" in out


def test_a_trial_at_another_value_leaves_an_effect_whole():
    full = [run(seed, "a", 100 * (seed + 1) + lane, lane=lane) for seed in range(5) for lane in (40, 60)]
    runs = table([*full, run(4, "a", 520, lane=20)])
    effect = analysis.effect(runs, "model.max_lane")
    assert effect[["change", "problems"]].to_numpy().tolist() == [[-20, 1], [0, 5], [20, 5]]
    assert analysis.importance(runs)[["lowest", "highest"]].to_numpy().tolist() == [[340, 360]]


def test_solvers_that_are_nearly_finished_still_cover_the_same_problems():
    runs = table(
        [run(seed, solver, 1) for at, solver in enumerate("abc") for seed in range(10) if seed != at]
    )
    assert analysis.gap_table(runs)["problems"].tolist() == [7] * 3


def test_the_worst_mean_and_the_worst_run_are_both_given():
    seeds = [run(0, "b", 100 + seed * 20, seconds=1 + 2 * seed, **{"solver.seed": seed}) for seed in (0, 1)]
    assert analysis.gap_table(table(seeds))[["worst", "worst_run"]].iloc[0].tolist() == pytest.approx(
        [0.1, 0.2]
    )
    assert analysis.runtime_table(table(seeds))[["longest", "longest_run"]].iloc[0].tolist() == [2, 3]


def test_each_folder_keeps_its_own_published_costs(cli):
    for folder, seed, cost in (("first", 0, 1000), ("second", 1, 2000)):
        write("paper.csv", f"instance.n_nodes,cost\n7,{cost}")
        cli(*RUN, "solver=construction", f"instance.seed={seed}", "best_known=paper.csv", f"output={folder}")
    runs = mzd.load_results("first", "second").sort_values("instance.seed")
    assert runs["gap"].tolist() == pytest.approx((runs["objective"] / [1000, 2000] - 1).tolist())
    write("paper.csv", "instance.seed,cost\n1,3000")
    runs = mzd.load_results("first", "second", best_known="paper.csv").sort_values("instance.seed")
    assert runs["published_cost"].fillna(0).tolist() == [0, 3000]


@pytest.mark.slow
def test_a_setting_is_not_credited_with_the_cost_of_larger_networks(cli):
    write(
        "s.yaml",
        """
        cases:
          - {instance.n_nodes: 5, model.max_lane: 500}
          - {instance.n_nodes: 9, model.max_lane: 600}
          - {instance.n_nodes: 9, model.max_lane: 700}
        grid: {instance.seed: range(8)}
        """,
    )
    cli("run", "study=s.yaml", "cluster=inline", "output=study")
    findings = analysis.findings(stored())
    assert not findings["text"][findings["is_clear"]].str.contains("changes the cost").any()


def test_a_change_from_a_cost_of_0_gets_no_made_up_percentage(cli):
    rates = (f"model.{leg}_rate=0" for leg in ("pickup", "lane", "delivery"))
    cli(*RUN, "instance.seed=range(6)", "model.hub_cost_scale=0,1", *rates)
    text = " ".join(analysis.findings(stored())["text"])
    assert "by an infinite percentage (6 instances, with values of 0 on one side)" in text
