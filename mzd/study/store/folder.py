"""A study's folder: its format version, its locks, and atomic writes.

A shard writes its parts and commands in its own folder, under its own lock. Readers read every folder.
"""

import contextlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from mzd.common.output import UNFINISHED, read_json, write_atomically
from mzd.errors import InputError
from mzd.system.locks import LockedError, is_locked, locked_across_hosts
from mzd.version import __version__

FORMAT = 1
# The folders in a study for its shards, and for its simulations, which are stored as its runs are.
SHARDS, SIMULATIONS = "shards", "simulations"
GRIDS, PLUGINS = "grids", "plugins"
# The file that makes a study an archive, which may come from a stranger.
ARCHIVE = "archive.json"
_MARKER, _LOCK = "study.json", ".lock"
# A copy of a part, such as a tool for syncing makes, still starts like one.
PART_NAME = re.compile(r"^\d+-[0-9a-f]{16}")


def writers_folders(study: Path) -> list[Path]:
    """The folders that may hold parts and commands: the study's own, and those of its shards."""
    return [study, *sorted((study / SHARDS).glob("[!.]*-of-*"))]


def is_study(folder: Path) -> bool:
    return (folder / _MARKER).is_file()


def is_archive(folder: Path) -> bool:
    return os.path.lexists(folder / ARCHIVE)


def command_for(folder: Path) -> str:
    """The command that writes rows in a folder of a study."""
    is_simulations = any(
        one.name == SIMULATIONS and is_study(one.parent) for one in (folder, *folder.parents)
    )
    return "mzd simulate" if is_simulations else "mzd run"


def is_in_use(folder: Path) -> bool:
    """Whether a command holds the lock of the study, or of one of its shards."""
    return any(is_locked(one / _LOCK) for one in writers_folders(folder))


def check_format(folder: Path) -> None:
    """Raise an error unless the folder is a study in a format that this version can read."""
    if not is_study(folder):
        raise InputError(
            f"{folder} is not a study: "
            + (f"it has no {_MARKER}." if folder.is_dir() else "there is no such folder.")
        )
    remedy = f'It should hold {{"format": {FORMAT}}}.'
    if (number := read_json(folder / _MARKER, lambda marker: marker["format"] + 0, remedy) or 0) > FORMAT:
        raise InputError(
            f"{folder} is stored in format {number}, and mzd {__version__} reads up to format "
            f"{FORMAT}. Upgrade mzd."
        )
    for link in filter(Path.is_symlink, folder.rglob("*")) if is_archive(folder) else ():
        raise InputError(
            f"{link} is a link, which could lead outside the archive. mzd packs none. Delete it."
        )


def _refuse_foreign_files(study: Path) -> None:
    """Refuse to begin a study where its files would replace the user's.

    A study that has only lost its marker may go on.
    """
    parts = (path for one in writers_folders(study) for path in (one / "parts").glob("*"))
    if not any(PART_NAME.search(path.name) for path in parts):
        for name in ("results.parquet", ".results.json", "simulations.parquet", "jobs/key.sh"):
            if (study / name).exists():
                raise InputError(f"{study} holds a {name} that is not from a study. Choose another output.")


@contextlib.contextmanager
def open_for_writing(study: Path, folder: Path | None = None) -> Iterator[None]:
    """Create the study if need be, and lock the `folder` of one shard, or else the study's own folder.

    The study's own folder is refused while a shard is running. A lock is released when its process ends, even
    by a crash.
    """
    folder = folder or study
    lock = contextlib.ExitStack()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if folder == study and any(is_locked(one / _LOCK) for one in writers_folders(study)[1:]):
            raise LockedError
        lock.enter_context(locked_across_hosts(folder / _LOCK))
    except LockedError:
        raise InputError(
            f"{folder} is in use by another `{command_for(folder)}`. Wait for it to end."
        ) from None
    except OSError as error:
        raise InputError(f"output={study} cannot be written: {error.strerror}.") from None
    with lock:
        if not is_study(study):
            _refuse_foreign_files(study)
            marker = json.dumps({"format": FORMAT, "created_by": __version__})
            write_atomically(study / _MARKER, marker.encode(), draft_in=folder)
        check_format(study)
        for name in ("", "parts", "commands"):
            (folder / name).mkdir(exist_ok=True)
            for draft in (folder / name).glob(f"{UNFINISHED}*"):
                shutil.rmtree(draft) if draft.is_dir() else draft.unlink()
        yield
