"""A study as a job array: shards that share no scheduler and no lock, and are read as one."""

import random
import shutil
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from support.command import wait_for
from support.studies import ACTOR, objectives, stored, write, write_network

import mzd
from mzd.errors import StudyWarning
from mzd.study.grid.definition import Shard, read_study
from mzd.study.grid.expansion import Grid
from mzd.study.store.folder import open_for_writing
from mzd.study.store.shards import Share, missing_shards

pytestmark = pytest.mark.filterwarnings("ignore:Shard.*missing")
GRID = ("solver=construction,tabu", "instance.n_nodes=5,6", "instance.seed=range(5)")
RUN = ("run", *GRID, "cluster=inline", "output=study")


def shares(words, total):
    grid = Grid(read_study(words)).runs()
    return [Share(Shard(number, total), grid, Path()).tasks for number in range(1, total + 1)]


@pytest.mark.parametrize("total", [1, 2, 3, 7, 20, 200])
def test_each_run_is_in_one_shard_and_each_shard_has_its_share_of_each_kind(total):
    words = ["solver=exact,tabu", "instance.n_nodes=5,500", "instance.seed=range(20)", "model.max_lane=50,60"]
    dealt = shares(words, total)
    ids = [run.run_id for share in dealt for run in share]
    assert len(ids) == len(set(ids)) == 160
    assert max(map(len, dealt)) - min(map(len, dealt)) <= 1
    for share in dealt:
        kinds = Counter((run.solver.option, run.instance.arguments()["n_nodes"]) for run in share)
        assert all(
            abs(kinds[solver, size] - 40 / total) < 2 for solver in ("exact", "tabu") for size in (5, 500)
        )
    reordered = shares([word.replace("exact,tabu", "tabu,exact") for word in reversed(words)], total)
    assert [{run.run_id for run in one} for one in reordered] == [
        {run.run_id for run in one} for one in dealt
    ]


def test_two_shards_do_not_split_by_a_setting_of_two_values():
    first, _ = shares(["solver=tabu", "solver.tenure=range(60)", "instance.n_nodes=5,500"], 2)
    assert 15 < sum(run.instance.arguments()["n_nodes"] == 500 for run in first) < 45


@pytest.mark.slow
def test_all_readers_see_one_study_and_name_the_missing_shards(cli):
    for number in (2, 5):
        assert "shard 2/6: 4 runs" in cli(*RUN, f"shard={number}/6").out or number == 5
    sentence = "Shards 1,3-4,6 of 6 are missing or unfinished, so study lacks 13 of its grid's 20 runs."
    assert sentence in cli("status", "study").out
    assert sentence in cli("verify", "study", "--sample=1", "cluster=inline").out
    assert sentence in cli("report", "study").err
    assert "Shards 1,3-4,6 of 6 are missing" in Path("study/report/index.html").read_text(encoding="utf-8")
    with pytest.warns(StudyWarning, match="Shards 1,3-4,6 of 6"):
        assert len(mzd.load_results("study")) == 7
    for load in (mzd.load_hubs, mzd.load_traces, mzd.load_simulations):
        with pytest.warns(StudyWarning, match="Shards 1,3-4,6 of 6"):
            load("study")
    week = [f"simulation.{name}=7" for name in ("period_days", "days", "warm_up_days")]
    assert sentence in cli("simulate", "study", "cluster=inline", "model.speed=50", *week).out
    assert not Path("study/results.parquet").exists()

    for number in (1, 3, 4, 6):
        cli(*RUN, f"shard={number}/6")
    assert "All 6 shards have their runs" in cli("status", "study").out
    cli("report", "study")
    page = Path("study/report/index.html").read_text(encoding="utf-8")
    valid = set(stored().query("status == 'feasible'")["run_id"])
    lacking = valid - set(mzd.load_simulations("study")["run_id"])
    assert f"The simulations leave out {len(lacking)} of the {len(valid)} runs" in page
    cli("run", *GRID, "cluster=inline", "output=whole")
    names = ["run_id", "problem_id", "objective", "gap"]
    pd.testing.assert_frame_equal(pd.read_parquet("study/results.parquet")[names], stored("whole")[names])
    assert mzd.load_design("study", stored()["run_id"][0]) == mzd.load_design("whole", stored()["run_id"][0])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_run_is_made_twice_however_the_number_of_shards_changes(cli, seed):
    chance = random.Random(seed)
    for _ in range(5):
        total = chance.choice([2, 3, 7, 30])
        cli(*RUN, f"shard={chance.randint(1, total)}/{total}")
    cli(*RUN) if seed else [cli(*RUN, f"shard={number}/2") for number in (1, 2)]
    assert len(stored(superseded=True)) == 20
    assert "0 to make" in cli(*RUN, "shard=1/9").out
    assert "All 9 shards have their runs" in cli("status", "study").out


