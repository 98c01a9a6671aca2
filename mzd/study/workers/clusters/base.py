"""What the driver asks of any cluster, and the setting for having none."""

import contextlib
import logging
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import dask
from dask.system import CPU_COUNT
from distributed import Client

from mzd.common.settings import Duration, PositiveCount, Settings
from mzd.study.workers.provider import Provider

_LOGGERS = ("distributed", "distributed.client", "tornado.application", "tornado.general")
_DASK_CONFIG = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.limit": "1h",
}
# The first comes on a machine without a network, where all is well on loopback.
_NEEDLESS_WARNINGS = "Couldn't detect a suitable IP address|Sending large graph"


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


def new_client(stack: contextlib.ExitStack, target: Any, **options: Any) -> Client:
    """Open a client that is closed with the stack."""

    def close() -> None:
        with contextlib.suppress(Exception):  # The scheduler may be out of reach.
            client.close(timeout=5)

    client = Client(target, set_as_default=False, **options)
    stack.callback(close)
    return client
