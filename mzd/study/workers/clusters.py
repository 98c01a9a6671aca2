"""The kinds of cluster. Each is the `_target_` of a file in conf/cluster."""

import contextlib
import logging
import math
import shlex
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Literal

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security

from mzd.errors import InputError, suggestion
from mzd.settings import Duration, PositiveCount, Settings
from mzd.study import plugins
from mzd.study.config.study import Study

_LOOPBACK = "127.0.0.1"
# Dask serves HTTP even without a dashboard, so it gets a free port on loopback.
_QUIET_SCHEDULER = {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
_DASK_CONFIG = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "100GB",
    "distributed.admin.tick.limit": "1h",
    "distributed.deploy.lost-worker-timeout": "2s",
}


@dataclass(frozen=True, kw_only=True)
class Inline(Settings):
    """No cluster: runs are made in this process."""

    workers: PositiveCount | None = None
    most_runs: ClassVar[int] = 1


@dataclass(frozen=True, kw_only=True)
class Cluster(Settings):
    workers: PositiveCount | None = None
    wait: Duration = 60.0

    @contextlib.contextmanager
    def connect(self, folder: Path) -> Iterator[Client]:
        logger = logging.getLogger("distributed")
        level = logger.level
        logger.setLevel(logging.CRITICAL)  # What goes wrong becomes a row or a message of ours.
        try:
            with dask.config.set(_DASK_CONFIG), contextlib.ExitStack() as stack:
                yield stack.enter_context(self._client(stack, folder))
        finally:
            logger.setLevel(level)

    @property
    def most_runs(self) -> int:
        """How many it can make at once, as far as is known before it starts."""
        return self.workers or CPU_COUNT

    def slots(self, threads: int) -> int:
        """How many runs to make at once."""
        return min(threads, self.workers or threads)

    def resize(self, client: Client, runs_left: int) -> None:
        """Called about once a second."""

    def advice(self) -> str:
        """What to check if no worker comes."""
        return ""

    def _client(self, stack: contextlib.ExitStack, folder: Path) -> Client:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Local(Cluster):
    """The workers only watch child processes, so they can be threads, and talk without sockets."""

    def _client(self, stack: contextlib.ExitStack, folder: Path) -> Client:
        cluster = LocalCluster(
            n_workers=1,
            threads_per_worker=self.workers or CPU_COUNT,
            processes=False,
            protocol="inproc://",
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            dashboard_address=None,
            worker_dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs=_QUIET_SCHEDULER,
        )
        return Client(stack.enter_context(cluster), set_as_default=False)


@dataclass(frozen=True, kw_only=True)
class Remote(Cluster):
    address: str | None = None
    tls_ca_file: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.address is None:
            raise InputError("address is needed, as in cluster.address=tls://host:8786.")
        for name in ("tls_ca_file", "tls_cert", "tls_key"):
            if (path := getattr(self, name)) and not path.is_file():
                raise InputError(f"{name}: there is no file {path}.")

    def advice(self) -> str:
        return f"Start some with `dask worker {self.address}`."

    def _client(self, stack: contextlib.ExitStack, folder: Path) -> Client:
        files = {
            "tls_ca_file": self.tls_ca_file,
            "tls_client_cert": self.tls_cert,
            "tls_client_key": self.tls_key,
        }
        given: dict[str, Any] = {name: str(path) for name, path in files.items() if path}
        security = Security(**given, require_encryption=True) if given else None
        try:
            return Client(self.address, security=security, timeout=min(self.wait, 15), set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"Cannot connect to a Dask scheduler at {self.address}: {error}") from None