@pytest.mark.slow
def test_forgetting_and_edited_files_work_across_shards(cli):
    words = ("run", "instance=cab", "instance.path=a", "model.hub_cost_scale=range(1,7)", *RUN[-2:])
    for seed in (1, 2):
        write_network("a", seed)
        for number in (1, 2, 3):
            cli(*words, "solver=construction", f"shard={number}/3")
    assert (len(stored()), stored()["instance_digest"].nunique(), len(stored(superseded=True))) == (6, 1, 12)
    # The same data in another spelling reuses the rows, so nothing is missing.
    Path("a").write_text(Path("a").read_text() + "\n\n")
    assert all(
        "0 to make" in cli(*words, "solver=construction", f"shard={number}/2").out for number in (1, 2)
    )
    assert "All 2 shards have their runs" in cli("status", "study").out
    cli("forget", "study", "model.hub_cost_scale=2")
    assert len(stored()) == 5
    assert "lacks 1 of its grid's 6 runs" in cli("status", "study").out


def test_after_an_edit_is_undone_a_shard_with_rows_of_the_edit_is_unfinished(cli):
    words = ("run", "instance=cab", "instance.path=a", "model.hub_cost_scale=range(1,7)", *RUN[-2:])
    for seed, numbers in ((1, (1, 2)), (2, (1, 2)), (1, (1,))):
        write_network("a", seed)
        for number in numbers:
            cli(*words, "solver=construction", f"shard={number}/2")
    assert "Shard 2 of 2 is missing or unfinished" in cli("status", "study").out


def test_rows_made_before_a_plug_ins_data_was_edited_leave_their_shard_unfinished(cli):
    write("conf/solver/counted.yaml", "_target_: counted_hubs.Counted")
    write(
        "conf/counted_hubs.py",
        """
        import pathlib, mzd
        class Counted:
            def solve(self, problem):
                return mzd.Design.nearest(problem, range(int(pathlib.Path("count.txt").read_text())))
        """,
    )
    words = ("run", "--config-dir=conf", "solver=counted", "instance.seed=range(4)", *RUN[-2:])
    for count, shard in (("2", "1/2"), ("3", "2/2")):
        write("count.txt", count)
        out = cli(*words, f"shard={shard}").out
    assert all("Shard 1 of 2 is missing" in text for text in (out, cli("status", "study").out))
    assert not Path("study/results.parquet").exists()
    cli(*words, "shard=1/2")
    assert pd.read_parquet("study/results.parquet")["n_hubs"].tolist() == [3] * 4


def test_the_whole_study_is_not_written_while_a_shard_runs(cli):
    cli(*RUN, "shard=1/2")
    with open_for_writing(Path("study"), next(Path("study/shards").glob("1-of-2-*"))):
        assert "in use" in cli(*RUN, expect=2).err
        assert "in use" in cli("forget", "study", "solver=tabu", expect=2).err
        cli(*RUN, "shard=2/2")


def test_the_advice_to_retry_says_that_a_shard_makes_only_its_own_runs(cli):
    out = cli("run", *ACTOR, "solver.act=raise", "cluster=inline", "shard=1/1", expect=1).out
    assert "add --retry-failed to every shard's command, or to one without shard" in out
    assert "The only shard has its runs." in cli("status", "study").out


def test_shards_from_other_disks_can_be_copied_together(cli):
    for number in (1, 2):
        cli(*RUN, f"shard={number}/2", f"output=disk{number}")
        shutil.copytree(f"disk{number}", "study", dirs_exist_ok=True)
    assert len(stored()) == 20
    assert missing_shards([Path("disk1"), Path("disk2")]) == []
    assert "All 2 shards have their runs" in cli("status", "study").out


@pytest.mark.slow
def test_shards_run_side_by_side_and_a_killed_one_resumes(cli):
    words = ("run", *ACTOR, "solver.seconds=0.1", "instance.seed=range(60)", "cluster=inline")
    first, second = (cli.start(*words, f"shard={number}/2") for number in (1, 2))
    wait_for(lambda: list(Path("study/shards").glob("1-*/parts/[0-9]*")))
    first.kill()
    assert second.wait() == 0
    before = objectives(stored())
    assert "Shard 1 of 2 is missing or unfinished" in cli("status", "study").out
    cli(*words, "shard=1/2")
    assert len(stored(superseded=True)) == 60
    assert before.items() <= objectives(stored()).items()


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        (["run", "shard=0/4"], "count from 1 to 4"),
        (["run", "shard=5/4"], "count from 1 to 4"),
        (["run", "shard=1/0"], "number of shards"),
        (["run", "shard=3"], "Write shard=3/20"),
        (["run", "shard=/20"], "Write shard=3/20"),
        (["run", "shard=1/2,2/2"], "Write shard=3/20"),
        (["solve", "shard=1/2"], "cannot be split"),
        (["tune", "solver=tabu", "solver.tenure=1,2", "shard=1/2"], "cannot be split"),
        (["run", "shard=1/2", "output=s3://bucket/study"], "is a URL"),
    ],
)
def test_what_is_no_shard_is_refused(cli, words, phrase):
    assert phrase in cli(*words, expect=2).err
    assert not list(Path().iterdir())
