"""Clusters that the study starts and stops: the cores of this machine, and the jobs of a batch system."""

import contextlib
import functools
import importlib.util
import logging
import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import psutil
from distributed import Client, LocalCluster, Worker
from pydantic import Field

from mzd.common.settings import Duration, PositiveCount
from mzd.errors import InputError, listing
from mzd.study.workers.clusters.base import Cluster, new_client
from mzd.study.workers.jobs.job import LOOPBACK, JobRequest, memory_bytes, wall_seconds
from mzd.study.workers.jobs.manager import JobManager
from mzd.study.workers.jobs.systems import SYSTEMS
from mzd.study.workers.provider import Provider

Port = Annotated[int, Field(gt=0, lt=2**16)]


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
        client = new_client(stack, stack.enter_context(cluster))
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
        lines = {"queue": self.queue, "account": self.account, "directives": " ".join(self.directives)}
        for name, text in lines.items():
            if text and not text.replace("\t", " ").isprintable():
                raise InputError(f"{name} must be one line of text, since it goes into the header of a job.")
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
