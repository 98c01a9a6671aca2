"""The kinds of cluster. Each is the `_target_` of a file in conf/cluster."""

import contextlib
import functools
import importlib.util
import json
import logging
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import dask
import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security, Worker
from pydantic import Field

from mzd.common.settings import Duration, PositiveCount, Settings
from mzd.errors import InputError, listing
from mzd.study.workers.jobs.job import LOOPBACK, JobRequest, memory_bytes, wall_seconds
from mzd.study.workers.jobs.manager import JobManager
from mzd.study.workers.jobs.systems import SYSTEMS
from mzd.study.workers.provider import Provider

Port = Annotated[int, Field(gt=0, lt=2**16)]
_LOGGERS = ("distributed", "distributed.client", "tornado.application", "tornado.general")
_DASK_CONFIG = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.limit": "1h",
}
# The first comes on a machine without a network, where all is well on loopback.
_NEEDLESS_WARNINGS = "Couldn't detect a suitable IP address|Sending large graph"
# An adaptive cluster aims to clear its queue in 5 s. So many batches for each thread make it double.
_BATCHES_TO_GROW = 24


@dataclass(frozen=True, kw_only=True)
class Inline(Settings):
    """No cluster: runs are made in this process.

    Args:
        workers: Has no effect.
    """

    workers: PositiveCount | None = None
    most_runs: ClassVar[int] = 1


@dataclass(frozen=True, kw_only=True)
class Cluster(Settings):
    """Base of the kinds of Dask cluster.

    Args:
        wait: Seconds without any worker after which the study stops.
    """

    workers: PositiveCount | None = None
    wait: Duration = 60.0
    _dask_config: ClassVar[dict[str, Any]] = {}

    @contextlib.contextmanager
    def connect(self, folder: Path) -> Iterator[tuple[Client, Provider]]:
        warnings.filterwarnings("ignore", _NEEDLESS_WARNINGS, module="distributed")
        with contextlib.ExitStack() as stack:
            self._configure_dask(stack)
            client = self._client(stack)
            yield client, stack.enter_context(contextlib.closing(self._provider(client, folder)))

    @property
    def most_runs(self) -> int:
        """How many runs it can make at once, as far as is known before it starts."""
        return self.workers or CPU_COUNT

    def slots(self, threads: int) -> int:
        """How many runs to make at once."""
        return min(threads, self.workers or threads)

    def batches_in_flight(self, slots: int) -> int:
        """How many batches of runs to leave with the scheduler."""
        return slots

    def _configure_dask(self, stack: contextlib.ExitStack) -> None:
        for logger in map(logging.getLogger, _LOGGERS):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)  # What goes wrong becomes a row or a message of ours.
        stack.enter_context(dask.config.set(_DASK_CONFIG | self._dask_config))

    def _client(self, stack: contextlib.ExitStack) -> Client:
        raise NotImplementedError

    def _provider(self, client: Client, folder: Path) -> Provider:
        return Provider()


def _new_client(stack: contextlib.ExitStack, target: Any, **options: Any) -> Client:
    """Open a client that is closed with the stack."""

    def close() -> None:
        with contextlib.suppress(Exception):  # The scheduler may be out of reach.
            client.close(timeout=5)

    client = Client(target, set_as_default=False, **options)
    stack.callback(close)
    return client


@dataclass(frozen=True, kw_only=True)
class _OwnScheduler(Cluster):
    """A cluster whose scheduler the study starts and stops.

    Args:
        dashboard: Serve Dask's dashboard on loopback: True, or a port. Needs pip install 'mzd[dashboard]'.
    """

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
        client = _new_client(stack, stack.enter_context(cluster))
        if self.dashboard:
            print(
                f"Dashboard: http://{LOOPBACK}:{cluster.scheduler.http_server.port}/status", file=sys.stderr
            )
        return client


class _PlainWorker(Worker):
    """A worker without a dashboard. Given an address for HTTP, Dask's would load Bokeh and serve one."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        options["dashboard"] = False
        super().__init__(*arguments, **options)


@dataclass(frozen=True, kw_only=True)
class Local(_OwnScheduler):
    """The cores of this machine. Its workers only watch child processes, so they are threads without sockets.

    Args:
        workers: Runs at a time. None: one for each core.
    """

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
class _OthersScheduler(Cluster):
    """A cluster that the study neither starts nor stops. It may grow when it sees work waiting."""

    def batches_in_flight(self, slots: int) -> int:
        return min(_BATCHES_TO_GROW * max(slots, 1), self.workers or sys.maxsize)


@dataclass(frozen=True, kw_only=True)
class Given(_OthersScheduler):
    """The caller's own `Client` or cluster object, which is left as it was."""

    handle: Any
    wait: Duration = 3600.0

    def _configure_dask(self, stack: contextlib.ExitStack) -> None:
        """Leave the configuration alone, since workers that the cluster starts meanwhile would inherit it."""

    def _provider(self, client: Client, folder: Path) -> Provider:
        return Provider("Has the cluster been told to `scale` or `adapt`, and can its workers start?")

    def _client(self, stack: contextlib.ExitStack) -> Client:
        return self.handle if isinstance(self.handle, Client) else _new_client(stack, self.handle)


