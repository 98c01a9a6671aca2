"""An archive is enough to check and repeat a study, and runs none of its code unasked."""

import json
import os
import random
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pyarrow as pa
import pytest
from support.command import needs_unix

import mzd
from mzd.study import Grid, read_study
from mzd.study.archive.study_file import StudyFile
from mzd.study.store.parts import SCHEMA, Writer, read_parts

SOLVER = """
import json, os
from pathlib import Path
import mzd
from helper import STEP

Path(os.environ["TRACE"]).touch()

class Every:
    def __init__(self, seed: int = 0):
        self.seed = seed

    def solve(self, problem):
        first = json.loads(Path("weights/first.json").read_text())
        return mzd.Solution(mzd.Design.nearest(problem, range(first, problem.instance.n_nodes, STEP)))
"""
NODES = "id,x,y,hub_cost\na,0,0,5\nb,9,0,5\nc,9,7,5\nd,1,8,5\n"
LOADS = "origin,destination,loads\na,c,3\nb,d,2\nc,a,{}\n"


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def as_stranger(*words, expect=0, cwd=None):
    """Run the command in a process that has never seen the author's folder."""
    program = [sys.executable, "-P", "-m", "mzd", *words]
    done = subprocess.run(program, capture_output=True, text=True, cwd=cwd, check=False)
    assert done.returncode == expect, done
    return done.stdout + done.stderr


@pytest.fixture
def pack(cli, tmp_path, monkeypatch):
    """Make a study, and give a function that archives it, deletes the original and unpacks the archive."""
    monkeypatch.setenv("TRACE", str(tmp_path / "code ran"))
    monkeypatch.setattr(sys, "path", list(sys.path))
    write("author/conf/every.py", SOLVER)
    write("author/conf/helper.py", "STEP = 2\n")
    write("author/conf/solver/every.yaml", "_target_: every.Every\n")
    write("author/weights/first.json", "1")
    os.utime("author/weights/first.json", (0, 0))
    write("author/data/may.csv", LOADS.format(4))
    write("author/data/june.csv", LOADS.format(9))
    write("shared disk/nodes.csv", NODES)
    os.chdir("author")
    files = ["instance=tables", "instance.loads=glob(data/*.csv)", "instance.nodes=../shared disk/nodes.csv"]
    cli(
        "run",
        "--config-dir=conf",
        *files,
        "solver=exact,every",
        "solver.seed=0,1",
        "cluster=inline",
        "output=out",
    )

    def pack(*flags, expect=0):
        runs = mzd.load_results("out")
        printed = cli("archive", "out", "../paper.zip", *flags, expect=expect).out
        os.chdir(tmp_path)
        for folder in ("author", "shared disk"):
            shutil.rmtree(folder)
        Path("code ran").unlink()
        with zipfile.ZipFile("paper.zip") as packed:
            packed.extractall("referee")
        os.chdir("referee")
        return runs, printed

    yield pack
    for name in ("every", "helper"):
        sys.modules.pop(name, None)


@pytest.mark.slow
def test_an_archive_verifies_and_repeats_after_the_original_is_gone(pack):
    runs, printed = pack()
    assert all(name in printed for name in ("may.csv", "june.csv", "nodes.csv", "first.json"))
    assert mzd.load_results("paper").equals(runs)
    write("paper/pickle.py", SOLVER)
    write("paper/selectors.py", SOLVER)
    as_stranger("report", ".", cwd="paper")
    said = as_stranger("verify", ".", cwd="paper", expect=1)
    assert "Repriced 6 designs, and repeated 2 runs" in said
    assert "not repeated: solver=every, in 4 runs" in said
    assert not Path("../code ran").exists()
    assert "repeated 6 runs.\nThis machine reproduces" in as_stranger("verify", "paper", "--trust-code")
    (command,) = [
        line for line in Path("paper/README.md").read_text().splitlines() if line.startswith("mzd run")
    ]
    as_stranger(*command.split()[1:], cwd="paper/project")
    columns = ["run_id", "solver", "objective"]
    assert mzd.load_results("paper/repeat")[columns].equals(runs[columns])


def test_no_command_but_a_trusting_verify_runs_its_code(cli, pack):
    runs, _ = pack()
    run_id = runs["run_id"][runs["solver"] == "every"].iloc[0]
    for words in (("rerun", "paper", run_id), ("rerun", "paper", run_id, "--config-dir=paper/project/conf")):
        assert "--trust-code" in cli(*words, expect=2).err
    assert mzd.load_problem("paper", run_id).instance.n_nodes == 4
    assert len(mzd.load_hubs("paper"))
    assert not Path("../code ran").exists()


def test_without_inputs(cli, pack):
    _, printed = pack("--without-inputs")
    assert "left out" in printed
    assert [path for path in Path("paper").rglob("*") if path.suffix == ".csv" or path.stem == "first"] == []
    assert "Not checked: 6 runs. There is no file" in cli("verify", "paper", expect=1).out
    assert "project/data/may.csv" in Path("paper/README.md").read_text()


def test_what_cannot_be_packed_is_said(cli, pack):
    write("data/may.csv", LOADS.format(5))
    assert "leaves out 3 runs" in pack(expect=1)[1]
    assert "Repriced 3 designs" in cli("verify", "paper", "--sample=0", expect=1).out


