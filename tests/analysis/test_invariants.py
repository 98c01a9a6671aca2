"""What must hold for every analysis, on seeded random studies."""

import functools
import os
import random
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.random_studies import random_study, store

import mzd
from mzd import analysis
from mzd.analysis.grouping import sampled_settings

pytestmark = pytest.mark.filterwarnings("ignore::mzd.errors.StudyWarning")

# The new names sort the other way round.
NEW_NAMES = {"erratic1": "zulu", "erratic2": "mike", "erratic3": "bravo", "exact": "alpha"}


class RandomStudy:
    def __init__(self, seed, folder):
        self.folder, self.draw = folder, random.Random(seed)
        self.rows = random_study(seed, folder / "made")
        self.whole = self.stored("whole", self.rows)
        self.runs, self.traces = mzd.load_results(self.whole), mzd.load_traces(self.whole)

    def stored(self, name, rows, shards=0):
        return store(rows, self.folder / name, self.folder / "made", shards)

    @functools.cached_property
    def halves(self):
        rows = self.draw.sample(self.rows, len(self.rows))
        return [self.stored("first", rows[::2]), self.stored("second", rows[1::2], shards=3)]

    @functools.cached_property
    def tables(self):
        return every_analysis(self.runs, self.traces)


@pytest.fixture(scope="module")
def study_of(tmp_path_factory):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mzd.errors.StudyWarning)
        yield functools.cache(lambda seed: RandomStudy(seed, tmp_path_factory.mktemp("study")))


def every_analysis(runs, traces):
    axes, sampled = sorted(analysis.axes(runs)), sampled_settings(runs)
    tables = {
        name: getattr(analysis, name)(runs)
        for name in set(analysis.__all__)
        - {"axes", "cautions", "convergence", "effect", "solver_labels", "to_latex", "two_way"}
    }
    tables["results_table"] = tables["results_table"].melt(ignore_index=False).reset_index()
    tables["convergence"] = analysis.convergence(runs, traces)
    tables["cautions"] = pd.DataFrame({"text": analysis.cautions(runs)})
    tables["axes"] = pd.DataFrame({"axis": axes})
    tables["solver_labels"] = pd.DataFrame({"run": runs["run_id"], "solver": analysis.solver_labels(runs)})
    for axis in axes:
        tables[f"effect {axis}"] = analysis.effect(runs, axis)
        if axis not in sampled:
            tables[f"gap_table {axis}"] = analysis.gap_table(runs, axis)
            tables[f"runtime_table {axis}"] = analysis.runtime_table(runs, axis)
    if len(axes) > 1 and (axes[0] in sampled) == (axes[1] in sampled):
        tables["two_way"] = analysis.two_way(runs, *axes[:2])
    return tables


def assert_same(tables, expected, in_order=True):
    assert tables.keys() == expected.keys()
    for name, table in tables.items():
        pair = (
            (table, expected[name])
            if in_order and name != "solver_labels"
            else map(in_order_of_words, (table, expected[name]))
        )
        pd.testing.assert_frame_equal(*pair, check_dtype=False, rtol=1e-9, atol=1e-9, obj=name)


def in_order_of_words(table):
    keys = [name for name in table if table[name].dtype.kind not in "fb" or "." in name]
    return table.sort_values(keys, ignore_index=True)


SEEDS = pytest.mark.parametrize("seed", range(int(os.environ.get("MZD_RANDOM_STUDIES", 3))))


@SEEDS
def test_the_order_of_the_rows_and_their_folders_change_nothing(study_of, seed):
    study = study_of(seed)
    shuffled = study.runs.sample(frac=1, random_state=seed)
    assert_same(every_analysis(shuffled, study.traces.sample(frac=1, random_state=seed)), study.tables)
    together = mzd.load_results(*study.halves)
    assert_same(every_analysis(together, mzd.load_traces(*study.halves)), study.tables)
    joined = pd.concat(map(mzd.load_results, study.halves))
    assert_same(every_analysis(joined, study.traces), study.tables)


@SEEDS
def test_a_solvers_name_changes_nothing(study_of, seed):
    study = study_of(seed)
    renamed = every_analysis(study.runs.replace({"solver": NEW_NAMES}), study.traces)
    old_names = {rf"\b{new}\b": old for old, new in NEW_NAMES.items()}
    renamed = {name: table.replace(old_names, regex=True) for name, table in renamed.items()}
    assert_same(with_sorted_pairs(renamed), with_sorted_pairs(study.tables), in_order=False)


def with_sorted_pairs(tables):
    """The same tables, but each row of `compare` has its two solvers in the order of their names."""
    table = tables["compare"]
    other = {"solver": "rival", "rival": "solver", "wins": "losses", "losses": "wins"}
    turned = table.rename(columns=other).assign(difference=-table["difference"])
    is_sorted = table["solver"] < table["rival"]
    return tables | {"compare": pd.concat([table[is_sorted], turned[~is_sorted]])}


