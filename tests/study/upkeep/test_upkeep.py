"""Keeping a study in hand: exclusions, lists, early failures, forgetting and verifying."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.studies import ACTOR, stored, write, write_network

import mzd
from mzd.errors import StudyWarning
from mzd.study.store.parts import write_part
from mzd.system.resources import RUN_CORES

RUN = ("run", "cluster=inline", "output=study", "instance.n_nodes=6", "instance.seed=range(3)")
BOTH = (*RUN, "solver=exact,construction")


def test_exclude_drops_combinations_also_by_a_default(cli):
    write(
        "s.yaml",
        """
        grid: {instance.n_nodes: [8, 9, 20], solver: [tabu, milp], solver.tenure: [1, 2]}
        exclude:
          - {solver: milp, instance.n_nodes: "range(9, 100)"}
          - {solver.tenure: 2, solver.patience: 10, instance.n_nodes: [8, 20]}
          - {model.max_lane: 5}
        """,
    )
    outcome = cli("run", "study=s.yaml", "--list")
    listed = [line.split(" to make ")[1] for line in outcome.out.splitlines() if " to make " in line]
    assert sorted(listed) == [
        "instance.n_nodes=20 solver=tabu solver.tenure=1",
        "instance.n_nodes=8 solver=milp",
        "instance.n_nodes=8 solver=tabu solver.tenure=1",
        "instance.n_nodes=9 solver=tabu solver.tenure=1",
        "instance.n_nodes=9 solver=tabu solver.tenure=2",
    ]
    assert "Rule 3 of exclude" in outcome.err
    assert "model.max_lane" in cli("run", "exclude=[{model.maxlane: 5}]", expect=2).err
    assert "every run" in cli("run", "exclude=[{solver: exact}]", expect=2).err


@pytest.mark.parametrize(
    ("text", "seconds"), [("10m", 600), ("1h30m", 5400), ("0.5s", 0.5), ("2:00:00", 7200)]
)
def test_a_duration_is_its_seconds(cli, text, seconds):
    assert (
        cli("run", f"solver.time_limit={text}", "--list").out.split("\n")[1:]
        == cli("run", f"solver.time_limit={seconds}", "--list").out.split("\n")[1:]
    )
    assert "such as 90s" in cli("run", f"solver.time_limit={text}x", expect=2).err


def test_a_glob_of_files_is_an_axis(cli):
    for number in (10, 9, 1):
        write_network(f"my dätä/n{number}.txt", number)
    for pattern in ("my dätä/*.txt", "${data_dir}/**/n*"):
        out = cli(
            "run", "instance=cab", f"instance.path=glob({pattern})", "data_dir=my dätä", "--dry-run"
        ).out
        assert "(3): my dätä/n1.txt, my dätä/n9.txt, my dätä/n10.txt" in out.replace("\\", "/")
    assert "no file matches" in cli("run", "instance=cab", "instance.path=glob(*.dat)", expect=2).err


def test_a_solver_that_fails_from_the_start_is_shown_and_may_stop_the_study(cli):
    words = (*RUN, *ACTOR, "solver.act=raise", "instance.seed=range(9)")
    assert "ZeroDivisionError: on purpose" in cli(*words, "--fail-fast", expect=1).err
    assert len(stored()) == 3
    assert "The study goes on" in cli(*words, expect=1).err
    assert len(stored()) == 9


def test_forgetting_hides_runs_until_it_is_undone_or_they_are_made_again(cli):
    cli(*BOTH)
    before, parts = stored(), set(Path("study/parts").iterdir())
    assert "Forgot 2 runs" in cli("forget", "study", "solver=exact", "instance.seed=0,2").out
    assert len(stored()) == len(pd.read_parquet("study/results.parquet")) == 4
    assert stored()["gap_is_exact"].sum() == 2
    assert set(Path("study/parts").iterdir()) == parts
    assert "hides 2 runs" in Path(cli("report", "study").out.strip()).read_text()
    cli("forget", "study", "--undo")
    pd.testing.assert_frame_equal(stored(), before)
    cli("forget", "study", f"run_id={before['run_id'][0][:9]}")
    assert "5 done" in cli(*BOTH).out
    assert len(stored()) == 6
    for words, phrase in ((["solver=tabu"], "No run has"), (["solvr=x"], "'solver'"), ([], "Say which")):
        assert phrase in cli("forget", "study", *words, expect=2).err


def test_a_report_of_some_runs_keeps_the_optima_of_all(cli):
    cli(*BOTH)
    assert (
        "leaves out 3 runs"
        in Path(cli("report", "study", "--only", "solver=construction").out.strip()).read_text()
    )
    assert pd.read_csv("study/report/tables/gap.csv")[["solver", "reference"]].values.tolist() == [
        ["construction", "optimum"]
    ]


@pytest.mark.slow
def test_verify_finds_a_wrong_cost_a_changed_file_and_a_solver_that_varies(cli):
    cli(*BOTH)
    assert "Repriced 6 designs, and repeated 4 runs" in cli("verify", "study", "--sample", 4).out
    for path in list(Path("study/parts").iterdir()):
        table = pq.read_table(path)
        costs = pa.array(table["objective"].to_numpy() * 1.000001)
        write_part(Path("study"), table.set_column(table.column_names.index("objective"), "objective", costs))
        path.unlink()
    assert "6 differences" in cli("verify", "study", "--sample", 0, expect=1).out

    write_network("net.txt", 1)
    cli("run", "instance=cab", "instance.path=net.txt", "cluster=inline", "output=files")
    Path("net.txt").rename("moved.txt")
    assert "Not checked: 1 run" in cli("verify", "files", expect=1).out
    cli("verify", "files", "instance.path=moved.txt", "cluster=inline")

    cli(*RUN, *ACTOR, "solver.act=raise_unless_flag", "solver.flag=moved.txt", "output=moody")
    Path("moved.txt").unlink()
    assert "is now error" in cli("verify", "moody", "cluster=inline", expect=1).out


@pytest.mark.slow
def test_another_number_of_cores_for_all_threads_is_named_and_is_no_fault(cli, monkeypatch):
    words = "solver=tabu", "solver.threads=all", "solver.effort=0.03", "instance.n_nodes=120"
    monkeypatch.setenv(RUN_CORES, "1")
    cli("run", *words, "model.max_lane=90", "model.max_imbalance=0.5", "cluster=inline", "output=study")
    (row,) = stored().to_dict("records")
    assert row["metric.threads"] == 1
    monkeypatch.setenv(RUN_CORES, "3")
    assert "1 run that got another number of threads" in cli("verify", "study", "cluster=inline").out
    assert "stood for 1 then, and for 3 now" in cli("rerun", "study", row["run_id"], expect=1).out


@pytest.mark.slow
def test_published_costs_are_the_reference_where_nothing_is_proved(cli):
    for number in range(4):
        write_network(f"data/n{number}.txt", number)
    words = (
        "run",
        "cluster=inline",
        "output=study",
        "instance=cab",
        "instance.path=glob(data/*)",
        "solver=construction",
    )
    cli(*words)
    cli(*words, "solver=exact", "instance.path=data/n3.txt")
    costs = stored().query("solver == 'construction'").sort_values("instance.path")["objective"].tolist()
    rows = f"A;n0;{costs[0] / 1.25}", f"A;n1.txt;{costs[1] * 2}", f"B;data/n2.txt;{costs[2]}", "B;n3;1"
    write("paper.csv", "\n".join(["paper;instance.path;Cost", *rows]))
    out = cli(*words, "best_known=paper.csv").out
    assert "below the published best known cost of 1 problem" in out
    assert "is below a proved bound" in out
    Path("paper.csv").unlink()
    with pytest.warns(StudyWarning, match="published"):
        own = stored().query("solver == 'construction'").sort_values("instance.path")
    assert own["gap"].tolist()[:3] == pytest.approx([0.25, -0.5, 0])
    assert mzd.analysis.gap_table(own).set_index("reference")["problems"].to_dict() == {
        "optimum": 1,
        "published": 3,
    }
    assert "model.max_lane" in cli(*words, "model.max_lane=999", expect=0).err


def test_status_says_that_reused_runs_may_have_been_forgotten(cli):
    cli(*RUN)
    cli(*RUN)
    assert "forgotten" not in cli("status", "study").out
    cli("forget", "study", "instance.seed=0,1")
    assert "all 3 that it reused, even any that were forgotten" in cli("status", "study").out
