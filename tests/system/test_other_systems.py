"""What can be checked here of Windows, of a laptop's sleep, and of a cluster's file system and limits."""

import itertools
import os
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import pytest
from support.command import PLUGINS, have_ended, listening_addresses, needs_linux, needs_unix, wait_for
from support.hosts import network
from support.studies import ACTOR, objectives, stored, write

import mzd
from mzd import compiled
from mzd.system import files, resources


def lacking(what, **variables):
    path = os.pathsep.join(
        [str(PLUGINS.with_name("elsewhere")), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    )
    return os.environ | {"PYTHONPATH": path, "LACKS": what} | variables


@pytest.mark.slow
def test_the_portable_way_isolates_limits_and_cleans_up(cli):
    write(
        "mixed.yaml",
        """
        cases:
          - {solver.act: "choice(solve, raise, segfault, hog)"}
          - {solver.act: hang, solver.time_limit: 0.1}
          - {solver.act: hang, solver.flag: pids}
        """,
    )
    driver = cli.start(
        "run", *ACTOR, "study=mixed.yaml", "memory_limit=200MB", "cluster.workers=2", env=lacking("unix")
    )
    wait_for(lambda: (len(stored()) == 5 and Path("pids").exists()) or driver.poll() is not None)
    assert sorted(stored()["status"]) == ["crashed", "error", "feasible", "out_of_memory", "timeout"]
    family = driver.children(recursive=True)
    driver.kill()
    wait_for(lambda: have_ended(family))


@pytest.mark.slow
def test_no_file_depends_on_the_locale_or_has_a_name_that_windows_refuses(cli):
    Path("städte.csv").write_text("id,x,y\nŁódź,0,0\n東京,3,4\nCON:,5,5", encoding="utf-8")
    Path("l.csv").write_text("from,to\nŁódź,東京\nCON:,東京", encoding="utf-8")
    strict = lacking(
        "unix",
        PYTHONWARNDEFAULTENCODING="1",
        PYTHONWARNINGS="always::EncodingWarning",
        PYTHONIOENCODING="cp1252",
    )
    words = (
        "instance=tables",
        "instance.nodes=städte.csv",
        "instance.loads=l.csv",
        "instance.hub_cost=1",
        "solver=tabu",
    )
    for command in (
        ("solve", *words),
        ("run", *words, "model.max_lane=5,9", "cluster=inline"),
        ("report", "outputs/adhoc"),
    ):
        messages = (process := cli.start(*command, env=strict)).communicate()[1]
        assert process.returncode == 0, messages
        assert not [
            line
            for line in messages.splitlines()
            if "EncodingWarning" in line and line.startswith(str(Path(mzd.__file__).parent))
        ]
    assert "東京" in Path("outputs/plan/zones.csv").read_text(encoding="utf-8")
    assert not [
        path
        for path in Path("outputs").rglob("*")
        if set(path.name) & set('<>:"|?*\\') or path.name.endswith(".")
    ]


@pytest.mark.slow
def test_the_tabu_search_keeps_its_time_limit_on_the_portable_clock(cli):
    words = (
        "solver=tabu",
        "solver.effort=1e6",
        "solver.time_limit=0.5",
        "instance.n_nodes=60",
        "output=study",
    )
    assert cli.start("run", *words, env=lacking("unix")).wait() == 0
    assert stored()[["status", "stopped_by"]].values.tolist() == [["feasible", "time_limit"]]


def test_a_results_file_that_is_open_elsewhere_loses_no_run(cli, monkeypatch):
    usual = Path.replace

    def replace(source, target):
        if Path(target).name == "results.parquet":
            raise PermissionError(13, "The file is in use")
        return usual(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(files, "_PATIENCE_SECONDS", (0,))
    assert "Close it" in cli("run", *ACTOR, "cluster=inline").err
    assert len(stored()) == 1


@pytest.mark.slow
def test_a_sleep_gives_no_timeout_and_no_false_time(cli):
    driver = cli.start(
        "run",
        *ACTOR,
        "solver.seconds=1",
        "solver.time_limit=1.5",
        "instance.seed=range(6)",
        "cluster.workers=2",
    )
    wait_for(lambda: len(stored()))
    family = [driver, *driver.children(recursive=True)]
    for process in family:
        process.suspend()
    time.sleep(8)
    for process in family:
        process.resume()
    assert driver.wait() == 0
    assert stored(superseded=True)["status"].tolist() == ["feasible"] * 6
    assert stored()["seconds"].max() < 8


@pytest.mark.slow
@pytest.mark.parametrize("lack", ["flock", "shared-flock"])
def test_without_a_common_lock_a_second_driver_is_refused_and_a_killed_study_resumes(cli, monkeypatch, lack):
    words = ("run", *ACTOR, "solver.seconds=0.1", "instance.seed=range(900)", "cluster=inline")
    driver = cli.start(*words, env=lacking(lack, HOST_NAME="elsewhere"))
    wait_for(lambda: len(stored()))

    def no_lock(*_):
        raise OSError(38, "Function not implemented")

    if lack == "flock":
        monkeypatch.setattr("fcntl.flock", no_lock)
    assert "in use" in cli(*words, expect=2).err
    assert "; running" in cli("status", "study").out
    driver.kill()
    driver.wait()
    cli(*words, "solver.seconds=0", "instance.seed=0")
    assert not list(Path("study").glob("*.lease"))


@pytest.mark.slow
def test_it_runs_without_a_home_folder_or_a_user_name(cli):
    for words in (("run", "solver=tabu", "instance.n_nodes=6", "output=study"), ("report", "study")):
        messages = (process := cli.start(*words, env=lacking("home"))).communicate()[1]
        assert process.returncode == 0, messages
    assert stored()["status"].tolist() == ["feasible"]


@pytest.mark.slow
def test_a_machine_without_a_network_gets_no_warning(cli):
    with network("alone") as (host,):
        host.cut_off()
        driver = host.start(sys.executable, "-m", "mzd", "run", *ACTOR, stderr=subprocess.PIPE)
        assert "arning" not in driver.communicate()[1]
    assert len(stored()) == 1


@needs_unix("clock_gettime")
def test_a_search_that_a_jump_of_the_clock_ends_says_that_time_ended_it(monkeypatch):
    readings, usual = itertools.count(), time.clock_gettime
    monkeypatch.setattr(time, "clock_gettime", lambda which: usual(which) + 3600 * (next(readings) > 20))
    result = mzd.solve(mzd.Problem(mzd.random_instance(60)), mzd.Tabu(time_limit=600, effort=100))
    assert result.stopped_by == "time_limit"
    assert result.seconds > 3600


@pytest.mark.slow
def test_with_an_untried_numba_the_solvers_compile_its_own_way_and_give_the_same_costs(cli):
    words = ("run", "solver=exact,tabu", "instance.n_nodes=14", "model.max_lane=60", "cluster=inline")
    process = cli.start(*words, "output=study", env=lacking("tried-numba", NUMBA_CACHE_DIR="kernels"))
    assert process.wait() == 0, process.stderr.read()
    cli(*words, "output=usual")
    assert objectives(stored()) == objectives(stored("usual"))


def test_our_pipeline_is_used_only_while_numba_has_what_it_overrides(monkeypatch):
    assert compiled.inner_pipeline.__wrapped__()
    monkeypatch.delattr("numba.core.codegen.CPUCodeLibrary._optimize_final_module")
    assert compiled.inner_pipeline.__wrapped__() is None


@needs_linux("has control groups")
def test_memory_guards_see_the_job(tmp_path, monkeypatch):
    write(tmp_path / "self/cgroup", "0::/slurm/job_7/step_0\n")
    for group, limit in (("slurm/job_7", "900000000"), ("slurm/job_7/step_0", "max")):
        for name, text in (
            ("max", limit),
            ("current", "500000000"),
            ("stat", "anon 3\ninactive_file 200000000"),
        ):
            write(tmp_path / group / f"memory.{name}", text)
    monkeypatch.setattr(resources, "_SELF", tmp_path / "self")
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    assert resources.available_memory() == 600_000_000
    monkeypatch.undo()
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")
    assert mzd.solve(mzd.Problem(mzd.random_instance(8)), mzd.Milp()).status == "out_of_memory"


@pytest.mark.slow
def test_the_dashboard_is_on_loopback(cli):
    pytest.importorskip("bokeh")
    driver = cli.start("run", *ACTOR, "solver.seconds=600", "cluster.dashboard=true", stderr=subprocess.PIPE)
    address = driver.stderr.readline().removeprefix("Dashboard: ").strip()
    assert address.startswith("http://127.0.0.1:")
    assert b"Dask" in urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address).read()
    assert listening_addresses(driver) == {"127.0.0.1"}
