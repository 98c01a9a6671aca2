"""A real HTCondor pool of one machine, run by the user who runs the tests."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest

from support.command import wait_for

CONFIG = """
RELEASE_DIR = /usr
LIBEXEC = /usr/libexec/condor
LOCAL_DIR = {folder}
LOCK = {folder}/log
RUN = {folder}/log
LOCAL_CONFIG_DIR =
REQUIRE_LOCAL_CONFIG_FILE = False
DAEMON_LIST = MASTER COLLECTOR NEGOTIATOR SCHEDD STARTD
CONDOR_HOST = 127.0.0.1
NETWORK_INTERFACE = 127.0.0.1
BIND_ALL_INTERFACES = False
ENABLE_IPV6 = False
SEC_DEFAULT_AUTHENTICATION = REQUIRED
SEC_DEFAULT_AUTHENTICATION_METHODS = FS
ALLOW_READ = *
ALLOW_WRITE = *
ALLOW_DAEMON = *
ALLOW_NEGOTIATOR = *
ALLOW_ADMINISTRATOR = *
NUM_CPUS = 4
MEMORY = 20000
use FEATURE : PartitionableSlot
RUNBENCHMARKS = False
MOUNT_UNDER_SCRATCH =
PER_JOB_NAMESPACES = False
BASE_CGROUP =
NEGOTIATOR_INTERVAL = 2
NEGOTIATOR_CYCLE_DELAY = 1
NEGOTIATOR_MIN_INTERVAL = 1
SCHEDD_MIN_INTERVAL = 1
UPDATE_INTERVAL = 2
PERIODIC_EXPR_INTERVAL = 2
"""


def condor(*words):
    return subprocess.run(words, capture_output=True, text=True).stdout


@contextlib.contextmanager
def pool():
    has_network = any(stats.isup for name, stats in psutil.net_if_stats().items() if name != "lo")
    if not shutil.which("condor_master") or os.geteuid() == 0 or has_network:
        pytest.fail("--on-htcondor needs what `make test-htcondor` sets up.")
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        for part in ("log", "spool", "execute"):
            Path(name, part).mkdir()
        Path(name, "config").write_text(CONFIG.format(folder=name))
        patch.setenv("CONDOR_CONFIG", f"{name}/config")
        with subprocess.Popen(["condor_master", "-f"]) as master:
            try:
                wait_for(lambda: condor("condor_status", "-af", "Name") and "Total" in condor("condor_q"), 60)
                yield
            finally:
                master.terminate()
