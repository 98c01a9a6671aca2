import itertools
import json
import warnings

import pytest
from support.studies import write

from mzd.errors import InputError
from mzd.study.grid.definition import read_study
from mzd.study.grid.expansion import Grid

LIMITS = (0.1, 0.2, 0.3, None)
GRID = (
    "model.max_local=0.1,0.2,0.3,null",
    "model.max_lane=0.1,0.2,0.3,null",
    "solver=exact,tabu",
    "solver.tenure=1,2",
)
INF = float("inf")


def kept(*words):
    return {
        (
            *map(json.loads(run.model.settings).get, ("max_local", "max_lane")),
            json.loads(run.solver.settings).get("tenure"),
        )
        for run in Grid(read_study(words)).runs()
    }


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("model.max_local < model.max_lane", lambda a, b, t: (a or INF) < (b or INF)),
        ("'model.max_local<=0.1'", lambda a, b, t: a == 0.1),
        (
            "model.max_local + model.max_lane <= 0.3",
            lambda a, b, t: (a, b) in ((0.1, 0.1), (0.1, 0.2), (0.2, 0.1)),
        ),
        (
            "0.1 < model.max_lane < 0.3 and model.max_local != null",
            lambda a, b, t: b == 0.2 and a is not None,
        ),
        ("solver.tenure > 1", lambda a, b, t: t != 1),
        (
            "not (solver.tenure == 1 or model.max_lane in [0.1, null])",
            lambda a, b, t: t != 1 and b in (0.2, 0.3),
        ),
        ("solver == 'tabu' or model.max_lane == 0.1", lambda a, b, t: t is not None or b == 0.1),
        ("null", lambda a, b, t: True),
    ],
)
def test_where_keeps_the_combinations_that_meet_it(text, holds):
    every = itertools.product(LIMITS, LIMITS, (None, 1, 2))
    assert kept(*GRID, f"where={text}") == {values for values in every if holds(*values)}


def test_a_study_file_takes_a_list(tmp_path):
    write(
        tmp_path / "s.yaml", "where: [model.max_local == 0.1, 'model.max_lane in [0.2, 5]', solver != 'tabu']"
    )
    assert kept(f"study={tmp_path / 's.yaml'}", *GRID) == {(0.1, 0.2, None)}


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("open('made', 'w') == model.max_lane", "not a comparison"),
        ("model.max_lane ** 9 ** 9 ** 9 > 1", "not a comparison"),
        ("model.max_lane", "not a comparison"),
        ("1 < 2", "not a comparison"),
        ("model.max_lane = 5", "write =="),
        ("max_lane < 5", "Did you mean 'model.max_lane'"),
        ("model.__class__ == 1", "does not have"),
        ("solver == tabu", "in quotes"),
        ("solver * 99999999999 == 1", "not a number"),
        ("model.max_lane / 0 > 1", "division by zero"),
        ("model.max_lane < 0", "where drops every run"),
        ("-" * 900 + "model.max_lane < 0", "cannot be read"),
    ],
)
def test_anything_else_is_refused_and_nothing_is_run(tmp_path, monkeypatch, text, phrase):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=phrase):
        kept(*GRID, f"where={text}")
    assert not list(tmp_path.iterdir())


def test_a_text_that_changes_nothing_is_pointed_out():
    with pytest.warns(UserWarning, match="spelled right"):
        kept(*GRID, "where=solver != 'Tabu'")


@pytest.mark.parametrize(
    "rule",
    [
        "where: solver.tree.limits.depth < 2",
        "exclude: [{solver.tree.limits.depth: 2}]",
        "exclude: [{solver.variant_id: v1, solver.tree.limits.depth: 2}, {solver.variant_id: v10, "
        "solver.tree.limits.depth: 2}, {solver.variant_id: v}]",
    ],
)
def test_rules_see_nested_settings_and_take_no_setting_for_an_id(tmp_path, rule):
    write(
        tmp_path / "deep.py",
        "class Deep:\n    def __init__(self, tree, variant_id): ...\n    def solve(self, p): ...",
    )
    write(tmp_path / "solver/deep.yaml", "_target_: deep.Deep\ntree: {limits: {depth: 1}}\nvariant_id: v1")
    write(tmp_path / "study.yaml", rule)
    words = ["solver=deep", "solver.tree.limits.depth=1,2", "solver.variant_id=v1,v10"]
    with warnings.catch_warnings(action="ignore"):  # One rule rightly drops nothing.
        runs = Grid(read_study([f"study={tmp_path}/study.yaml", *words], tmp_path)).runs()
    assert [json.loads(run.solver.settings)["tree"] for run in runs] == [{"limits": {"depth": 1}}] * 2
