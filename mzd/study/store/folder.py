"""A study's folder: its format version, its lock, and atomic writes."""

import contextlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from mzd.errors import InputError
from mzd.system.files import replace_file
from mzd.system.locks import LockedError, is_locked, locked
from mzd.version import __version__

FORMAT = 1
_MARKER, _LOCK, _UNFINISHED = "study.json", ".lock", ".unfinished-"


def write_atomically(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """After a crash or a full disk, the file is whole or as it was."""
    draft = path.with_name(_UNFINISHED + path.name + ".tmp")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        replace_file(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # Some file systems cannot sync a folder.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def scratch_in(folder: Path) -> tempfile.TemporaryDirectory[str]:
    """On the study's disk, since a machine's temporary folder may be small or in memory."""
    return tempfile.TemporaryDirectory(prefix=_UNFINISHED, dir=folder, ignore_cleanup_errors=True)


def is_study(folder: Path) -> bool:
    return (folder / _MARKER).is_file()


def is_in_use(folder: Path) -> bool:
    return is_locked(folder / _LOCK)


def check_format(folder: Path) -> None:
    if not is_study(folder):
        raise InputError(
            f"{folder} is not a study: "
            + (f"it has no {_MARKER}." if folder.is_dir() else "there is no such folder.")
        )
    try:
        marker = json.loads((folder / _MARKER).read_bytes())
        newer = marker["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise InputError(f'{folder / _MARKER} is damaged. It should hold {{"format": {FORMAT}}}.') from None
    if newer:
        raise InputError(
            f"{folder} is stored in format {marker['format']}, and mzd {__version__} reads up to format "
            f"{FORMAT}. Upgrade mzd."
        )


@contextlib.contextmanager
def open_for_writing(folder: Path) -> Iterator[None]:
    """The lock goes with the process, however that ends."""
    lock = contextlib.ExitStack()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.enter_context(locked(folder / _LOCK, wait=1))
    except LockedError:
        raise InputError(
            f"{folder} is in use by another `mzd run`. Wait for it, or choose another output."
        ) from None
    except OSError as error:
        raise InputError(f"output={folder} cannot be written: {error.strerror}.") from None
    with lock:
        if not is_study(folder):
            if (folder / "results.parquet").exists() and not (folder / "parts").is_dir():
                raise InputError(
                    f"{folder} holds a results.parquet that is not from a study. Choose another output."
                )
            write_atomically(
                folder / _MARKER, json.dumps({"format": FORMAT, "created_by": __version__}).encode()
            )
        check_format(folder)
        for name in ("", "parts", "commands"):
            (folder / name).mkdir(exist_ok=True)
            for draft in (folder / name).glob(f"{_UNFINISHED}*"):
                shutil.rmtree(draft) if draft.is_dir() else draft.unlink()
        yield
