"""Writes files so that a crash leaves none half written, and none of the user's own is replaced."""

import contextlib
import hashlib
import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from mzd.errors import InputError, StudyWarning
from mzd.system.files import replace_file
from mzd.system.locks import is_locked, locked

Record = TypeVar("Record")

# The starts of the names of a single file's draft, and of a folder of drafts.
UNFINISHED, _DRAFT = ".unfinished-", ".writing-"
_DRAFT_LOCK = ".lock"


def write_atomically(path: Path, content: bytes, draft_in: Path | None = None) -> None:
    with replacing(path, draft_in) as file:
        file.write(content)


@contextlib.contextmanager
def replacing(path: Path, draft_in: Path | None = None) -> Iterator[BinaryIO]:
    """Open a draft that replaces `path` on exit, so that a crash or a full disk leaves no partial file.

    Writers that share no lock must each give their own folder as `draft_in`.
    """
    draft = (draft_in or path.parent) / f"{UNFINISHED}{path.name}.tmp"
    try:
        with draft.open("w+b") as file:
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


def read_json(path: Path, convert: Callable[[Any], Record], remedy: str | None = None) -> Record | None:
    """Read a JSON file that mzd wrote, and `convert` its contents. Returns None if there is no such file.

    A file that cannot be parsed or converted is damaged. That is an error if there is a `remedy` to tell the
    user. Otherwise the file is ignored, with a warning.
    """
    try:
        return convert(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None
    except (ValueError, TypeError, KeyError, RecursionError):
        if remedy:
            raise InputError(f"{path} is damaged. {remedy}") from None
        warnings.warn(f"{path} is damaged and is ignored.", StudyWarning, stacklevel=2)
        return None


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digests_in(draft: Path) -> dict[str, str]:
    """The record of a draft for `OwnFiles`: each file's path within it, with a digest of its contents."""
    paths = sorted(path for path in draft.rglob("*") if path.is_file())
    return {path.relative_to(draft).as_posix(): file_digest(path)[:16] for path in paths}


@contextlib.contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """Give an empty folder to write in, hidden inside `folder`. Removes those that killed commands left."""
    for lock in folder.glob(f"{_DRAFT}*/{_DRAFT_LOCK}"):
        if (lock.parent / "draft").exists() and not is_locked(lock):
            shutil.rmtree(lock.parent, ignore_errors=True)
    with (
        tempfile.TemporaryDirectory(prefix=_DRAFT, dir=folder) as scratch,
        locked(Path(scratch, _DRAFT_LOCK)),
    ):
        (draft := Path(scratch, "draft")).mkdir()
        yield draft


class OwnFiles:
    """The files that mzd wrote into a folder.

    Args:
        folder: The folder.
        record: Each file's path within it, with the digest that it was written with, or None if unknown.
    """

    def __init__(self, folder: Path, record: Mapping[str, str | None]) -> None:
        self._folder = folder
        # The record is read from the folder, so it must not be able to name a file outside.
        self._record = {
            name: digest
            for name, digest in record.items()
            if (folder / name).parent.resolve().is_relative_to(folder.resolve())
        }

    def refuse_to_overwrite(self, names: Iterable[str]) -> None:
        """Raise `InputError` if a file of one of these names is there, and is not one of mzd's."""
        for name in names:
            path = self._folder / name
            if name not in self._record and (path.exists() or path.is_symlink()):
                raise InputError(
                    f"This would overwrite {path}, which mzd did not write. Move it, or write elsewhere."
                )

    def set_edits_aside(self) -> Path | None:
        """Move the files that have changed since they were written to a new folder, and return that."""
        edited = [
            name
            for name, digest in self._record.items()
            if digest is not None and (path := self._folder / name).is_file()
            if file_digest(path)[:16] != digest
        ]
        if not edited:
            return None
        aside = Path(tempfile.mkdtemp(prefix="edited-", dir=self._folder))
        for name in edited:
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            (self._folder / name).replace(aside / name)
        return aside

    def replace_by(self, draft: Path, record_file: str) -> None:
        """Replace these files by those of a draft, whose `record_file` lists them. Edits are set aside."""
        others = [path.relative_to(draft).as_posix() for path in sorted(draft.rglob("*")) if path.is_file()]
        # The record goes first, so that a killed command leaves no file that seems to be the user's.
        names = list(dict.fromkeys([record_file, *others]))
        self.refuse_to_overwrite(names)
        self.set_edits_aside()
        try:
            self._move_in(draft, names)
        except KeyboardInterrupt:
            self._move_in(draft, names)  # Finish, so that the folder does not mix old and new.
            raise

    def _move_in(self, draft: Path, names: list[str]) -> None:
        for name in self._record.keys() - names:
            if (self._folder / name).is_file():
                (self._folder / name).unlink()
        for name in names:
            if (draft / name).exists():
                (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
                replace_file(draft / name, self._folder / name)
