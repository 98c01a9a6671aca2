"""A real Slurm of a head and two nodes, which cannot see the head's working folder."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from support.command import wait_for
from support.hosts import network

CONFIG = """
ClusterName=test
SlurmctldHost=head({hosts[0].address})
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
KillWait=2
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=node1 NodeAddr={hosts[1].address} CPUs=2 RealMemory=64000
NodeName=node2 NodeAddr={hosts[2].address} CPUs=2 RealMemory=64000
PartitionName=all Nodes=ALL Default=YES State=UP
PartitionName=short Nodes=ALL MaxTime=5 State=UP
PartitionName=closed Nodes=ALL Hidden=YES State=DOWN
"""


@contextlib.contextmanager
def slurm(hidden):
    """The hosts, with the head first. The nodes cannot see the folder `hidden`."""
    if not all(map(shutil.which, ("munged", "slurmctld", "slurmd"))):
        pytest.skip("needs Debian's slurm-wlm and munge")
    with (
        network("head", "node1", "node2") as hosts,
        tempfile.TemporaryDirectory() as name,
        pytest.MonkeyPatch.context() as patch,
    ):
        (folder := Path(name)).chmod(0o755)
        (folder / "munge.key").write_bytes(os.urandom(64))
        (folder / "munge.key").chmod(0o600)
        (folder / "slurm.conf").write_text(CONFIG.format(hosts=hosts, folder=folder))
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        head, *nodes = hosts
        head.start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists)
        head.start("slurmctld", "-D")
        for node in nodes:
            node.start("slurmd", "-D", hidden=hidden)
        wait_for(lambda: set(head.run("sinfo", "-h", "-o", "%t").split()) == {"idle"}, seconds=40)
        yield hosts
