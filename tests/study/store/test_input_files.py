"""Input files that are moved, copied and edited while a study goes on."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support.studies import stored, write, write_network

import mzd
from mzd import analysis

RUN = ("run", "instance=cab", "instance.hub_cost=100", "cluster=inline", "output=study")
SIMULATE = ("cluster=inline", "simulation.period_days=20", "simulation.warm_up_days=1", "simulation.days=2")


def costs_by_path():
    table = analysis.design_table(stored(), ["objective"])
    return dict(zip(table["instance.path"], table["objective"], strict=True))


def cost_of(path):
    return pytest.approx(mzd.solve(mzd.Problem(mzd.read_cab(path, hub_cost=100))).objective)


@pytest.fixture
def kept_before_an_edit(cli):
    """A study of a.txt, and then of its edited version beside a copy of the old one."""
    write_network("a.txt", 1)
    cli(*RUN, "instance.path=a.txt")
    shutil.copy("a.txt", "old.txt")
    write_network("a.txt", 2)
    cli(*RUN, "instance.path=a.txt,old.txt")


@pytest.mark.usefixtures("kept_before_an_edit")
@pytest.mark.filterwarnings("error::mzd.errors.StudyWarning")
def test_a_copy_from_before_an_edit_takes_over_the_old_runs(cli):
    assert costs_by_path() == {name: cost_of(name) for name in ("a.txt", "old.txt")}
    assert mzd.load_hubs("study")["run_id"].nunique() == 2
    cli("verify", "study", "cluster=inline")


@pytest.mark.usefixtures("kept_before_an_edit")
@pytest.mark.parametrize(("forgotten", "left"), [("a.txt", "old.txt"), ("old.txt", "a.txt")])
def test_forgetting_a_file_leaves_the_runs_of_the_other(cli, forgotten, left):
    cli("forget", "study", f"instance.path={forgotten}")
    assert stored()["objective"].item() == cost_of(left)


@pytest.mark.slow
def test_moved_files_are_found_where_a_later_command_read_them(cli):
    for seed, name in enumerate("ab"):
        write_network(f"data/{name}.txt", seed)
    cli(*RUN, "instance.path=data/a.txt,data/b.txt")
    Path("data").rename("moved")
    both = "instance.path=moved/a.txt,moved/b.txt"
    assert "repeat the study's command" in cli("verify", "study", both, expect=2).err
    assert "2 done" in cli(*RUN, both).out
    cli("verify", "study", "cluster=inline")
    assert mzd.load_hubs("study")["run_id"].nunique() == 2


def test_two_files_of_the_same_relative_path_are_both_kept(cli, monkeypatch):
    root = Path.cwd().resolve()
    for seed, folder in enumerate(("east", "west")):
        write_network(root / folder / "a.txt", seed)
        monkeypatch.chdir(root / folder)
        cli(*RUN[:-1], "output=../study", "instance.path=a.txt")
    monkeypatch.chdir(root)
    assert len(stored()) == len(mzd.analysis.effect(stored(), "instance.path")) == 2
    assert "2 done" in cli(*RUN, "instance.path=east/a.txt,west/a.txt").out
    assert costs_by_path() == {name: cost_of(name) for name in ("east/a.txt", "west/a.txt")}


def test_an_edit_supersedes_however_the_path_is_spelt(cli, monkeypatch):
    root = Path.cwd()
    (root / "deep").mkdir()
    spellings = [
        (".", "a.txt"),
        (".", "./a.txt"),
        (".", root / "a.txt"),
        ("deep", "../a.txt"),
        (".", "a.txt"),
    ]
    for seed, (folder, path) in enumerate(spellings):
        write_network(root / "a.txt", seed)
        monkeypatch.chdir(root / folder)
        cli(*RUN[:-1], f"output={root / 'study'}", f"instance.path={path}")
        assert stored(root / "study")["objective"].tolist() == [cost_of(root / "a.txt")]


@pytest.mark.parametrize("relocate", [shutil.copytree, shutil.move])
def test_an_edit_supersedes_after_the_whole_project_was_copied_or_moved(cli, monkeypatch, relocate):
    root = Path.cwd()
    for seed, folder in enumerate(("here", "there")):
        write_network(root / folder / "a.txt", seed)
        monkeypatch.chdir(root / folder)
        cli(*RUN, "instance.path=a.txt")
        assert stored()["objective"].tolist() == [cost_of("a.txt")]
        monkeypatch.chdir(root)
        relocate(folder, "there" if folder == "here" else "elsewhere")


def test_an_edit_to_a_plug_in_model_supersedes_its_rows(cli):
    write("conf/model/mine.yaml", "_target_: my_model.mine")
    for scale in (1, 20):
        write("conf/my_model.py", f"import mzd\ndef mine():\n    return mzd.Model(hub_cost_scale={scale})\n")
        cli(
            "run",
            "--config-dir",
            "conf",
            "model=mine",
            "instance.n_nodes=5",
            "cluster=inline",
            "output=study",
        )
    problem = mzd.Problem(mzd.random_instance(5), mzd.Model(hub_cost_scale=20))
    assert stored()["objective"].tolist() == [mzd.solve(problem).objective]


def test_null_is_a_value_in_a_sweep_of_paths(cli):
    Path("hubs.csv").write_text("hub\n0\n")
    cli("run", "instance.n_nodes=6", "instance.hubs=null,hubs.csv", "cluster=inline", "output=study")
    assert stored()["instance.hubs"].isna().sum() == 1
    assert "Forgot 2 runs" in cli("forget", "study", "instance.hubs=null,hubs.csv").out


@pytest.mark.slow
def test_the_table_of_simulations_follows_the_runs(cli):
    def n_rows():
        written = pd.read_parquet("study/simulations.parquet")
        assert written["run_id"].tolist() == mzd.load_simulations("study")["run_id"].tolist()
        return len(written)

    write_network("a.txt", 1)
    run = *RUN, "instance.path=a.txt", "model.speed=50"
    cli(*run)
    cli("simulate", "study", *SIMULATE, "simulation.seed=0")
    cli("forget", "study", "solver=exact")
    assert n_rows() == 0
    cli("forget", "study", "--undo")
    assert n_rows() == 1
    write_network("a.txt", 2)
    cli(*run)
    assert n_rows() == 0
