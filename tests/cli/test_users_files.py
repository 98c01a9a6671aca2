"""No command overwrites or removes a file that mzd did not write."""

import json
import os
from pathlib import Path

import pytest

TINY = "instance.n_nodes=4", "model.speed=50"
RUN = "run", *TINY, "cluster=inline"
SIMULATE = "simulation.period_days=30", "simulation.days=7", "simulation.warm_up_days=1", "simulation.seed=0"
TUNE = "tune", *TINY, "instance.seed=range(8)", "solver=tabu", "solver.tenure=int(interval(0,9))"
# For each command: what must be run before it, and the command itself, which writes into `out`.
COMMANDS = {
    "solve": ([], ("solve", *TINY, "output=out")),
    "export": ([], ("export", "out/model.lp", *TINY)),
    "report": ([(*RUN, "output=study")], ("report", "study", "--output", "out")),
    "simulate a plan": ([("solve", *TINY, "output=out")], ("simulate", "out", *SIMULATE)),
    "simulate a study": ([(*RUN, "output=out")], ("simulate", "out", *SIMULATE, "cluster=inline")),
    "run": ([], (*RUN, "output=out")),
    "tune": ([], (*TUNE, "tune.budget=60", "cluster=inline", "output=out")),
}


def files():
    return {path for path in Path("out").rglob("*") if path.is_file() and not path.name.startswith(".lock")}


def plant(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text('{"mine": true}')
    os.utime(path, (0, 0))


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_file_of_the_users_in_the_place_of_any_output_is_kept(cli, name):
    before, command = COMMANDS[name]
    for words in before:
        cli(*words)
    earlier = files()
    cli(*command)
    # These have new numbers or digests as names. All tables and figures are treated alike.
    written = [path for path in files() - earlier if not {"parts", "commands", "grids"} & set(path.parts)]
    written = list({path.parent if len(path.parts) > 2 else path: path for path in sorted(written)}.values())
    assert written
    for number, path in enumerate(path for path in written if path.name != ".written"):
        Path("out").rename(f"done{number}")
        for words in before:
            cli(*words)
        plant(path)
        assert path.name in cli(*command, expect=2).err
        assert path.read_text() == '{"mine": true}'


def test_a_summary_of_the_users_does_not_make_a_folder_a_plan(cli):
    for name in ("summary.json", "hubs.csv"):
        plant(Path("mine", name))
    assert "which mzd did not write" in cli("solve", *TINY, "output=mine", expect=2).err
    assert {path.read_text() for path in Path("mine").iterdir()} == {'{"mine": true}'}


def test_an_older_file_put_in_place_of_a_plans_own_is_set_aside(cli):
    cli("solve", *TINY, "output=out")
    plant(Path("out/hubs.csv"))
    plant(Path("out/simulation/summary.json"))
    cli("solve", *TINY, "output=out")
    assert [path.name for path in Path("out").glob("edited-*/*")] == ["hubs.csv"]
    assert Path("out/simulation/summary.json").exists()


def test_a_record_cannot_name_a_file_outside_its_folder(cli):
    cli("solve", *TINY, "output=out")
    plant(Path("notes.txt"))
    summary = json.loads(Path("out/summary.json").read_text())
    summary["written_files"]["../notes.txt"] = None
    Path("out/summary.json").write_text(json.dumps(summary))
    cli("solve", *TINY, "output=out")
    assert Path("notes.txt").exists()


def test_a_plan_of_release_1_2_is_replaced_and_a_killed_commands_draft_is_removed(cli):
    cli("solve", *TINY, "output=out")
    summary = json.loads(Path("out/summary.json").read_text())
    del summary["written_files"]
    Path("out/summary.json").write_text(json.dumps(summary))
    plant(Path("out/.writing-abc/draft/hubs.csv"))
    Path("out/.writing-abc/.lock").touch()
    cli("solve", *TINY, "output=out")
    assert not [path for path in Path("out").iterdir() if path.is_dir()]


def test_a_users_parquet_file_among_the_parts_is_left_alone(cli):
    plant(Path("out/parts/spares.parquet"))
    cli(*RUN, "output=out")
    assert Path("out/parts/spares.parquet").exists()
