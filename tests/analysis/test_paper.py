"""The table and the figures of a paper."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support.latex import compile_tables, needs_latex

import mzd
from mzd import analysis, plots

NAMES = [
    "exact",
    "tabu",
    "my_solver $5% a&b",
    "WWW " * 6,
    "annealing temperature=0.0123 start_share=0.95",
    "é",
]


def random_runs(seed, failures=0.0):
    """A balanced study. The first solver has a bound."""
    draw = np.random.default_rng(seed)
    solvers, scale = NAMES[: draw.integers(1, 7)], 10.0 ** draw.integers(0, 9)
    index = pd.MultiIndex.from_product(
        [[10, 200, 3000], range(4), solvers, range(2)],
        names=["n_nodes", "instance.seed", "solver", "solver.seed"],
    )
    runs = index.to_frame(index=False).assign(
        instance="random", model="default", method="", stopped_by="iterations"
    )
    runs["instance.n_nodes"] = runs["n_nodes"]
    runs["problem_id"] = runs["instance_id"] = (
        runs["n_nodes"].astype(str) + "-" + runs["instance.seed"].astype(str)
    )
    runs["run_id"] = [f"{number:04}" for number in draw.permutation(len(runs))]
    least = scale * (runs["n_nodes"] + runs["instance.seed"])
    runs["status"] = np.where(draw.random(len(runs)) < failures, "timeout", "feasible")
    is_valid = runs["status"] == "feasible"
    runs["objective"] = (least * (1 + draw.exponential(10.0 ** draw.integers(-5, 1), len(runs)))).where(
        is_valid
    )
    runs["bound"] = (0.99 * least).where(runs["solver"] == solvers[0])
    runs["seconds"] = draw.lognormal(0, 4, len(runs))
    runs["gap"] = runs["objective"] / runs.groupby("problem_id")["objective"].transform("min") - 1
    return runs.assign(gap_is_exact=False, certified_gap=1 - runs["bound"] / runs["objective"])


@pytest.mark.parametrize("seed", range(8))
def test_a_full_table_has_the_plain_means_in_any_order(seed):
    runs = random_runs(seed)
    table = analysis.results_table(runs.sample(frac=1, random_state=seed), "n_nodes")
    for (solver, measure), column in table.items():
        expected = runs[runs["solver"] == solver].groupby("n_nodes")[measure].mean()
        np.testing.assert_allclose(column, expected, rtol=1e-9)
    assert len(table.columns) == 5 * runs["solver"].nunique()


@pytest.mark.parametrize("seed", range(8))
def test_a_row_compares_costs_on_the_same_problems_and_says_so(seed):
    runs = random_runs(seed, failures=0.25)
    table = analysis.results_table(runs, "n_nodes", ["objective", "seconds"])
    text = analysis.to_latex(table)
    for size, own in runs.groupby("n_nodes"):
        costs = own.pivot_table("objective", "problem_id", "solver").dropna()
        np.testing.assert_allclose(table.loc[size].xs("objective", level=1)[costs.columns], costs.mean())
        assert len(costs) == 4 or "costs leave out" in text or "omissions more" in text
    cut_short = runs[runs["status"] == "timeout"].groupby(["n_nodes", "solver"]).ngroups
    assert text.count(r"\textsuperscript{\dag{}") == cut_short


def test_the_best_is_bold_and_a_trial_is_not():
    runs = random_runs(1).query("n_nodes == 10 and solver in ('exact', 'tabu')")
    is_exact = runs["solver"] == "exact"
    runs = runs.assign(
        objective=np.where(is_exact, 1234.4, 1300), seconds=np.where(is_exact, 9, 0.5), bound=1000.0
    )
    runs["bound"] += 7 * is_exact
    trial = runs[runs["instance.seed"] == 0].head(1).assign(solver="trial", run_id="t", seconds=0.01)
    table = analysis.results_table(pd.concat([runs, trial]), measures=["objective", "bound", "seconds"])
    text = analysis.to_latex(table)
    assert re.findall(r"\\textbf\{(.*?)\}", text) == ["1,234", "1,007", "0.500"]
    assert text.count(r"\textsuperscript{\ddag{}}") == 3
    assert "ddag" not in analysis.to_latex(table[["exact", "tabu"]])


def test_names_change_nothing_but_labels_and_renaming_is_refused():
    table = analysis.results_table(random_runs(1, failures=0.25), "n_nodes", ["objective", "seconds"])
    text = analysis.to_latex(table)
    assert r"\dag" in text
    assert analysis.to_latex(table, {"tabu": "tbau"}) == text.replace("tabu ", "tbau ").replace(
        "{tabu}", "{tbau}"
    )
    assert "large &" in analysis.to_latex(table, {3000: "large"})
    for renamed in (table.rename(columns={"tabu": "TS"}), table.rename(index={10: "small"})):
        with pytest.raises(mzd.InputError, match="names="):
            analysis.to_latex(renamed)


def test_the_footnote_says_which_gaps_are_not_to_an_optimum():
    runs = random_runs(1)
    runs["gap_is_exact"] = (runs["n_nodes"] == 10) | (runs["problem_id"] == "200-0")
    text = analysis.to_latex(analysis.results_table(runs, "n_nodes", "gap"))
    assert "In row 200, gaps are to a proved optimum on 1 problem and to the best known cost on 3" in text
    assert "In row 3000, gaps are to the best known cost." in text
    assert "row 10" not in text


@needs_latex
def test_any_table_compiles_and_fits_an_article(tmp_path):
    tables = [analysis.results_table(random_runs(seed, failures=seed % 2 / 4)) for seed in range(25)]
    files = random_runs(3).assign(
        **{"instance.loads": lambda runs: "data/a_long_folder/" + runs["problem_id"] + ".csv"}
    )
    tables += [
        analysis.results_table(files, by) for by in ("instance.loads", ["n_nodes", "instance.seed"], ())
    ]
    tables.append(analysis.status_counts(files.query("solver == 'exact'")))
    compile_tables(tmp_path, map(analysis.to_latex, tables))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    grid = "instance.n_nodes=6,9", "instance.seed=range(4)", "model.hub_cost_scale=1,5"
    mzd.run_study(grid, solver=["exact", "construction", "thesis_tabu"], cluster="inline", output=folder)
    return folder


def test_solved_counts_proofs(study):
    table = analysis.results_table(mzd.load_results(study), "model.hub_cost_scale", "solved")
    assert table["exact", "solved"].tolist() == [8, 8]
    assert table["construction", "solved"].isna().all()


def test_figures_draw_on_the_users_axes_and_differ_in_grey(study):
    runs = mzd.load_results(study)
    for plot, arguments in (
        (plots.gaps, ["n_nodes"]),
        (plots.gaps, []),
        (plots.runtimes, []),
        (plots.profile, []),
        (plots.convergence, [mzd.load_traces(study)]),
        (plots.effect, ["model.hub_cost_scale", "n_hubs"]),
    ):
        left, right = Figure().subplots(1, 2)
        assert plot(runs, *arguments, ax=right) is right
        assert not left.lines
        assert sorted(text.get_text() for text in right.get_legend().get_texts()) == sorted(
            set(runs["solver"])
        )
        assert (
            len({line.get_marker() for line in right.lines})
            == len({line.get_linestyle() for line in right.lines})
            == 3
        )
    run_id = runs["run_id"][0]
    assert plots.design(mzd.load_problem(study, run_id), mzd.load_design(study, run_id), ax=left) is left
    assert left.collections


def test_figures_show_the_numbers_of_their_analyses(study):
    runs = mzd.load_results(study).query("solver == 'construction'")
    axes = plots.gaps(runs, "n_nodes", ax=Figure().subplots(), styles={"construction": {"color": "red"}})
    np.testing.assert_allclose(axes.lines[0].get_ydata(), runs.groupby("n_nodes")["gap"].mean())
    assert axes.lines[0].get_color() == "red"
    axes, table = (
        plots.effect(runs, "model.hub_cost_scale", ax=Figure().subplots()),
        analysis.effect(runs, "model.hub_cost_scale"),
    )
    ends = table["mean"][0] + table.loc[1, ["ci_low", "ci_high"]].astype(float)
    np.testing.assert_allclose(axes.collections[0].get_segments()[-1][:, 1], ends)