@dataclass(frozen=True, kw_only=True)
class Remote(_OthersScheduler):
    """A Dask scheduler that is already running.

    Args:
        address: The scheduler, such as tls://host:8786.
        scheduler_file: Or the file from dask scheduler --scheduler-file, which is waited for.
        workers: Most runs at a time. None: one for each worker thread.
        tls_ca_file: Certificate of the authority that the cluster trusts.
        tls_cert: Your certificate.
        tls_key: Your private key.
    """

    address: str | None = None
    scheduler_file: Path | None = None
    tls_ca_file: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.address is None and self.scheduler_file is None:
            raise InputError(
                "address is needed, as in cluster.address=tls://host:8786, or else cluster.scheduler_file."
            )
        if self.address and self.scheduler_file:
            raise InputError("address and cluster.scheduler_file each name the scheduler. Give one of them.")
        for name in ("tls_ca_file", "tls_cert", "tls_key"):
            if (path := getattr(self, name)) and not path.is_file():
                raise InputError(f"{name}: there is no file {path}.")

    def _provider(self, client: Client, folder: Path) -> Provider:
        return Provider(f"Start some with `dask worker {client.scheduler.address}`.")

    def _client(self, stack: contextlib.ExitStack) -> Client:
        files = {
            "tls_ca_file": self.tls_ca_file,
            "tls_client_cert": self.tls_cert,
            "tls_client_key": self.tls_key,
        }
        given: dict[str, Any] = {name: str(path) for name, path in files.items() if path}
        security = Security(**given, require_encryption=True) if given else None
        deadline = time.monotonic() + self.wait
        file = self.scheduler_file.expanduser() if self.scheduler_file else None
        while True:
            address = _address_in(file, self.wait) if file else self.address
            try:
                return _new_client(
                    stack, address, security=security, timeout=min(self.wait, 5 if file else 15)
                )
            except (OSError, ValueError, TypeError, RuntimeError) as error:
                # The file may be left over from an earlier scheduler, and be about to be replaced.
                if file and isinstance(error, OSError) and time.monotonic() < deadline:
                    time.sleep(0.2)
                    continue
                origin = f"\nThat address is from {file}, which may be out of date." if file else ""
                raise InputError(
                    f"Cannot connect to a Dask scheduler at {address}: {error}{origin}"
                ) from None


def _address_in(path: Path, wait: float) -> str:
    """Read a scheduler file. A scheduler that was started together with the study may be yet to write it."""
    deadline = time.monotonic() + wait
    while not (path.exists() and path.stat().st_size):
        if time.monotonic() > deadline:
            raise InputError(f"No scheduler has written {path} within {wait:g} s (cluster.wait).")
        time.sleep(0.2)
    for pause in (0, 0.5):  # It may be half written.
        time.sleep(pause)
        with contextlib.suppress(ValueError, KeyError, TypeError, OSError):
            return str(json.loads(path.read_bytes())["address"])
    raise InputError(f"cluster.scheduler_file: {path} is not a file from `dask scheduler --scheduler-file`.")


@dataclass(frozen=True, kw_only=True)
class JobQueue(_OwnScheduler):
    """Workers as the jobs of a batch system.

    Args:
        system: The batch system.
        workers: Most jobs at a time.
        cores: Cores of a job, each making one run at a time.
        memory: Memory of a job.
        walltime: Wall time of a job. Its runs are made again in the next job, so it must exceed the longest.
        queue: Partition or queue. None: the site's default.
        account: Account to charge. None: your default.
        interface: Network interface that the nodes share, such as ib0. None: loopback, so one machine only.
        encrypt: TLS with a key made for this study, without which nobody can connect.
        prologue: Shell lines that a job runs first, such as module load python.
        directives: Further options for the batch system, such as --qos=long.
    """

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
        _ = self.request  # Making it checks the memory and the wall time.
        if self.interface and self.interface not in (known := psutil.net_if_addrs()):
            raise InputError(
                f"interface={self.interface} is not one of this machine's: {listing(known, 20)}."
            )

    @functools.cached_property
    def request(self) -> JobRequest:
        system = SYSTEMS[self.system]
        return JobRequest(
            most_jobs=self.workers,
            cores=self.cores,
            memory=memory_bytes(self.memory),
            walltime=self.walltime,
            seconds=wall_seconds(self.walltime, system.two_time_fields, system.name),
            queue=self.queue,
            account=self.account,
            interface=self.interface,
            prologue=self.prologue,
            directives=self.directives,
        )

    @property
    def most_runs(self) -> int:
        return self.workers * self.cores

    def slots(self, threads: int) -> int:
        return threads

    def _client(self, stack: contextlib.ExitStack) -> Client:
        try:
            from mzd.study.workers.jobs.certificate import new_security
        except ImportError:
            raise InputError(f"cluster={self.system} needs an extra: pip install 'mzd[cluster]'.") from None
        if not shutil.which(command := SYSTEMS[self.system].submit_command):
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
        return JobManager(
            self.request, SYSTEMS[self.system](self.request), client.scheduler.address, logs, security
        )
