"""The solver that runs is the one given: not altered, not rebuilt, and not stale."""

import importlib
import sys
import textwrap
import threading
import types

import numpy as np
import pytest
from support.studies import stored, write

import mzd

pytestmark = pytest.mark.usefixtures("cli")
PROBLEM = mzd.Problem(mzd.random_instance(8))
SOLVER = """
class Mine:
    def solve(self, problem):
        return mzd.Design.nearest(problem, range({count}))
"""


@pytest.fixture
def cell(monkeypatch, tmp_path):
    """Runs code in a new `__main__` that imports from the working folder, as a notebook does."""
    main, before = types.ModuleType("__main__"), set(sys.modules)
    monkeypatch.setitem(sys.modules, "__main__", main)
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "path_importer_cache", {})

    def run(code):
        importlib.invalidate_caches()
        exec(textwrap.dedent(code), vars(main))
        return main

    run("import dataclasses, enum, functools, importlib, numpy as np, mzd")
    yield run
    for name in set(sys.modules) - before:
        if str(tmp_path) in str(vars(sys.modules[name]).get("__file__")):
            del sys.modules[name]


def study(solver, *words, output="study", cluster="inline"):
    return mzd.run_study("instance.n_nodes=8", *words, solver=solver, output=output, cluster=cluster)


def hubs_alone(solver):
    return mzd.solve(PROBLEM, solver).measures["n_hubs"]


# How a class comes by its number of hubs: a cell that sets it, and the expression that reads it.
WAYS = {
    "global": ("K = {}", "K"),
    "function": ("def count():\n    return {}", "count()"),
    "cached function": ("@functools.cache\ndef count(n=1):\n    return count(0) if n else {}", "count()"),
    "class attribute": ("Mine.k = {}", "self.k"),
    "function attribute": ("def count():\n    return count.k\ncount.k = {}", "count()"),
    "method": (
        "class Box:\n    def get(self):\n        return self.k\nb = Box(); b.k = {}; get = b.get",
        "get()",
    ),
    "built-in method": ("get = dict(k={}).get", "get('k')"),
    "enum": ("class Size(enum.Enum):\n    K = {}", "Size.K.value"),
    "array": ("K = np.array([{}])", "K[0]"),
    "closure from a module": ("import helper\ncount = helper.constant({})", "count()"),
    "value in a module": ("import helper\nhelper.K = {}", "helper.K"),
    "value behind a module's function": ("import helper\nhelper.K = {}", "helper.count()"),
}
HELPER = "K = 1\ndef count():\n    return K\ndef constant(k):\n    return lambda: k\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("way", "cluster"), [*((way, "inline") for way in WAYS), ("value behind a module's function", "local")]
)
def test_an_edited_cell_is_what_runs_and_the_class_stays_the_users(cell, way, cluster):
    write("helper.py", HELPER)
    setting, reading = WAYS[way]
    mine = cell(SOLVER.format(count=reading)).Mine
    method, ids = mine.solve, []
    for number, count in enumerate((2, 4, 2)):
        cell(setting.format(count))
        runs = study(mine, output=f"study{number}", cluster=cluster)
        assert (runs["n_hubs"].tolist(), hubs_alone(mine())) == ([count], count)
        ids += list(runs["run_id"])
    assert mine.solve is method
    assert ids[0] == ids[2] != ids[1]


def test_a_module_that_solve_imports_is_followed_or_refused(cell):
    main = cell(
        "class Mine:\n def solve(self, p):\n  from late import K\n  return mzd.Design.nearest(p, range(K))"
    )
    for count in (2, 3):
        write("late.py", f"K = {count}")
        cell("importlib.reload(importlib.import_module('late'))")
        assert study(main.Mine)["n_hubs"].tolist() == [count]
    cell("importlib.import_module('late').K = 5")
    with pytest.raises(mzd.InputError, match="imports late inside a function"):
        study(main.Mine)


def test_a_compiled_function_follows_an_edit_as_it_would_on_a_worker(cell):
    main = cell(
        "import numba\nK = 2\n@numba.njit\ndef count():\n    return K\ncount()"
        + SOLVER.format(count="count()")
    )
    cell("K = 4")
    assert study(main.Mine)["n_hubs"].tolist() == [4]


def test_no_run_sees_what_another_did_to_a_global(cell):
    main = cell("sizes = iter([2, 3, 4])" + SOLVER.format(count="next(sizes)"))
    assert study(main.Mine, "instance.seed=range(3)")["n_hubs"].tolist() == [2] * 3


def test_a_config_can_name_a_class_of_this_notebook(cell):
    cell(SOLVER.format(count="self.k") + "    def __init__(self, k=1):\n        self.k = k")
    write("best.yaml", "_target_: __main__.Mine\nk: 3")
    assert study("best.yaml")[["solver", "n_hubs"]].to_numpy().tolist() == [["best", 3]]


