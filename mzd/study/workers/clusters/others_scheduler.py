"""Clusters that are already running, given as a Dask object, an address or a scheduler file."""

import contextlib
import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Client, Security

from mzd.common.settings import Duration
from mzd.errors import InputError
from mzd.study.workers.clusters.base import Cluster, new_client
from mzd.study.workers.provider import Provider

# An adaptive cluster aims to clear its queue in 5 s. So many batches for each thread make it double.
_BATCHES_TO_GROW = 24
_CONNECTION_ERRORS = (OSError, ValueError, TypeError, RuntimeError)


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
        return self.handle if isinstance(self.handle, Client) else new_client(stack, self.handle)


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
        if self.scheduler_file:
            return _client_from_file(stack, self.scheduler_file.expanduser(), self.wait, security)
        try:
            return new_client(stack, self.address, security=security, timeout=min(self.wait, 15))
        except _CONNECTION_ERRORS as error:
            raise InputError(f"Cannot connect to a Dask scheduler at {self.address}: {error}") from None


def _client_from_file(
    stack: contextlib.ExitStack, path: Path, wait: float, security: Security | None
) -> Client:
    """Connect to the scheduler that a scheduler file names, trying for `wait` seconds.

    A scheduler that was started together with the study may be yet to write the file, or to replace the file
    of an earlier one.
    """
    deadline = time.monotonic() + wait
    while True:
        if path.exists() and path.stat().st_size:
            address = _address_in(path)
            try:
                return new_client(stack, address, security=security, timeout=min(wait, 5))
            except _CONNECTION_ERRORS as error:
                if not isinstance(error, OSError) or time.monotonic() > deadline:
                    raise InputError(
                        f"Cannot connect to a Dask scheduler at {address}: {error}\n"
                        f"That address is from {path}, which may be out of date."
                    ) from None
        elif time.monotonic() > deadline:
            raise InputError(f"No scheduler has written {path} within {wait:g} s (cluster.wait).")
        time.sleep(0.2)


def _address_in(path: Path) -> str:
    for pause in (0, 0.5):  # It may be half written.
        time.sleep(pause)
        with contextlib.suppress(ValueError, KeyError, TypeError, OSError):
            return str(json.loads(path.read_bytes())["address"])
    raise InputError(f"cluster.scheduler_file: {path} is not a file from `dask scheduler --scheduler-file`.")
