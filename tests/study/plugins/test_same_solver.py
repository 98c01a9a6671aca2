"""Two rows are about one solver exactly when the same code ran with the same settings."""

import shutil
from pathlib import Path

import pytest
from support.command import IS_WINDOWS
from support.studies import as_release_1_0_stored_it, stored, write

import mzd
from mzd import analysis
from mzd.errors import StudyWarning
from mzd.solvers.built_in import REVISIONS

RUN = ("run", "cluster=inline", "output=study", "instance.n_nodes=6", "--config-dir", "conf")
SOLVER = """
import importlib, json, os, runpy, subprocess, sys
from pathlib import Path
import pyarrow.csv
import mzd

HERE = Path(__file__).parent
{top}

class Mine:
    def __init__(self, table=None):
        self.table = table

    def solve(self, problem):
        return mzd.Design.nearest(problem, [int({hub})])
"""
KERNEL = "import numba\n{}\n@numba.njit(cache=True)\ndef kernel():\n    return pick()"
PICKER = "import numba\n@numba.njit(cache=True)\ndef pick():\n    return {}"
# How a plug-in comes by its hub: code at its top, the expression, and the file with the answer.
WAYS = {
    "importlib": ("", "importlib.import_module('late' + '_helper').HUB", "late_helper.py", "HUB = {}"),
    "runpy": ("", "runpy.run_path(str(HERE / 'sub/script.py'))['HUB']", "sub/script.py", "HUB = {}"),
    "program": ("", "subprocess.check_output([HERE / 'pick'])", "pick", "#!/bin/sh\necho {}"),
    "argument": ("", "os.popen(f'sh {HERE}/pick.sh').read()", "pick.sh", "echo {}"),
    "data": ("HUB = json.loads((HERE / 'hub.json').read_text())", "HUB", "hub.json", "{}"),
    "setting": ("", "pyarrow.csv.read_csv(self.table)['hub'][0].as_py()", "hubs.csv", "hub\n{}\n"),
    "native": ("", "pyarrow.csv.read_csv(HERE / 'own.csv')['hub'][0].as_py()", "own.csv", "hub\n{}\n"),
    "cd": ("", "os.popen('cd conf/sub && ./choose').read()", "sub/choose", "#!/bin/sh\necho {}"),
    "module": ("", "subprocess.check_output([sys.executable, '-Bm', 'conf.prog'])", "prog.py", "print({})"),
    "for update": ("", "open(HERE / 'hub', 'r+').read()", "hub", "{}"),
    "numba": (KERNEL.format("from picker import pick"), "kernel()", "picker.py", PICKER),
    "late numba": (
        KERNEL.format("pick = importlib.import_module('late').pick"),
        "kernel()",
        "late.py",
        PICKER,
    ),
}


def plug_in(hub, top=""):
    write("conf/solver/mine.yaml", "_target_: user_solver.Mine\ntable: conf/hubs.csv")
    write("conf/user_solver.py", SOLVER.format(top=f"# {Path.cwd()}\n{top}", hub=hub))


def cost(hub, seed=0):
    problem = mzd.Problem(mzd.random_instance(6, seed=seed))
    return mzd.evaluate(problem, mzd.Design.nearest(problem, [hub])).objective


@pytest.mark.parametrize(
    ("way", "cluster"),
    [*((way, "inline") for way in WAYS), pytest.param("late numba", "local", marks=pytest.mark.slow)],
)
def test_an_edit_to_whatever_a_plug_in_uses_makes_another_solver(cli, way, cluster):
    if IS_WINDOWS and way in ("program", "argument", "cd"):
        pytest.skip("Windows has no shell scripts")
    top, hub, name, content = WAYS[way]
    plug_in(hub, top)

    def run(hub, seeds):
        write(f"conf/{name}", content.format(hub))
        Path("conf", name).chmod(0o755)
        return cli(*RUN, "solver=mine", f"instance.seed={seeds}", f"cluster={cluster}").out

    run(0, "0,1")
    assert "2 runs, 2 done" in run(0, "0,1")
    assert "1 run, 0 done" in run(1, "0")
    runs = stored().sort_values("instance.seed")
    assert runs["objective"].tolist() == [cost(1), cost(0, seed=1)]
    assert runs["solver_source"].nunique() == analysis.solver_labels(runs).nunique() == 2
    run(0, "0,1")
    assert stored()["solver_source"].tolist() == [runs["solver_source"].iloc[1]] * 2


@pytest.mark.parametrize(
    "writing",
    [
        "open('log', 'a').write('x') + len(open('log').read())",
        "os.system('echo x >> log') + len(open('log').read())",
        "os.system('date +%N > conf/hubs.csv')",
    ],
)
def test_a_file_that_a_plug_in_writes_is_not_part_of_it(cli, writing):
    plug_in(f"0 * ({writing})")
    for seeds, done in ((2, 0), (4, 2), (4, 4)):
        assert f"{done} done" in cli(*RUN, "solver=mine", f"instance.seed=range({seeds})").out
    assert set(analysis.solver_labels(stored())) == {"mine"}


def test_a_file_for_each_instance_makes_no_other_solver(cli):
    plug_in("(HERE / f'{problem.instance.n_nodes}.txt').read_text()")
    for size in (5, 6):
        write(f"conf/{size}.txt", str(size - 5))
        cli(*RUN, "solver=mine", f"instance.n_nodes={size}")
    assert stored()["solver_source"].nunique() == 1


