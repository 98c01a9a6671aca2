"""Runs that misbehave, and studies that are cut short. All with real processes."""

from pathlib import Path

import psutil
import pytest
from support.command import have_ended, listening_addresses, needs_unix, press_ctrl_c, wait_for
from support.studies import ACTOR, objectives, stored, write

import mzd

SLOW = ("run", *ACTOR, "solver.seconds=0.1", "instance.seed=range(60)", "cluster.workers=2")


@pytest.fixture
def unbroken(cli):
    return [
        mzd.evaluate(problem, mzd.Design.nearest(problem, [0, 2, 4])).objective
        for problem in (mzd.Problem(mzd.random_instance(6, seed=seed)) for seed in range(60))
    ]


def assert_whole(unbroken):
    assert stored(superseded=True).sort_values("instance.seed")["objective"].tolist() == unbroken


def test_each_failure_is_one_row_and_hurts_no_other(cli):
    Path("mixed.yaml").write_text(
        "cases:\n  - {solver.act: solve, instance.seed: range(40)}\n"
        "  - {solver.act: 'choice(raise, segfault, exit, suicide, hog)'}\n"
        "  - {solver.act: hang, solver.time_limit: 0.1, solver.flag: pids}\n"
    )
    cli("run", *ACTOR, "study=mixed.yaml", "memory_limit=200MB", "cluster.workers=2", expect=1)
    runs = stored(superseded=True).set_index("solver.act")
    assert runs.loc["solve", "status"].tolist() == ["feasible"] * 40
    failed = runs.drop("solve")
    assert failed["status"].to_dict() == {
        "raise": "error",
        "hog": "out_of_memory",
        "hang": "timeout",
        **dict.fromkeys(("segfault", "exit", "suicide"), "crashed"),
    }, failed["message"].to_dict()
    assert "ZeroDivisionError: on purpose" in failed.loc["raise", "message"]
    assert failed["n_nodes"].tolist() == [6] * 6
    assert "in _segfault" in failed.loc["segfault", "message"]
    assert "Extension modules" not in failed.loc["segfault", "message"]
    assert failed.loc["hang", "message"].count("the actor speaks") == 1
    pids = [int(pid) for pid in Path("pids").read_text().split()]
    wait_for(lambda: have_ended(psutil.Process(pid) for pid in pids if psutil.pid_exists(pid)))


@pytest.mark.parametrize(
    "end",
    [
        press_ctrl_c,
        pytest.param(psutil.Popen.terminate, marks=[needs_unix("SIGTERM"), pytest.mark.slow]),
        psutil.Popen.kill,
    ],
)
def test_an_interrupted_study_resumes(cli, unbroken, end):
    driver = cli.start_in_terminal(*SLOW)
    wait_for(lambda: len(stored()))
    family = driver.children(recursive=True)
    assert listening_addresses(driver) <= {"127.0.0.1"}
    end(driver)
    assert "Traceback" not in driver.communicate()[1]
    assert driver.returncode == 130 or end is psutil.Popen.kill
    wait_for(lambda: have_ended(family))
    before = objectives(stored())
    assert f"{len(before)} done" in cli(*SLOW).out
    assert before.items() <= objectives(stored()).items()
    assert_whole(unbroken)


def test_finished_runs_are_stored_beside_a_hang_and_the_folder_is_locked(cli):
    Path("mixed.yaml").write_text(
        "cases: [{instance.seed: range(200)}, {solver.act: hang, solver.flag: pids}]"
    )
    words = ("run", *ACTOR, "study=mixed.yaml", "cluster.workers=2")
    driver = cli.start(*words)
    wait_for(lambda: len(stored()) == 200 and Path("pids").exists())
    assert "in use" in cli(*words, expect=2).err
    assert "200 runs stored; running" in cli("status", "study").out
    family = driver.children(recursive=True)
    driver.kill()
    wait_for(lambda: have_ended(family))
    assert "not running" in cli("status", "study").out


@pytest.mark.slow
def test_a_run_lost_with_its_process_is_made_again(cli, unbroken):
    driver = cli.start(*SLOW)
    wait_for(lambda: len(stored()))
    for child in driver.children():
        child.kill()
    assert driver.wait() == 0
    assert_whole(unbroken)


@pytest.mark.slow
@needs_unix("limit on the size of files")
def test_a_full_disk_stops_the_study_and_loses_nothing_stored(cli, unbroken):
    driver = cli.start(*SLOW)
    before = objectives(wait_for(lambda: len(runs := stored()) and [runs])[0])
    driver.rlimit(psutil.RLIMIT_FSIZE, (100, 100))
    message = driver.communicate()[1]
    assert driver.returncode == 1
    assert "Finished runs are kept" in message
    assert before.items() <= objectives(stored()).items()
    cli(*SLOW)
    assert_whole(unbroken)


@pytest.mark.slow
def test_a_run_that_prints_much_is_buffered_and_still_shows_its_last_line(cli):
    write("conf/solver/chatty.yaml", "_target_: chatty.Chatty")
    write(
        "conf/chatty.py",
        """
        import os, time, psutil

        class Chatty:
            def solve(self, problem):
                for line in range(100_000):
                    print(line)
                print("writes:", psutil.Process().io_counters().write_count)
                time.sleep(1)
                os._exit(3)
        """,
    )
    cli("run", "--config-dir", "conf", "solver=chatty", "output=study", expect=1)
    assert int(stored()["message"].item().rpartition("99999\nwrites:")[2]) < 5000