def test_a_class_from_a_module_runs_as_it_is_held_and_can_be_reloaded(cell):
    write("held.py", "import time, mzd\nK = 2\nBORN = time.time_ns()" + SOLVER.format(count="K + 0 * BORN"))
    write("conf/solver/mine.yaml", "_target_: held.Mine")
    main = cell("import held")
    from_config = mzd.run_study("instance.n_nodes=8", solver="conf/solver/mine.yaml", cluster="inline")
    assert study(main.held.Mine)["run_id"].equals(from_config["run_id"])
    write("held.py", "import mzd\nK = 2" + SOLVER.format(count="K"))
    cell("importlib.reload(held)")
    first = study(main.held.Mine)["run_id"]
    assert study(main.held.Mine)["run_id"].equals(first)
    cell("held.K = 3")
    assert study(main.held.Mine)["n_hubs"].tolist() == [3]
    write("held.py", "import mzd\nK = 5" + SOLVER.format(count="K"))
    assert study(main.held.Mine)["n_hubs"].tolist() == [3]
    cell("importlib.reload(held)")
    assert study(main.held.Mine)["n_hubs"].tolist() == [5]


class Learner:
    def __init__(self, extra=0, seed=0):
        self.extra, self.seed, self.draws, self.hubs = extra, seed, np.random.default_rng(seed), [0]

    def fit(self, count):
        self.hubs = list(range(count))
        return self

    def solve(self, problem):
        self.hubs.append(7)
        return mzd.Design.nearest(problem, [*self.hubs, *range(5, 5 + self.extra)])


class Share:
    def __init__(self, share=25):
        self.share = share / 100

    def solve(self, problem):
        return mzd.Design.nearest(problem, range(max(int(self.share * 8), 1)))


@pytest.mark.parametrize("cluster", ["inline", "local"])
def test_an_object_runs_with_its_state_and_each_run_gets_a_copy(cluster):
    trained = Learner().fit(3)
    runs = study([trained, Learner().fit(4), Share(75)], "instance.seed=range(2)", cluster=cluster)
    assert sorted(runs["n_hubs"]) == [4, 4, 5, 5, 6, 6]
    assert mzd.analysis.solver_labels(runs).nunique() == 3
    assert trained.hubs == [0, 1, 2]


def test_objects_that_differ_in_state_stand_side_by_side_and_resume():
    for count in (2, 3, 2):
        study(Learner().fit(count))
    assert sorted(stored(superseded=True)["n_hubs"]) == sorted(stored()["n_hubs"]) == [3, 4]


def test_two_classes_of_one_name_both_stay_when_the_study_is_resumed(cell):
    classes = [cell(SOLVER.format(count=count)).Mine for count in (2, 3)]
    for _ in range(3):
        assert sorted(study(classes)["n_hubs"]) == [2, 3]


def test_nesting_is_part_of_the_state():
    first, second = Learner(), Learner()
    first.groups, second.groups = [[1], 2], [[1, 2]]
    assert len(study([first, second])) == 2


def test_an_untouched_object_is_its_class_with_its_settings():
    words = ("solver.seed=0,1",)
    assert study(Learner(extra=1), *words)["run_id"].equals(
        study(Learner, *words, "solver.extra=1", output="other")["run_id"]
    )
    assert not study(Share(50), output="a")["run_id"].equals(
        study(Share, "solver.share=0.5", output="b")["run_id"]
    )


def test_a_trained_object_takes_only_the_settings_that_its_constructor_just_stores():
    assert sorted(study(Learner().fit(3), "solver.extra=0,1")["n_hubs"]) == [4, 5]
    with pytest.raises(mzd.InputError, match="seed cannot be changed on this Learner"):
        study(Learner().fit(3), "solver.seed=0,1")
    with pytest.raises(mzd.InputError, match=r"solver\.share is not a setting"):
        study(Share(50), "solver.share=25")


def test_a_command_says_that_only_python_can_repeat_an_object(cli):
    (run_id,) = study(Learner().fit(3))["run_id"]
    assert "was an object in a notebook" in cli("rerun", "study", run_id, expect=2).err


@pytest.mark.parametrize(("part", "reason"), [(threading.Lock(), "lock"), ((n for n in "ab"), "generator")])
def test_what_cannot_be_sent_is_refused_with_the_reason(part, reason):
    solver = Learner()
    solver.part = part
    with pytest.raises(mzd.InputError, match=f"Learner cannot be sent to a worker: .*{reason}"):
        study(solver)


@pytest.mark.parametrize(
    "url", ["memory://bucket/study", "s3://bucket", "simplecache::gs://b/c", "file:///x"]
)
def test_a_url_is_refused_as_a_place_to_write(cli, tmp_path, url):
    assert "is a URL" in cli("run", f"output={url}", "cluster=inline", expect=2).err
    assert "is a URL" in cli("solve", f"output={url}", "cluster=inline", expect=2).err
    with pytest.raises(mzd.InputError, match="is a URL"):
        mzd.write_report(study("construction"), f" {url}")
    assert [path.name for path in tmp_path.iterdir()] == ["study"]