def test_changes_are_noticed(cli, pack):
    pack()
    write("paper/project/conf/helper.py", "STEP = 1\n")
    assert "helper.py has changed since it was packed" in cli("verify", "paper", "--sample=0", expect=1).out
    record = json.loads(Path("paper/archive.json").read_text())
    next(iter(record["inputs"].values()))["loads"] = "../../elsewhere.csv"
    write("paper/archive.json", json.dumps(record))
    assert "archive.json is damaged" in cli("verify", "paper", expect=2).err


@needs_unix("links for every user")
def test_a_link_cannot_lead_a_report_outside(cli, pack):
    pack()
    Path("mine").mkdir()
    Path("paper/report").symlink_to("../mine")
    assert "is a link" in cli("report", "paper", expect=2).err
    assert not list(Path("mine").iterdir())


@pytest.mark.parametrize("is_marked", [True, False])
@pytest.mark.parametrize(
    ("target", "settings"),
    [
        ("os.mkdir", {"path": "made"}),
        ("mzd.common.output.write_atomically", {"path": "made", "content": ""}),
        ("every.Every", {}),
    ],
)
def test_a_forged_row_calls_nothing(cli, pack, target, settings, is_marked):
    pack()
    rows = stored_rows()
    forged = {"instance_target": target, "instance_settings": json.dumps(settings), "instance_id": "0" * 16}
    shutil.rmtree("paper/parts")
    Path("paper/parts").mkdir()
    with Writer(Path("paper"), "000001", 0) as writer:
        writer.add([row | forged for row in rows])
    record = json.loads(Path("paper/commands/000001.json").read_text())
    write("paper/commands/000001.json", json.dumps(record | {"config_dirs": ["paper/project/conf"]}))
    if not is_marked:
        Path("paper/archive.json").unlink()
    assert "Neither repriced nor repeated" in cli("verify", "paper", expect=1).out
    assert not Path("made").exists()
    assert not Path("../code ran").exists()


def stored_rows():
    rows = read_parts(Path("paper"), SCHEMA.names)
    return rows.set_column(
        rows.schema.get_field_index("finished_at"), "finished_at", rows["finished_at"].cast(pa.int64())
    ).to_pylist()


def test_only_an_archive_is_replaced(cli, pack):
    for _ in range(2):
        cli("archive", "out", "mine.zip")
    with zipfile.ZipFile("other.zip", "w") as other:
        other.writestr("thesis.tex", "")
    assert "did not write" in cli("archive", "out", "other.zip", expect=2).err


@pytest.mark.parametrize("seed", range(15))
def test_the_study_file_asks_for_the_same_runs(cli, seed):
    draw = random.Random(seed)
    write("mine.yaml", "_target_: mzd.Program\ncommand: a\nnote: b\n")
    notes = ["no", "1e3", "007", "a,b", r"\${x}", "é: #", ["x", 1], {"k": None}, "choice('range(3)')"]
    grid = {
        "instance.seed": draw.sample(range(5), 3),
        "model": draw.sample(["default", "us_trucking", "links"], 2),
        "model.max_lane": draw.sample([None, 60, 1e-5, 1e22], 2),
        "solver": ["tabu", "mine.yaml"],
        "solver.aspiration": [True, False],
    }
    cases = [{"solver.note": note} for note in draw.sample(notes, 3)]
    every = Grid(read_study([grid, {"cases": cases}])).runs()
    runs, study_file = draw.sample(every, draw.choice([len(every), 9])), StudyFile()
    for run in runs:
        parts = run.components.items()
        study_file.add(
            [
                study_file.settings_of(group, one.option, one.target, json.loads(one.settings))
                for group, one in parts
            ]
        )
    write("study.yaml", study_file.text())
    Path("conf").mkdir()
    for name, text in study_file.option_files().items():
        write(f"conf/{name}", text)
    again = read_study("study=study.yaml", "conf")
    assert {run.run_id for run in Grid(again).runs()} == {run.run_id for run in runs}
    assert len(again.cases) <= 9


@pytest.mark.slow
def test_the_readme_repeats_every_simulation_and_a_copied_file_is_reported(cli):
    write("nodes.csv", NODES)
    for name, lane in (("a.csv", 50), ("copy.csv", 60)):
        write(name, LOADS.format(4))
        files = ("instance=tables", "instance.nodes=nodes.csv", f"instance.loads={name}")
        cli("run", *files, f"model.max_lane={lane}", "model.speed=2", "cluster=inline", "output=study")
    short = ("simulation.period_days=3", "simulation.days=4", "cluster=inline")
    cli("simulate", "study", *short, "model.speed=3", "simulation.seed=0,1", "-m")
    cli("simulate", "study", *short, "simulation=eu", "simulation.arrivals=random", "simulation.volume=2")
    cli("report", "study")
    cli("archive", "study", "paper.zip")
    costs = sorted(mzd.load_simulations("study")["sim.cost"])
    zipfile.ZipFile("paper.zip").extractall()
    os.chdir("paper/project")
    for line in (
        Path("../README.md").read_text().partition("cd project\n")[2].partition("```")[0].splitlines()
    ):
        cli(*shlex.split(line)[1:], "cluster=inline")
    assert sorted(mzd.load_simulations("../repeat")["sim.cost"]) == costs
