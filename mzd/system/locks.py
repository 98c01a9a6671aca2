"""A lock between processes that ends with its holder, also on a file system that has no locks."""

import contextlib
import errno
import json
import math
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
# A holder rewrites its lease so often, and one that has not changed for so long is abandoned.
_RENEWAL_SECONDS, _STALE_SECONDS = 1.0, 15.0


class LockedError(Exception):
    """Another process holds the lock."""


@contextlib.contextmanager
def locked(path: Path, wait: float = math.inf) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(_native(path).acquire(timeout=wait if wait < math.inf else -1))
        except Timeout:
            raise LockedError from None
        except (OSError, NotImplementedError) as error:
            if getattr(error, "errno", errno.ENOSYS) not in _NO_LOCKS:
                raise
            stack.enter_context(_leased(_lease_of(path), wait))
        yield


def is_locked(path: Path) -> bool:
    """Without waiting, so for a lease this trusts the clocks."""
    try:
        with _native(path).acquire(timeout=0):
            return False
    except (OSError, NotImplementedError) as error:
        with contextlib.suppress(OSError):
            lease = _lease_of(path)
            return time.time() - lease.stat().st_mtime < _STALE_SECONDS and not _is_orphan(lease.read_bytes())
        return isinstance(error, Timeout)


def _native(path: Path) -> FileLock:
    return FileLock(path, fallback_to_soft=False)


def _lease_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.lease")


@contextlib.contextmanager
def _leased(path: Path, wait: float) -> Iterator[None]:
    holder, released = {"host": socket.gethostname(), "pid": os.getpid()}, threading.Event()

    def renew() -> None:
        while True:
            with contextlib.suppress(OSError):
                path.write_bytes(json.dumps(holder | {"renewal": uuid.uuid4().hex}).encode())
            if released.wait(_RENEWAL_SECONDS):
                return

    _take(path, wait)
    (thread := threading.Thread(target=renew, daemon=True)).start()
    try:
        yield
    finally:
        released.set()
        thread.join()
        path.unlink(missing_ok=True)


def _take(path: Path, wait: float) -> None:
    """A holder shows that it lives by changing its lease, so no two clocks are compared."""
    start = since = time.monotonic()
    seen: bytes | None = None
    while True:
        with contextlib.suppress(FileExistsError):
            return path.touch(exist_ok=False)
        with contextlib.suppress(FileNotFoundError):
            content, now = path.read_bytes(), time.monotonic()
            if content != seen:
                if seen is not None and now - start > wait:
                    raise LockedError
                seen, since = content, now
            if _is_orphan(content) or now - since > _STALE_SECONDS:
                path.unlink()
                continue
        time.sleep(0.2)


def _is_orphan(lease: bytes) -> bool:
    with contextlib.suppress(ValueError, KeyError, TypeError):
        holder = json.loads(lease)
        return holder["host"] == socket.gethostname() and not psutil.pid_exists(holder["pid"])
    return False