def test_moving_the_project_changes_nothing_and_the_source_is_kept(cli, monkeypatch):
    Path("project").mkdir()
    monkeypatch.chdir("project")
    plug_in("importlib.import_module('kept').HUB + len(open('secret').read())")
    write("conf/kept.py", "HUB = 0")
    write("secret", "x")
    cli(*RUN, "solver=mine")
    kept = {path.name: path.read_text() for path in Path("study/plugins").rglob("*.*")}
    assert kept == {name: Path("conf", name).read_text() for name in ("user_solver.py", "kept.py")}
    assert not list(Path("study").rglob("secret"))
    monkeypatch.chdir("..")
    monkeypatch.chdir(shutil.move("project", "moved"))
    assert "1 done" in cli(*RUN, "solver=mine").out
    write("secret", "xy")
    assert "0 done" in cli(*RUN, "solver=mine").out


def test_editing_a_file_that_a_generator_reads_makes_its_runs_again(cli):
    write("conf/instance/sized.yaml", "_target_: sized.instance")
    write(
        "conf/sized.py",
        "import mzd\ndef instance():\n    return mzd.random_instance(int(open('size').read()))",
    )
    for size in (5, 6):
        write("size", str(size))
        cli(*RUN[:3], "--config-dir", "conf", "instance=sized", "solver=construction")
        assert stored()["n_nodes"].tolist() == [size]


def test_an_alias_is_the_solver_that_it_stands_for(cli):
    write("conf/solver/quick.yaml", "defaults: [tabu, _self_]\neffort: 0.1")
    cli(*RUN, "solver=exact,tabu", "solver.effort=0.1,0.2", "instance.seed=range(2)")
    cli(*RUN, "solver=exact,quick", "solver.effort=0.1,0.2", "instance.seed=range(5)")
    gaps = analysis.gap_table(stored())
    assert gaps["solver"].tolist() == ["exact", "tabu effort=0.1", "tabu effort=0.2"]
    assert gaps["problems"].tolist() == [5] * 3
    assert set(stored()["solver"]) == {"exact", "tabu", "quick"}


def test_one_name_for_two_classes_is_two_solvers(cli):
    plug_in(0, "class Other:\n    def __init__(self, table=None): ...\n    def solve(self, problem): ...")
    for name in ("Mine", "Other"):
        write("conf/solver/mine.yaml", f"_target_: user_solver.{name}")
        cli(*RUN, "solver=mine")
    assert analysis.solver_labels(stored()).nunique() == 2


def test_revisions_are_kept_apart_until_the_old_rows_are_redone(cli):
    plug_in("mzd.Tabu(iterations=1).solve(problem).design.hubs[0]")
    words = (*RUN, "solver=tabu,mine,construction")
    cli(*words, "instance.seed=range(2)")
    as_release_1_0_stored_it()
    outcome = cli(*words, "instance.seed=range(4)")
    assert "12 runs, 6 done" in outcome.out
    assert "2 runs made by another revision of tabu" in outcome.err
    with pytest.warns(StudyWarning, match="revisions"):
        gaps = analysis.gap_table(stored())
    revised = [f"{name} revision={number}" for name in ("mine", "tabu") for number in (1, REVISIONS["Tabu"])]
    assert gaps["solver"].tolist() == ["construction", *revised]
    assert gaps["problems"].tolist() == [2] * 5
    assert "12 runs, 8 done" in cli(*words, "instance.seed=range(4)", "--redo-outdated").out
    assert analysis.gap_table(stored())["problems"].tolist() == [4] * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hub", "called"),
    [
        ("0 * len('mzd.Tabu() is only mentioned')", None),
        ("getattr(mzd, 'Ta' + 'bu')(iterations=1).solve(problem).design.hubs[0]", "Tabu"),
        ("mzd.solve(problem).design.hubs[0]", "Exact"),
        ("problem.instance.n_nodes > 6 and mzd.Tabu(iterations=1).solve(problem).design.hubs[0]", "Tabu"),
    ],
)
def test_a_plug_in_has_the_revision_of_the_solvers_that_it_called(cli, monkeypatch, hub, called):
    plug_in(hub)
    words = (*RUN[:3], "--config-dir", "conf", "solver=mine")
    for size in (6, 7):
        cli(*words, f"instance.n_nodes={size}")
    assert stored()["solver_revision"].tolist() == [REVISIONS.get(called, 1)] * 2
    monkeypatch.setitem(REVISIONS, called or "Tabu", 99)
    assert ("another revision of mine" in cli(*words, "instance.n_nodes=7").err) == bool(called)
    assert f"{int(not called)} done" in cli(*words, "instance.n_nodes=7", "--redo-outdated").out


def test_old_rows_of_a_plug_in_are_redone_only_while_its_calls_are_unknown(cli):
    plug_in(0)
    cli(*RUN, "solver=mine", "instance.seed=0,1")
    as_release_1_0_stored_it()
    assert "revision" not in cli(*RUN, "solver=mine").err
    assert "0 done" in cli(*RUN, "solver=mine", "--redo-outdated").out
    assert "2 done" in cli(*RUN, "solver=mine", "instance.seed=0,1", "--redo-outdated").out


def test_a_failure_in_another_folder_hides_no_answer(cli):
    plug_in("os.environ['MZD_TEST_HUB']")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MZD_TEST_HUB", "0")
        cli(*RUN, "solver=mine")
    cli(*RUN, "solver=mine", "instance.seed=0,1", "output=later", expect=1)
    for folders in (("study", "later"), ("later", "study")):
        assert mzd.load_results(*folders).sort_values("instance.seed")["status"].tolist() == [
            "feasible",
            "error",
        ]
        assert mzd.load_traces(*folders)["objective"].tolist() == [cost(0)]
