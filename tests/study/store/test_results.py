"""What a study stores, reuses and supersedes."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support.command import PLUGINS
from support.studies import ACTOR, objectives, stored

import mzd
from mzd.errors import StudyWarning
from mzd.network.measures import MEASURES
from mzd.study.store import parts

SMALL = ("run", "solver=construction", "instance.n_nodes=6", "cluster=inline", "output=study")


def test_a_study_through_dask_gives_the_rows_of_the_interface(cli):
    limits = {"model.max_local": 35, "model.max_circuity": [None, 0.4]}
    runs = mzd.run_study(
        "instance.n_nodes=12",
        "instance.seed=range(3)",
        "solver=exact,tabu,construction",
        limits,
        output="study",
    )
    pd.testing.assert_frame_equal(pd.read_parquet("study/results.parquet"), runs)
    assert {*MEASURES, "message", "bound", "cpu_seconds", "peak_memory", "host", "cpu", "mzd_version"} <= set(
        runs
    )
    assert (len(runs), runs["problem_id"].nunique(), str(runs["solver.seed"].dtype)) == (18, 6, "Int64")
    assert runs.loc[runs["status"] == "violated", "gap"].isna().tolist() == [True] * 3
    for run in runs[runs["status"] != "violated"].to_dict("records"):
        circuity = None if pd.isna(run["model.max_circuity"]) else run["model.max_circuity"]
        problem = mzd.Problem(
            mzd.random_instance(12, seed=run["instance.seed"]), mzd.Model(max_local=35, max_circuity=circuity)
        )
        assert run["gap"] == pytest.approx(run["objective"] / mzd.solve(problem).objective - 1, abs=1e-4)
        assert run["gap_is_exact"]
    last = mzd.load_traces("study").groupby("run_id").last()
    assert objectives(runs.dropna(subset="gap")) == last["objective"].dropna().to_dict()


def test_gaps_are_derived_again_when_a_better_solver_joins(cli):
    cli(*SMALL)
    assert stored()[["gap", "gap_is_exact"]].to_numpy().tolist() == [[0, False]]
    cli(*SMALL, "solver=exact")
    assert stored()["gap_is_exact"].all()
    assert stored()["gap"].max() > 0


def test_widening_and_reordering_reuse_runs_and_force_does_not(cli):
    cli(*SMALL, "instance.seed=0,1")
    assert "3 runs, 2 done" in cli(*SMALL, "instance.seed=2,1,0").out
    assert len(stored(superseded=True)) == 3
    cli(*SMALL, "instance.seed=0", "--force")
    assert (len(stored()), stored(superseded=True)["superseded"].sum()) == (3, 1)


def test_moving_a_file_reuses_runs_and_editing_it_supersedes_them(cli):
    def run(name):
        cli("run", "instance=cab", f"instance.path={name}", "cluster=inline", "output=study")
        return stored()["objective"].tolist(), len(stored(superseded=True))

    first = "2\n0 1\n0 0\n0 9\n9 0\n"
    Path("a.txt").write_text(first)
    assert run("a.txt") == ([9], 1)
    Path("a.txt").rename("b.txt")
    assert run("b.txt") == ([9], 1)
    Path("b.txt").write_text(first.replace("9", "8"))
    assert run("b.txt") == ([8], 2)
    Path("b.txt").write_text(first)
    assert run("b.txt") == ([9], 2)
    shutil.copy("b.txt", "copy.txt")
    assert run("copy.txt") == ([9], 2)
    Path("copy.txt").write_text(first.replace("9", "7"))
    assert sorted(run("copy.txt")[0]) == [7, 9]
    costs = mzd.analysis.design_table(stored(), ["objective"]).set_index("instance.path")["objective"]
    assert costs.to_dict() == {"b.txt": 9, "copy.txt": 7}
    assert not mzd.analysis.cautions(stored())


def test_runs_on_an_edited_file_are_not_paired_with_older_ones(cli):
    for distance, max_lane in ((9, 50), (20, 60)):
        Path("a.txt").write_text(f"2\n0 1\n0 0\n0 {distance}\n{distance} 0\n")
        cli(
            "run",
            "instance=cab",
            "instance.path=a.txt",
            f"model.max_lane={max_lane}",
            "cluster=inline",
            "output=study",
        )
    with pytest.warns(StudyWarning, match="different data for the same settings"):
        runs = stored()
    assert mzd.analysis.effect(runs, "model.max_lane")["problems"].tolist() == [0, 0]


def test_editing_a_plug_in_or_its_helper_supersedes_its_runs(cli):
    Path("conf/solver").mkdir(parents=True)
    Path("conf/solver/mine.yaml").write_text("_target_: edited.Mine\n")
    Path("conf/edited.py").write_text(
        "import mzd\nfrom edited_helper import HUB\n\nclass Mine:\n    def solve(self, problem):\n        "
        "return mzd.Design.nearest(problem, [HUB])\n"
    )
    costs = set()
    for hub in (0, 1):
        Path("conf/edited_helper.py").write_text(f"HUB = {hub}\n")
        cli(*SMALL, "--config-dir", "conf", "solver=mine")
        costs.add(stored()["objective"].item())
    assert len(costs) == len(stored(superseded=True)) == 2
    Path("conf/edited_helper.py").write_text("HUB = 2\n")
    cli(*SMALL, "--config-dir", "conf", "solver=mine", "instance.seed=1")
    assert mzd.analysis.solver_labels(stored()).str.startswith("mine source=").sum() == 2


def test_failures_are_retried_only_on_request(cli):
    words = ("run", *ACTOR, "cluster=inline", "solver.act=solve,raise_unless_flag", "solver.flag=flag")
    assert "ZeroDivisionError: on purpose" in cli(*words, expect=1).out
    Path("flag").touch()
    cli(*words, expect=1)
    assert "1 to make" in cli(*words, "--retry-failed").out
    assert (set(stored()["status"]), len(stored(superseded=True))) == ({"feasible"}, 3)


@pytest.mark.parametrize(
    "damage", [lambda data: data[:100], lambda data: data[:50] + b"?" + data[51:], lambda _: b""]
)
def test_a_damaged_part_is_named_and_its_runs_are_made_again(cli, damage):
    cli(*SMALL, "instance.seed=0,1")
    (part,) = Path("study/parts").iterdir()
    cli(*SMALL, "instance.seed=2")
    before = objectives(stored())
    part.write_bytes(damage(part.read_bytes()))
    with pytest.warns(StudyWarning, match=part.name):
        assert len(stored()) == 1
    assert part.name in cli(*SMALL, "instance.seed=range(3)").err
    assert objectives(stored()) == before


def test_merging_parts_loses_and_doubles_nothing(cli, monkeypatch):
    monkeypatch.setattr(parts, "_FLUSH_SECONDS", 0.002)
    monkeypatch.setattr(parts, "_PARTS_TO_MERGE", 3)
    cli(*SMALL, "instance.seed=range(300)")
    part = next(Path("study/parts").iterdir())
    shutil.copy(part, part.with_name(f"1{part.name}"))  # What a merge leaves if it is cut short.
    assert sorted(stored(superseded=True)["instance.seed"]) == list(range(300))


def test_a_newer_format_is_refused_by_name(cli):
    cli(*SMALL)
    Path("study/study.json").write_text('{"format": 99}')
    for words in (SMALL, ("status", "study"), ("report", "study")):
        assert "format 99" in cli(*words, expect=2).err


def test_the_folder_records_its_origin_and_warns_of_other_versions(cli):
    cli(*SMALL, "instance.seed=range(2)")
    path = Path("study/commands/000001.json")
    command = json.loads(path.read_text())
    assert command["study"]["grid"]["instance.seed"] == "range(0, 2)"
    assert command["packages"]["pandas"] == pd.__version__
    command["versions"]["numpy"] = "0.1"
    path.write_text(json.dumps(command))
    assert "numpy 0.1 to" in cli(*SMALL).err


def test_rerun_shows_the_log_and_compares(cli):
    shutil.copytree(PLUGINS, "conf")
    cli("run", *ACTOR[2:], "--config-dir", "conf", "cluster=inline")
    run_id = stored()["run_id"].item()
    out = cli("rerun", "study", run_id[:6]).out
    assert "the actor speaks" in out
    assert "The result matches" in out
    assert "has no run" in cli("rerun", "study", "zzz", expect=2).err
    Path("conf/actor.py").write_text(Path("conf/actor.py").read_text() + "# edited\n")
    assert "have changed since" in cli("rerun", "study", run_id).err
    assert "has changed" in cli("rerun", "study", run_id, "instance.seed=9", expect=2).err
