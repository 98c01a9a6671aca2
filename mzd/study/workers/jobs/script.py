"""What a job does: keep a log, run the prologue, and become a Dask worker."""

import shlex
import sys
from pathlib import Path

from distributed import Security

from mzd.study.workers.jobs.request import JobRequest
from mzd.system.resources import JOB_MEMORY

LOOPBACK = "127.0.0.1"
# How long a worker tries to reach the scheduler.
CONNECT_SECONDS = 30


def key_lines(security: Security | None) -> str:
    """Dask takes the keys themselves from the environment, so no file of them is left on a node."""
    if security is None:
        return ""
    tls = security.get_tls_config_for_role("worker")
    values = {
        "REQUIRE_ENCRYPTION": "True",
        "TLS__CA_FILE": tls["ca_file"],
        "TLS__WORKER__CERT": tls["cert"],
        "TLS__WORKER__KEY": tls["key"],
    }
    return "".join(
        f"export DASK_DISTRIBUTED__COMM__{name}={shlex.quote(str(text))}\n" for name, text in values.items()
    )


def job_body(request: JobRequest, memory: int | None, address: str, name: str, log: Path, keys: str) -> str:
    """The script after its header. Solvers keep within `memory`, or if that is None, within the system's."""
    # Without a host, a worker would listen on every interface.
    network = ["--interface", request.interface] if request.interface else ["--host", LOOPBACK]
    worker = [
        *(sys.executable, "-P", "-m", "distributed.cli.dask_worker", address, "--name", name, *network),
        *("--nthreads", str(request.cores), "--no-nanny", "--memory-limit", "0"),
        *("--death-timeout", str(CONNECT_SECONDS), "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
    ]
    lines = [
        f"log={shlex.quote(str(log))}",
        '[ -w "$(dirname "$log")" ] || log=$(mktemp "${TMPDIR:-/tmp}/mzd-job-XXXXXX")',
        'exec >>"$log" 2>&1',
        f"cd {shlex.quote(str(Path.cwd()))} 2>/dev/null",
        *request.prologue,
        f"{keys}export {JOB_MEMORY}={memory or ''}",
        # A Dask worker can hang while closing. As the job's own process, the batch system kills it.
        f"exec {shlex.join(worker)}",
    ]
    return "\n".join([*lines, ""])
