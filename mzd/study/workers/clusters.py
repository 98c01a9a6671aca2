"""The kinds of cluster. Each is the `_target_` of a file in conf/cluster."""

import contextlib
import importlib.util
import logging
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import dask
import psutil
from dask.system import CPU_COUNT
from dask.utils import parse_bytes
from distributed import Client, LocalCluster, Security, Worker
from pydantic import Field

from mzd.errors import InputError, listing, suggestion
from mzd.settings import Duration, PositiveCount, Settings
from mzd.study.grid.definition import Study
from mzd.study.plugins import loading
from mzd.study.workers.jobs.manager import JobManager
from mzd.study.workers.jobs.script import LOOPBACK
from mzd.study.workers.jobs.systems import SYSTEMS
from mzd.study.workers.jobs.walltime import wall_seconds
from mzd.study.workers.provider import Provider

Port = Annotated[int, Field(gt=0, lt=2**16)]
_LOGGERS = ("distributed", "distributed.client", "tornado.application", "tornado.general")
_DASK_CONFIG = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "100GB",
    "distributed.admin.tick.limit": "1h",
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
    _dask_config: ClassVar[dict[str, Any]] = {}

    @contextlib.contextmanager
    def connect(self, folder: Path) -> Iterator[tuple[Client, Provider]]:
        levels = {logger: logger.level for logger in map(logging.getLogger, _LOGGERS)}
        for logger in levels:
            logger.setLevel(logging.CRITICAL)  # What goes wrong becomes a row or a message of ours.
        try:
            with dask.config.set(_DASK_CONFIG | self._dask_config), contextlib.ExitStack() as stack:
                client = self._client(stack)
                stack.callback(_close, client)
                yield client, stack.enter_context(contextlib.closing(self._provider(client, folder)))
        finally:
            for logger, level in levels.items():
                logger.setLevel(level)

    @property
    def most_runs(self) -> int:
        """How many it can make at once, as far as is known before it starts."""
        return self.workers or CPU_COUNT

    def slots(self, threads: int) -> int:
        """How many runs to make at once."""
        return min(threads, self.workers or threads)

    def _client(self, stack: contextlib.ExitStack) -> Client:
        raise NotImplementedError

    def _provider(self, client: Client, folder: Path) -> Provider:
        return Provider()


def _close(client: Client) -> None:
    with contextlib.suppress(Exception):  # The scheduler may be out of reach.
        client.close(timeout=5)


@dataclass(frozen=True, kw_only=True)
class _OwnScheduler(Cluster):
    dashboard: bool | Port = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dashboard and not importlib.util.find_spec("bokeh"):
            raise InputError("dashboard needs an extra: pip install 'mzd[dashboard]'.")

    def _start(self, stack: contextlib.ExitStack, **options: Any) -> Client:
        # Dask serves HTTP even without a dashboard, so that gets a free port on loopback.
        port = 0 if isinstance(self.dashboard, bool) else self.dashboard
        http = {"dashboard": bool(self.dashboard), "dashboard_address": f"{LOOPBACK}:{port}"}
        cluster = LocalCluster(
            silence_logs=logging.CRITICAL, dashboard_address=None, scheduler_kwargs=http, **options
        )
        client = Client(stack.enter_context(cluster), set_as_default=False)
        if self.dashboard:
            print(
                f"Dashboard: http://{LOOPBACK}:{cluster.scheduler.http_server.port}/status", file=sys.stderr
            )
        return client


class _PlainWorker(Worker):
    """Given an address for HTTP, a worker would also load Bokeh and serve a dashboard of its own."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        options["dashboard"] = False
        super().__init__(*arguments, **options)


@dataclass(frozen=True, kw_only=True)
class Local(_OwnScheduler):
    """The workers only watch child processes, so they can be threads, and talk without sockets."""

    # After a laptop's sleep, its worker would seem to have been silent for too long.
    _dask_config: ClassVar = {"distributed.scheduler.worker-ttl": None}

    def _client(self, stack: contextlib.ExitStack) -> Client:
        threads = {
            "n_workers": 1,
            "threads_per_worker": self.most_runs,
            "processes": False,
            "memory_limit": 0,
        }
        return self._start(
            stack,
            protocol="inproc://",
            worker_dashboard_address=f"{LOOPBACK}:0",
            worker_class=_PlainWorker,
            **threads,
        )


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

    def _provider(self, client: Client, folder: Path) -> Provider:
        return Provider(f"Start some with `dask worker {self.address}`.")

    def _client(self, stack: contextlib.ExitStack) -> Client:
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
class JobQueue(_OwnScheduler):
    """`workers` is the most jobs at once; each makes `cores` runs at a time."""

    system: Literal["slurm", "pbs", "sge", "lsf", "htcondor"]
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
    _dask_config: ClassVar = {"distributed.scheduler.worker-ttl": "60s"}

    def __post_init__(self) -> None:
        super().__post_init__()
        wall_seconds(self.walltime, SYSTEMS[self.system], warn=True)
        try:
            parse_bytes(self.memory)
        except ValueError:
            raise InputError(f"memory={self.memory} is not a size such as 4GB.") from None
        if self.interface and self.interface not in (known := psutil.net_if_addrs()):
            raise InputError(
                f"interface={self.interface} is not one of this machine's: {listing(known, 20)}."
            )

    @property
    def wall_seconds(self) -> int:
        return wall_seconds(self.walltime, SYSTEMS[self.system])

    @property
    def most_runs(self) -> int:
        return self.workers * self.cores

    def slots(self, threads: int) -> int:
        return threads

    def _client(self, stack: contextlib.ExitStack) -> Client:
        try:
            from mzd.study.workers.jobs.certificate import new_security

            command = SYSTEMS[self.system](self).submit_command
        except ImportError:
            raise InputError(f"cluster={self.system} needs an extra: pip install 'mzd[cluster]'.") from None
        if not shutil.which(command):
            raise InputError(f"cluster={self.system} needs the command {command}, which is not here.")
        network = {"interface": self.interface} if self.interface else {"host": LOOPBACK}
        security = new_security() if self.encrypt else None
        try:
            return self._start(
                stack, n_workers=0, security=security, protocol="tls://" if security else "tcp://", **network
            )
        except (ValueError, RuntimeError) as error:
            raise InputError(f"cluster={self.system} cannot start: {error}") from None

    def _provider(self, client: Client, folder: Path) -> Provider:
        (logs := (folder / "jobs").resolve()).mkdir(mode=0o700, exist_ok=True)
        security = client.security if self.encrypt else None
        return JobManager(self, SYSTEMS[self.system](self), client.scheduler.address, logs, security)


def cluster_of(study: Study) -> Cluster | Inline:
    option = study.once.get("cluster", study.catalog.default_options["cluster"])
    settings = dict(study.catalog.settings("cluster", option))
    kind = loading.load(settings.pop("_target_", "mzd.study.workers.clusters.Local"), None)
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
