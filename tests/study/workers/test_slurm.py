"""A real Slurm on three hosts."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support.command import wait_for
from support.hosts import INTERFACE
from support.slurm import slurm
from support.studies import ACTOR, stored

SLURM = ("cluster=slurm", f"cluster.interface={INTERFACE}", "cluster.workers=2", "cluster.cores=2")
JOBS = Path(__file__).parents[3] / "jobs"


class Site:
    def __init__(self, hosts):
        self.head, *self.nodes = hosts

    def start(self, *words):
        return self.head.start(
            sys.executable, "-m", "mzd", "run", *ACTOR, *SLURM, *words, stderr=subprocess.PIPE
        )

    def finish(self, driver, status):
        messages = driver.communicate(timeout=400)[1]
        assert (driver.returncode, "Traceback" in messages) == (status, False), messages
        wait_for(lambda: not self.jobs() and not self.pythons())
        return messages

    def jobs(self):
        return self.head.run(
            "env", "-u", "SQUEUE_PARTITION", "squeue", "-a", "-h", "-t", "pending,running", "-o", "%i"
        ).split()

    def pythons(self):
        found = (process for node in self.nodes for process in node.processes())
        return [process for process in found if "python" in str(process.as_dict(["name"])["name"])]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Tests that work in its `private` folder share none with the nodes."""
    private = tmp_path_factory.mktemp("private")
    with slurm(hidden=private) as hosts:
        (site := Site(hosts)).private = private
        yield site


@pytest.fixture
def unshared(site, request, monkeypatch):
    (folder := site.private / request.node.name).mkdir()
    monkeypatch.chdir(folder)


@pytest.mark.usefixtures("unshared")
@pytest.mark.slow
def test_two_nodes_without_the_folder_finish_a_study_through_lost_jobs(site):
    driver = site.start("solver.seconds=0.3", "instance.seed=range(150)")
    wait_for(lambda: driver.poll() is not None or (len(runs := stored()) and runs["host"].nunique() == 2))
    first, _ = site.jobs()
    site.head.run("scancel", first)
    site.finish(driver, 0)
    assert stored(superseded=True)["status"].tolist() == ["feasible"] * 150
    assert not list(Path("study/jobs").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status", "phrases"),
    [
        (["cluster.queue=nowhere"], 2, ["sbatch refused", "Invalid partition name"]),
        (["cluster.queue=short"], 1, ["will never start", "Slurm says: PENDING Partition"]),
        (
            ["cluster.prologue=['echo no such module; exit 3']"],
            1,
            ["is replaced", "3 failed jobs", "no such module", "FAILED"],
        ),
    ],
)
def test_what_keeps_jobs_from_working_is_said_in_slurms_words(cli, site, words, status, phrases):
    messages = site.finish(site.start(*words), status)
    assert all(phrase in messages for phrase in phrases), messages


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_an_odd_folder_a_slow_clock_and_a_first_job_that_dies(cli, site):
    once = "[ -e tried ] || { touch tried; exit 1; }"
    source, library = Path(__file__).parents[2] / "support" / "slow_clock.c", Path("clock.so").absolute()
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    clock = f"export LD_PRELOAD={library}"
    Path("s.yaml").write_text(f"cluster.prologue: [{once!r}, {clock!r}]")
    site.finish(site.start("study=s.yaml", "solver=construction", "output=my study's $HOME"), 0)
    (row,) = stored("my study's $HOME").itertuples()
    assert row.status == "feasible"
    assert row.finished_at < pd.Timestamp.now("UTC") - pd.Timedelta(minutes=2)
    assert any("tls://" in path.read_text() for path in Path().glob("my*/jobs/*.err"))


@pytest.mark.slow
def test_without_an_interface_all_stays_on_loopback_and_the_hint_says_so(cli, site):
    driver = site.start("cluster.interface=null", "cluster.wait=8")
    wait_for(site.pythons)
    sockets = site.head.run("ss", "--listening", "--tcp", "--numeric", "--no-header")
    # That port is Slurm's own.
    assert {line.split()[3].partition(":")[0] for line in sockets.splitlines() if ":6817 " not in line} == {
        "127.0.0.1"
    }
    assert "cluster.interface" in site.finish(driver, 2)


