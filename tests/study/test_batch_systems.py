"""A real one-node Slurm of this test's own, and the script that PBS would get."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest
from support.command import listening_addresses, wait_for
from support.studies import ACTOR, stored

from mzd.study.workers.clusters import JobQueue

CONFIG = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
KillWait=2
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=64000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.split()


@pytest.fixture
def slurm(monkeypatch):
    if os.geteuid() or not all(map(shutil.which, ("munged", "slurmctld", "slurmd"))):
        pytest.skip("needs root, and Debian's slurm-wlm and munge")
    host = socket.gethostname().split(".")[0]
    if not socket.gethostbyname(host).startswith("127."):
        pytest.skip("Slurm would listen beyond loopback, where this host's name points")
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        (folder / "munge.key").write_bytes(os.urandom(64))
        (folder / "munge.key").chmod(0o600)
        (folder / "slurm.conf").write_text(
            CONFIG.format(host=host, folder=folder, user=getpass.getuser(), ports=[free_port(), free_port()])
        )
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        daemons = [
            psutil.Popen(["munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files])
        ]
        try:
            wait_for((folder / "munge.socket").exists)
            daemons += [psutil.Popen([daemon, "-D"]) for daemon in ("slurmctld", "slurmd")]
            wait_for(lambda: ask("sinfo", "-h", "-o", "%t") == ["idle"], seconds=40)
            yield
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()


def test_slurm_scales_survives_lost_jobs_and_cleans_up(cli, slurm):
    def jobs():
        return ask("squeue", "-h", "-o", "%i")

    driver = cli.start(
        "run", *ACTOR, "cluster=slurm", "cluster.workers=2", "solver.seconds=0.2", "instance.seed=range(80)"
    )
    wait_for(lambda: len(stored()) or driver.poll() is not None)
    first_jobs = jobs()
    assert len(first_jobs) == 2, driver.communicate()[1]
    pids = [int(word) for word in ask("scontrol", "listpids")[5::5]]
    assert listening_addresses(driver, *map(psutil.Process, pids)) == {"127.0.0.1"}
    ask("scancel", *first_jobs)  # The signals with which Slurm ends a job at its wall time.
    assert driver.wait() == 0, driver.stderr.read()
    assert stored(superseded=True)["status"].tolist() == ["feasible"] * 80
    logs = [path.read_text() for path in Path("study/jobs").glob("*.err")]
    assert len(logs) > 2
    assert any("tls://127.0.0.1" in log for log in logs)
    wait_for(lambda: not jobs())
    commands = (" ".join(process.info["cmdline"] or []) for process in psutil.process_iter(["cmdline"]))
    assert not [command for command in commands if str(Path.cwd()) in command]


def test_pbs_jobs_ask_for_what_the_config_says(tmp_path):
    from dask_jobqueue import PBSCluster

    (tmp_path / "jobs").mkdir()
    options = JobQueue(system="pbs", cores=4, queue="long", prologue=["module load python"]).job_options(
        tmp_path
    )
    with PBSCluster(**options) as cluster:
        script = cluster.job_script()
    for phrase in (
        "#PBS -q long",
        "ncpus=4",
        "walltime=04:00:00",
        "module load python",
        "tls://127.0.0.1",
        "--nthreads 4",
    ):
        assert phrase in script
