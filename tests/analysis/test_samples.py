"""Analyses of sampled settings, against planted functions."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.command import PLUGINS
from support.tables import run, table

import mzd
from mzd import analysis
from mzd.analysis.surface import Surface
from mzd.study.grid.sampling import Sample

ISHIGAMI = "metric.ishigami"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return mzd.run_study(
        *(f"solver.{name}=interval({-math.pi},{math.pi})" for name in "abc"),
        *(
            "solver.rate=tag(log,interval(1,1000))",
            "solver.count=int(interval(0,30))",
            "solver.kind=choice(x,y,z)",
        ),
        *(
            "solver=planted",
            "solver.noise=0.3",
            "sample.size=256",
            "instance.n_nodes=4",
            "instance.density=1",
        ),
        *("instance.seed=range(2)", "cluster=inline"),
        config_dir=PLUGINS,
        output=tmp_path_factory.mktemp("study"),
    )


def test_shares_are_the_known_sobol_indices(runs):
    shares = analysis.importance(runs, ISHIGAMI).set_index("setting")["share"]
    assert list(shares.index[:2]) == ["solver.b", "solver.a"]
    assert shares.iloc[:2].tolist() == pytest.approx([0.442, 0.314], abs=0.04)
    assert shares.iloc[2:].max() < 0.01
    (found,) = analysis.interactions(runs, ISHIGAMI).query("share > 0.02").itertuples()
    assert (found.setting, found.other_setting, found.share) == (
        "solver.a",
        "solver.c",
        pytest.approx(0.244, abs=0.04),
    )


def test_curves_follow_the_function(runs):
    curve = analysis.effect(runs, "solver.rate", "metric.bowl")
    truth = np.log10(curve["solver.rate"] / 30) ** 2
    assert curve["change"].tolist() == pytest.approx((truth - truth[0]).tolist(), abs=0.3)
    kinds = analysis.effect(runs, "solver.kind", "metric.bowl")
    assert kinds["change"].tolist() == pytest.approx([0, -0.5, 0], abs=0.1)
    assert len(analysis.two_way(runs, "solver.a", "solver.kind", "metric.bowl")) == 13 * 3


def test_noise_has_no_interactions_and_the_sample_is_one_solver(runs):
    assert analysis.interactions(runs, "metric.flat").empty
    assert analysis.status_counts(runs)["solver"].tolist() == ["planted"]


@pytest.mark.slow
def test_the_report_names_what_matters(runs, tmp_path):
    page = mzd.write_report(runs.drop(columns=["metric.bowl", "metric.flat"]), tmp_path).read_text()
    assert "comes from <code>solver.b</code> (4" in page
    assert "<code>solver.a with solver.c</code> (2" in page


@pytest.mark.parametrize("n_networks", [1, 6])
def test_intervals_cover_the_true_change(n_networks):
    covered = []
    for seed in range(60):
        random = np.random.default_rng(seed)
        points = pd.DataFrame(Sample(size=64, method="random", seed=seed).shares(3), columns=list("xyz"))
        x, y = points[["x"]].to_numpy(), points[["y"]].to_numpy()
        slopes = 2 + random.normal(size=n_networks) * (n_networks > 1)
        values = slopes * x**2 + np.sin(3 * y) + random.normal(size=(64, n_networks)) * (0.1 + 0.4 * x)
        curve = Surface(points, values, dict.fromkeys("xyz", "linear")).curve("x")
        truth = 2 * (curve["x"] ** 2 - curve["x"][0] ** 2)
        covered += truth.between(curve["ci_low"], curve["ci_high"])[1:].tolist()
    assert 0.92 < np.mean(covered) < 0.999


@pytest.mark.slow
def test_a_sampled_model_keeps_infeasible_problems_from_bending_the_curve(cli):
    words = (
        "instance.n_nodes=7",
        "instance.seed=range(4)",
        "model.max_local=5",
        "solver=tabu",
        "solver.iterations=5",
    )
    drawn = ("model.max_lane=interval(20,120)", "model.hub_cost_scale=interval(1,5)")
    cli("run", *words, *drawn, "sample.size=32", "cluster=inline", "output=study")
    runs = mzd.load_results("study")
    curve = analysis.effect(runs, "model.hub_cost_scale")
    assert curve["change"].is_monotonic_increasing
    assert "infeasible" in curve["why"][0]
    assert curve["problems"][0] + curve["left_out"][0] == 128
    assert "model.hub_cost_scale</code> (" in Path(cli("report", "study").out.strip()).read_text()


@pytest.mark.parametrize("slopes", [(1, 1, 0.5), (1, 0, 0), (1, 0.3, 0)])
def test_a_region_of_failures_leaves_valid_shares_or_none_and_is_counted(slopes):
    names = ["solver.a", "solver.b", "solver.c"]
    sampled = json.dumps(dict.fromkeys(names, "linear"))
    points = Sample(size=128).shares(3)
    runs = table(
        run(0, "mine", 1, "error" if point[0] + point[1] > 1 else "feasible", sampled=sampled)
        | dict(zip(names, point, strict=True))
        | {"metric.m": point @ slopes}
        for point in points
    )
    found, failed = (
        analysis.importance(runs, "metric.m").set_index("setting"),
        (runs["status"] == "error").sum(),
    )
    assert found.loc["solver.a", ["problems", "left_out", "why"]].tolist() == [
        128 - failed,
        failed,
        f"{failed} error",
    ]
    if found["share"].notna().any():
        assert found["share"].sum() == pytest.approx(1)
        assert (found.loc[names, "share"] > 0.01).tolist() == [slope > 0 for slope in slopes]
    effects = analysis.findings(runs).query("kind == 'effect' and is_clear")
    assert set(effects["subject"]) == {name for name, slope in zip(names, slopes, strict=True) if slope}