@pytest.mark.slow
@pytest.mark.usefixtures("unshared")
def test_the_wall_time_ends_jobs_and_others_take_over(site):
    driver = site.start("cluster.walltime=00:01:00", "solver.seconds=2", "instance.seed=range(230)")
    site.finish(driver, 0)
    assert stored(superseded=True)["status"].tolist() == ["feasible"] * 230
    assert "TIMEOUT" in site.head.run("squeue", "-t", "all", "-o", "%T")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("one_node.sbatch", []),
        ("driver.sbatch", [f"cluster.interface={INTERFACE}", "cluster.cores=1", "cluster.workers=2"]),
    ],
)
def test_the_shipped_scripts(cli, site, monkeypatch, script, words):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    site.head.run(
        "sbatch",
        "--wait",
        "--cpus-per-task=2",
        "-o",
        "log",
        JOBS / script,
        *ACTOR,
        "instance.seed=range(9)",
        *words,
    )
    assert len(stored()) == 9, Path("log").read_text()
    wait_for(lambda: not site.jobs() and not site.pythons())


@pytest.mark.slow
def test_what_was_typed_beats_the_environment_and_hidden_jobs_are_followed(cli, site, monkeypatch):
    variables = {"SBATCH_PARTITION": "short", "SBATCH_TIMELIMIT": "2", "SBATCH_MEM_PER_NODE": "7"}
    variables |= {
        "SBATCH_JOB_NAME": "other",
        "SBATCH_WAIT": "1",
        "SQUEUE_PARTITION": "all",
        "SCANCEL_STATE": "R",
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    directives = "cluster.directives=['--mem-per-cpu=300M','--job-name=\"my own\"']"
    driver = site.start("cluster.queue=closed", "cluster.walltime=1h", "cluster.wait=12", directives)
    (job,) = wait_for(site.jobs)
    shown = site.head.run("scontrol", "-a", "show", "job", job)
    assert all(one in shown for one in ("=closed", "TimeLimit=01:00:00", "MinMemoryCPU=300M", "=my own")), (
        shown
    )
    messages = site.finish(driver, 2)
    assert "PENDING PartitionDown" in messages
    assert "replaced" not in messages


@pytest.mark.slow
def test_the_array_script_and_a_missing_shard_submitted_again(cli, site, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

    def submit(numbers):
        options = ("--wait", f"--array={numbers}", "--cpus-per-task=1", "-o", "log-%a")
        site.head.run("sbatch", *options, JOBS / "array.sbatch", 5, *ACTOR, "instance.seed=range(23)")
        return cli("status", "study").out

    missing = re.search(r"Shards (\S+) of 5 are missing", submit("1,4-5"))[1]
    assert missing == "2-3"
    assert "All 5 shards have their runs" in submit(missing)
    assert stored(superseded=True)["status"].tolist() == ["feasible"] * 23
    assert len(pd.read_parquet("study/results.parquet")) == 23


OWN_CLUSTER = """
import sys, mzd
from dask_jobqueue import SLURMCluster

options = dict(interface="{interface}", scheduler_options=dict(dashboard_address="127.0.0.1:0"))
with SLURMCluster(cores=1, memory="2GB", **options) as cluster:
    cluster.adapt(minimum=0, maximum=3)
    runs = mzd.run_study(sys.argv[3:], config_dir=sys.argv[2], cluster=cluster)
    assert cluster.status.name == "running"
"""


@pytest.mark.slow
def test_an_adaptive_cluster_of_dask_jobqueue(cli, site):
    Path("own.py").write_text(OWN_CLUSTER.format(interface=INTERFACE))
    words = (*ACTOR, "solver.seconds=0.3", "instance.seed=range(150)")
    site.finish(site.head.start(sys.executable, "own.py", *words, stderr=subprocess.PIPE), 0)
    assert stored(superseded=True)["status"].tolist() == ["feasible"] * 150
    assert set(stored()["host"]) == {"node1", "node2"}
