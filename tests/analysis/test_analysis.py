"""The statistics on constructed runs, whose answers are known."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from support.tables import run, table

from mzd import analysis


def test_seeds_are_averaged_first_and_references_are_kept_apart():
    runs = table(
        [
            *(run(seed, "exact", 100, "optimal") for seed in (0, 1, 3)),
            *(
                run(0, "mine", cost, **{"solver.seed": seed})
                for seed, cost in enumerate((100, 100, 100, 140))
            ),
            run(1, "mine", 130),
            *(run(2, "exact", 210), run(2, "mine", 200)),
            run(3, "mine", 50, "violated"),
            *(run(4, solver, None, "infeasible") for solver in ("exact", "mine")),
        ]
    )
    gaps = analysis.gap_table(runs).set_index(["solver", "reference"])
    mine = gaps.loc["mine", "optimum"]
    assert mine[["mean", "median", "worst", "at_best"]].tolist() == pytest.approx([0.2, 0.2, 0.3, 0.375])
    assert mine[["problems", "left_out", "no_design"]].tolist() == [2, 2, 1]
    assert set(mine["why"].split(", ")) == {"1 violated", "1 infeasible"}
    assert gaps.loc[("exact", "best known"), "mean"] == pytest.approx(0.05)


def test_an_optimum_that_a_valid_design_undercuts_is_not_exact():
    assert not table([run(0, "liar", 100, "optimal"), run(0, "mine", 90)])["gap_is_exact"].any()


def test_a_large_samples_interval_is_near_the_normal_one():
    gaps = np.random.default_rng(0).uniform(0, 0.1, 400)
    runs = table(
        [
            row
            for seed, gap in enumerate(gaps)
            for row in (run(seed, "a", 1, "optimal"), run(seed, "b", 1 + gap))
        ]
    )
    row = analysis.gap_table(runs).iloc[1]
    half = 1.96 * gaps.std() / 20
    assert [row["ci_low"], row["ci_high"]] == pytest.approx(
        [gaps.mean() - half, gaps.mean() + half], abs=half / 8
    )


def test_a_run_at_its_limit_is_not_solved():
    runs = table(
        [
            *(run(seed, "a", 10, "optimal", seconds=seconds) for seed, seconds in enumerate((1, 7))),
            run(0, "b", 10, "optimal", seconds=3),
            run(1, "b", 10, seconds=1, stopped_by="time_limit"),
        ]
    )
    times = analysis.runtime_table(runs, shift=1).set_index("solver")
    assert times.loc["a", "geomean"] == pytest.approx(3)
    assert times.loc["b", ["proved", "at_limit"]].tolist() == [1, 1]
    assert analysis.performance_profile(runs).to_numpy().tolist() == [["a", 1, 1], ["b", 1, 0], ["b", 3, 0.5]]


def test_growth_recovers_the_power():
    runs = table([run(n, "a", 1, seconds=1e-3 * n**2.5, n_nodes=n) for n in (10, 20, 40)])
    assert analysis.growth(runs)["exponent"].item() == pytest.approx(2.5)


def test_comparisons_are_paired_and_corrected():
    costs = {
        "a": np.full(9, 100.0),
        "b": 100.0 + np.array([1, 2, 3, 4, 5, 6, 7, -8.5, 0]),
        "c": 110.0 + np.arange(9),
    }
    duels = analysis.compare(
        table([run(seed, name, cost) for name in costs for seed, cost in enumerate(costs[name])])
    )
    assert duels.iloc[0, :5].tolist() == ["a", "b", 7, 1, 1]
    p_value = scipy.stats.wilcoxon([1, 2, 3, 4, 5, 6, 7, -8]).pvalue
    assert duels["p_value"].tolist() == pytest.approx([p_value, 2 / 2**9, 2 / 2**9])
    assert duels["p_holm"].tolist() == pytest.approx([p_value, 6 / 2**9, 6 / 2**9])


def test_infeasible_instances_do_not_look_like_a_fall_in_cost():
    runs = table(
        [
            *(run(0, "a", 110, lane=40), run(0, "a", 100, lane=80)),
            *(run(1, "a", None, "infeasible", lane=40), run(1, "a", 900, lane=80)),
        ]
    )
    effect = analysis.effect(runs, "model.max_lane")
    assert effect[["mean", "change", "why"]].to_numpy().tolist() == [
        [110, 0, "1 infeasible"],
        [100, -10, "1 infeasible"],
    ]
    assert analysis.design_table(runs, ["objective"])["objective"].tolist() == [110, 100]
    assert analysis.feasible_share(runs)["share"].tolist() == [0.5, 1]


def test_effects_of_an_additive_model():
    runs = table(
        run(
            seed,
            "a",
            1000 + 50 * seed - lane + 10 * local,
            lane=lane,
            lane_mean=lane / 2,
            **{"model.max_local": local},
        )
        for seed in range(3)
        for lane in (40, 60)
        for local in (1, 9)
    )
    assert analysis.axes(runs) == ["model.max_lane", "model.max_local"]
    assert analysis.effect(runs, "model.max_local")["change"].tolist() == [0, 80]
    assert analysis.two_way(runs, "model.max_lane", "model.max_local")["mean"].tolist() == [
        1020,
        1100,
        1000,
        1080,
    ]
    assert analysis.importance(runs)["spread"].tolist() == pytest.approx([80 / 1050, 20 / 1050])
    assert analysis.pareto_front(runs, "lane_mean")["on_front"].tolist() == [True, False, True, False]


def test_solvers_are_named_by_what_differs():
    def labels(*variants):
        rows = [
            run(0, "tabu", 1, **{f"solver.{key}": value for key, value in variant.items()})
            for variant in variants
        ]
        return analysis.solver_labels(table([*rows, run(0, "exact", 1)])).tolist()

    assert labels({"tenure": 5, "seed": 0}, {"tenure": 7, "seed": 1}) == [
        "tabu tenure=5",
        "tabu tenure=7",
        "exact",
    ]
    usual = {"a": True, "b": True, "c": 1}
    ablation = labels(usual, usual | {"a": False}, usual | {"b": False}, usual | {"c": 2})
    assert ablation == ["tabu", "tabu a=false", "tabu b=false", "tabu c=2", "exact"]


def test_convergence_follows_the_trace():
    traces = pd.DataFrame(
        {"run_id": ["0", "0", "1"], "seconds": [0.01, 1, 0.1], "objective": [150, 100, 110]}
    )
    curves = analysis.convergence(table([run(0, "a", 100), run(0, "b", 110)]), traces, points=3)
    assert curves["gap"].tolist() == pytest.approx([0.5, 0.5, 0, np.inf, 0.1, 0.1])


def test_seeds_without_a_design_count_as_misses():
    runs = table([run(0, "a", 100), *[run(0, "a", None, "no_solution")] * 3])
    traces = pd.DataFrame({"run_id": ["0"], "seconds": [1.0], "objective": [100.0]})
    assert analysis.gap_table(runs)["at_best"].item() == 0.25
    assert analysis.convergence(runs, traces)["gap"].min() == np.inf


def test_a_measure_that_one_design_lacks_is_left_out_for_all():
    lanes = {(0, "a"): 10, (1, "a"): 100, (0, "b"): None, (1, "b"): 100}
    runs = table([run(seed, solver, 1, lane_mean=mean) for (seed, solver), mean in lanes.items()])
    assert analysis.design_table(runs, ["lane_mean"])["lane_mean"].tolist() == [100, 100]


def test_rounding_is_no_difference_in_gap():
    runs = table(
        [run(seed, solver, cost) for seed in range(9) for solver, cost in (("a", 0.3), ("b", 0.1 * 3))]
    )
    assert analysis.compare(runs, "gap")["ties"].item() == 9