@dataclass(frozen=True, kw_only=True)
class JobQueue(Cluster):
    """`workers` is the most jobs at once; each makes `cores` runs at a time."""

    system: Literal["slurm", "pbs"]
    workers: PositiveCount = 10
    wait: Duration = 3600.0
    cores: PositiveCount = 1
    memory: str = "4GB"
    walltime: str = "04:00:00"
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    encrypt: bool = True
    prologue: list[str] = field(default_factory=list)
    directives: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        super().__post_init__()
        if ":" not in self.walltime:
            raise InputError(f"walltime={self.walltime} must be HH:MM:SS. In YAML, put it in quotes.")

    @property
    def most_runs(self) -> int:
        return self.workers * self.cores

    def slots(self, threads: int) -> int:
        return threads

    def advice(self) -> str:
        reach = "" if self.interface else " Other nodes can reach this one only if cluster.interface is set."
        return f"Look at the queue, and at the job logs in the study's folder.{reach}"

    def resize(self, client: Client, runs_left: int) -> None:
        """Scaling also submits again the jobs that have reached their wall time."""
        cluster, wanted = client.cluster, min(self.workers, math.ceil(runs_left / self.cores))
        if (surplus := len(cluster.worker_spec) - wanted) > 0:
            workers, tasks = client.scheduler_info(n_workers=-1)["workers"], client.processing()
            at_work = {str(info["name"]) for address, info in workers.items() if tasks.get(address)}
            spare = [name for name in reversed(cluster.worker_spec) if str(name) not in at_work]
            cluster.sync(cluster.scale_down, spare[:surplus])
        cluster.scale(max(wanted, len(cluster.worker_spec)))

    def job_options(self, folder: Path) -> dict[str, Any]:
        jobs = (folder / "jobs").resolve()
        host = [] if self.interface else ["--host", _LOOPBACK]  # Else a worker listens on every interface.
        return {
            "job_name": "mzd",
            "cores": self.cores,
            "processes": 1,
            "memory": self.memory,
            "walltime": self.walltime,
            "queue": self.queue,
            "account": self.account,
            "interface": self.interface,
            "nanny": False,
            # A Dask worker can hang while closing. As the job's own process, the batch system kills it.
            "python": f"exec {shlex.quote(sys.executable)}",
            "log_directory": str(jobs),
            "job_script_prologue": self.prologue,
            "job_extra_directives": self.directives,
            "worker_extra_args": ["--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0", *host],
            "security": self.encrypt or None,
            "shared_temp_directory": str(jobs),
            "scheduler_options": _QUIET_SCHEDULER | ({} if self.interface else {"host": _LOOPBACK}),
        }

    def _client(self, stack: contextlib.ExitStack, folder: Path) -> Client:
        try:
            import dask_jobqueue
        except ImportError:
            raise InputError(f"cluster={self.system} needs an extra: pip install 'mzd[cluster]'.") from None
        kind: Any = {"slurm": dask_jobqueue.SLURMCluster, "pbs": dask_jobqueue.PBSCluster}[self.system]
        if not shutil.which(kind.job_cls.submit_command):
            raise InputError(
                f"cluster={self.system} needs the command {kind.job_cls.submit_command}, which is not here."
            )
        (folder / "jobs").mkdir(mode=0o700, exist_ok=True)
        try:
            cluster = kind(**self.job_options(folder), silence_logs=logging.CRITICAL)
        except (ValueError, RuntimeError) as error:
            raise InputError(f"cluster={self.system} cannot start: {error}") from None
        return Client(stack.enter_context(cluster), set_as_default=False)


def cluster_of(study: Study) -> Cluster | Inline:
    option = study.once.get("cluster", study.catalog.default_options["cluster"])
    settings = dict(study.catalog.settings("cluster", option))
    kind = plugins.load(settings.pop("_target_", "mzd.study.workers.clusters.Local"), None)
    known = [f"cluster.{setting.name}" for setting in fields(kind)]
    typed = {key: value for key, value in study.once.items() if key.startswith("cluster.")}
    for key in (*typed, *(f"cluster.{name}" for name in settings)):
        if key not in known:
            raise InputError(f"{key} is not a setting of cluster={option}.{suggestion(key, known)}")
    try:
        cluster: Cluster | Inline = kind(
            **settings | {key.removeprefix("cluster."): value for key, value in typed.items()}
        )
    except InputError as error:
        raise InputError(f"cluster.{error}") from None
    return cluster
