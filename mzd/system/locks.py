"""Locks between processes that end with their holder, whatever the file system.

Some file systems have no locks, and some, such as Lustre with `localflock`, keep them within each host. A
lease works on all: a file that its holder keeps renewing. But it takes seconds to tell whether it is alive.
"""

import contextlib
import errno
import socket
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
from filelock import FileLock, SoftFileLease, Timeout

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
# How often a holder renews its lease, and how long a lease may go unrenewed before it counts as abandoned.
_RENEWAL_SECONDS, _STALE_SECONDS = 1.0, 10.0
_FOR_EVER = -1


class LockedError(Exception):
    """Another process holds the lock."""


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for the lock and hold it. A process on another host may get it too."""
    with contextlib.ExitStack() as stack:
        if not _take_system_lock(stack, path, _FOR_EVER):
            stack.enter_context(_lease(path))
        yield


@contextlib.contextmanager
def locked_across_hosts(path: Path) -> Iterator[None]:
    """Hold the lock, or raise `LockedError` if a process on any host has it."""
    with contextlib.ExitStack() as stack:
        try:
            _take_system_lock(stack, path, wait=1)
            stack.enter_context(_lease(path).acquire(timeout=_STALE_SECONDS + 2 * _RENEWAL_SECONDS))
        except Timeout:
            raise LockedError from None
        yield


def is_locked(path: Path) -> bool:
    """Whether a process holds the lock. This does not wait, so for other hosts it trusts their clocks."""
    has_locks = False
    try:
        with contextlib.ExitStack() as stack:
            has_locks = _take_system_lock(stack, path, wait=0)
    except Timeout:
        return True
    except OSError:
        pass  # A reader may not be allowed to write there.
    with contextlib.suppress(OSError):
        lease = _lease(path)
        is_fresh = time.time() - Path(lease.lock_file).stat().st_mtime < _STALE_SECONDS
        if is_fresh and (owner := lease.owner):
            is_here = owner.hostname.partition("?")[0] == socket.gethostname()  # A container's id may follow.
            return not is_here or (not has_locks and psutil.pid_exists(owner.pid))
    return False


def _take_system_lock(stack: contextlib.ExitStack, path: Path, wait: float) -> bool:
    """Take the file system's lock and keep it on `stack`. Returns False if the file system has no locks."""
    try:
        stack.enter_context(FileLock(path, fallback_to_soft=False).acquire(timeout=wait))
    except Timeout:
        raise
    except (OSError, NotImplementedError) as error:
        if getattr(error, "errno", errno.ENOSYS) in _NO_LOCKS:
            return False
        raise
    return True


def _lease(path: Path) -> SoftFileLease:
    return SoftFileLease(f"{path}.lease", lease_duration=_STALE_SECONDS, heartbeat_interval=_RENEWAL_SECONDS)
