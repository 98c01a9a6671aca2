"""`mzd solve` under Ctrl-C, sent to its whole process group as a terminal does."""

import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest
from support.command import IS_WINDOWS, PLUGINS, have_ended, needs_unix, press_ctrl_c, wait_for

from mzd.cli.terminal import Interruption
from mzd.plan import folder

ENDLESS = ("instance.n_nodes=30", "solver=tabu", "solver.effort=1e9")
# A proof to no tolerance under so tight a limit takes far longer than any test.
HARD = ("instance.n_nodes=40", "model.max_imbalance=0.02", "model.direct_penalty=2", "solver.tolerance=0")
# No file of this plan equals that of a plan with a single hub.
WITH_LANES = ("instance.n_nodes=12", "model.max_local=30")
ACTOR = ("--config-dir", PLUGINS, "solver=actor")
PLAN = Path("outputs/plan")


def start(cli, *words, until, **options):
    """Start solving, and read its progress up to a line that holds `until`."""
    process = cli.start_in_terminal("solve", *words, **{"stdout": subprocess.PIPE} | options)
    assert any(until in line for line in process.stderr)
    return process


def summary():
    return json.loads((PLAN / "summary.json").read_text())


def contents():
    return {path.name: path.read_bytes() for path in PLAN.iterdir()}


def test_ctrl_c_writes_the_best_design_with_its_bound(cli):
    process = start(cli, *HARD, until="  gap ")
    children = process.children(recursive=True)
    press_ctrl_c(process)
    out, err = process.communicate(timeout=120)
    assert process.returncode == 130, err
    row = summary()
    assert (row["status"], row["stopped_by"]) == ("feasible", "interrupt")
    assert 0 < row["bound"] < row["objective"]
    assert "The search was interrupted" in out
    assert not re.search(r"Ctrl-C|quicker|\d:\d\d:\d\d", out)
    assert f"{row['objective']:,.2f}" in cli("check", PLAN).out
    wait_for(lambda: have_ended(children))


@pytest.mark.slow
@needs_unix("pseudo-terminals")
def test_a_terminal_gets_one_changing_line_and_its_ctrl_c_key_works(cli):
    import fcntl
    import pty
    import termios

    ours, theirs = pty.openpty()
    process = cli.start(
        "solve",
        *ENDLESS,
        stdin=theirs,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    )
    os.close(theirs)
    screen = b""
    while screen.count(b"  cost ") < 2:
        screen += os.read(ours, 1000)
    os.write(ours, b"\x03")
    assert process.wait(120) == 130
    os.close(ours)
    assert b"solver.effort=0.2" in screen
    assert b"\n" not in screen.partition(b"  cost ")[2]
    assert (summary()["status"], summary()["bound"]) == ("feasible", None)


def test_the_plan_is_written_although_the_pipe_has_lost_its_reader(cli):
    process = start(cli, *ENDLESS, until="  cost ")
    process.stdout.close()
    process.stderr.close()
    press_ctrl_c(process) if IS_WINDOWS else process.terminate()
    assert process.wait(120) == 130
    assert summary()["stopped_by"] == "interrupt"
    assert (PLAN / "map.html").exists()


@pytest.mark.parametrize("until", ["report no design until", "no design yet"])
def test_ctrl_c_before_any_design_leaves_the_earlier_plan(cli, until):
    cli("solve", "instance.n_nodes=4")
    before = contents()
    process = start(cli, *ACTOR, "solver.act=hang", until=until)
    press_ctrl_c(process)
    err = process.communicate(timeout=120)[1]
    assert (process.returncode, contents()) == (130, before)
    assert "mzd: Interrupted" in err


def test_a_design_outlives_its_killed_solver(cli):
    words = ("solver.search_first=true", "solver.act=die_on_flag", "solver.flag=die")
    process = start(cli, *ACTOR, *words, until="  cost ")
    Path("die").touch()
    out = process.communicate(timeout=120)[0]
    assert (process.returncode, summary()["status"]) == (1, "crashed")
    assert "best design that the solver had reported" in out
    assert f"{summary()['objective']:,.2f}" in cli("check", PLAN).out


@pytest.mark.slow
def test_a_design_outlives_its_solvers_exception(cli):
    out = cli("solve", *ACTOR, "solver.search_first=true", "solver.act=raise", expect=1).out
    assert "ZeroDivisionError" in out
    assert (summary()["status"], (PLAN / "zones.csv").exists()) == ("error", True)


@pytest.mark.slow
@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_while_writing_leaves_one_whole_plan(cli, monkeypatch, presses):
    cli("solve", "instance.n_nodes=4")
    before, write_page = contents(), folder.write_page

    def press_and_write(*arguments):
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.6)
        write_page(*arguments)

    monkeypatch.setattr(folder, "write_page", press_and_write)
    cli("solve", *WITH_LANES, expect=130)
    assert contents().keys() == before.keys()
    assert {content == before[name] for name, content in contents().items()} == {presses == 2}


@pytest.mark.slow
def test_ctrl_c_while_files_are_moved_in_does_not_mix_two_plans(cli, monkeypatch):
    cli("solve", "instance.n_nodes=4")
    before, replace = contents(), Path.replace

    def replace_and_interrupt(path, target):
        replace(path, target)
        if path.name == "zones.csv":
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", replace_and_interrupt)
    cli("solve", *WITH_LANES, expect=130)
    assert contents().keys() == before.keys()
    assert all(content != before[name] for name, content in contents().items())


def test_a_signal_that_arrives_twice_counts_once(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    with Interruption() as interruption:
        interruption.deferring = True
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
    assert interruption.requested
