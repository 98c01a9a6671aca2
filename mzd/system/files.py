"""File operations that differ between operating systems."""

import contextlib
import errno
import getpass
import os
import sys
import time
from pathlib import Path

from mzd.system import PORTABLE

_PATIENCE_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.8)


def replace_file(source: Path, target: Path) -> None:
    """Rename `source` over `target`, and retry briefly if permission is denied.

    Windows refuses while anything has the target open, as a virus scanner does for a moment.
    """
    for pause in _PATIENCE_SECONDS:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def is_broken_pipe(error: OSError) -> bool:
    """Whether a write failed because the reader has gone. Windows reports that as an invalid argument."""
    is_windows_form = os.name == "nt" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or is_windows_form


def user_name() -> str:
    """A name for the current user that is safe to use in a file name."""
    if sys.platform != "win32" and not PORTABLE:
        return str(os.getuid())
    try:
        return getpass.getuser().encode().hex()
    except (OSError, KeyError, ImportError):
        return "user"


def is_own(folder: Path) -> bool:
    """Whether the current user owns the folder.

    Always true on Windows, where the temporary and home folders are private anyway.
    """
    if sys.platform != "win32" and not PORTABLE:
        return folder.stat().st_uid == os.getuid()
    return True


def system_folders() -> list[str]:
    """The folders that hold the operating system's files and not a user's, with forward slashes."""
    if os.name == "nt":
        return [Path(os.environ.get("SYSTEMROOT", "C:/Windows")).as_posix()]
    libraries = [f"{prefix}/{name}" for prefix in ("", "/usr") for name in ("bin", "sbin", "lib", "lib64")]
    return ["/proc", "/sys", "/dev", "/etc", "/run", "/usr/share", "/System", *libraries]