@SEEDS
def test_another_solver_changes_no_figure_about_one_solver_alone(study_of, seed):
    study = study_of(seed)
    solver = min(study.runs["solver"])
    alone = every_analysis(study.runs[study.runs["solver"] == solver], study.traces)
    own_columns = {
        "gap_table": ["worst", "worst_run", "certified_gap", "worst_certified_gap"],
        "runtime_table": ["longest", "longest_run", "runs", "proved", "at_limit", "failed"],
        **dict.fromkeys(["effect", "two_way", "importance", "interactions", "growth", "status_counts"]),
    }
    for name in alone.keys() & study.tables.keys():
        if (function := name.split()[0]) in own_columns:
            mine, among = alone[name], study.tables[name]
            columns = own_columns[function] or list(mine)
            among = among[among["solver"].str.startswith(solver)]
            if function == "gap_table":  # Without the others' rows, fewer problems have a reference.
                mine, among = (table.dropna(subset="worst") for table in (mine, among))
            pair = (table[columns].reset_index(drop=True) for table in (mine, among))
            pd.testing.assert_frame_equal(*pair, check_dtype=False, obj=name)


@SEEDS
def test_every_run_is_counted_or_said_to_be_left_out(study_of, seed):
    study = study_of(seed)
    runs = study.runs.assign(label=analysis.solver_labels(study.runs))
    assert study.tables["status_counts"]["runs"].sum() == len(runs)
    n_problems = runs["problem_id"].nunique()
    assert study.tables["feasible_share"]["problems"].sum() == n_problems
    for name, table in study.tables.items():
        if "left_out" in table:
            counts = [sum(map(int, re.findall(r"(?:^|, )(\d+) ", why))) for why in table["why"]]
            assert counts == table["left_out"].tolist(), name
    for name in ("gap_table", "runtime_table"):
        by_solver = study.tables[name].groupby("solver")[["problems", "left_out", "runs_left_out"]].sum()
        assert by_solver.index.tolist() == sorted(set(runs["label"]))
        accounted_for = by_solver["problems"] + by_solver["left_out"]
        assert accounted_for.between(runs.groupby("label")["problem_id"].nunique(), n_problems).all()
        assert (by_solver["runs_left_out"] <= runs["label"].value_counts()[by_solver.index]).all()
    worst = study.tables["gap_table"].groupby("solver")["worst_run"].max()
    np.testing.assert_allclose(worst, runs.groupby("label")["gap"].max())
    for axis in sampled_settings(runs):
        assert set(study.tables[f"effect {axis}"]["solver"]) == set(runs["label"])
    for axis in set(analysis.axes(runs)) - set(sampled_settings(runs)):
        if not axis.startswith("solver."):
            assert_effect_accounts_for(runs, axis, study.tables[f"effect {axis}"])


def assert_effect_accounts_for(runs, axis, effect):
    """Each solver has a row at each value that it ran at. If none is left out, it has the plain mean."""
    cells = runs.groupby(["label", axis], dropna=False)
    assert len(effect) == cells.ngroups
    for (_, own), row in zip(cells, effect.to_dict("records"), strict=True):
        is_valid = own["status"].isin(["optimal", "feasible"])
        assert (~is_valid).sum() <= row["runs_left_out"] <= len(own)
        assert (row["problems"] == 0) == (row["runs_left_out"] == len(own))
        if row["runs_left_out"] == row["left_out"] == 0:
            assert row["mean"] == pytest.approx(own.groupby("problem_id")["objective"].mean().mean())


@pytest.mark.parametrize("seed", range(int(os.environ.get("MZD_RANDOM_STUDIES", 1))))
def test_the_report_and_the_summary_do_not_depend_on_how_the_rows_are_stored(
    study_of, seed, cli, monkeypatch
):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, path, **__: path.write_bytes(b""))
    study = study_of(seed)
    shuffled = study.stored("shuffled", study.draw.sample(study.rows, len(study.rows)), shards=2)
    summaries = [cli("status", folder).out.partition("\n")[2] for folder in (study.whole, shuffled)]
    assert summaries[0] == summaries[1]
    cli("report", study.whole, "--output", "whole")
    cli("report", *study.halves, "--output", "halves")
    mzd.write_report(study.runs.sample(frac=1, random_state=seed), "shuffled")
    assert shown_in("whole") == shown_in("halves") == shown_in("shuffled")


def shown_in(report):
    """The page from its first finding up to the list of commands."""
    page = Path(report, "index.html").read_text(encoding="utf-8")
    return page[page.index("<h2") : page.index("The commands aimed at")]
