"""Writes files into a folder that may also hold the user's own, which are never replaced or removed."""

import contextlib
import hashlib
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from mzd.errors import InputError
from mzd.system.files import replace_file
from mzd.system.locks import is_locked, locked

_DRAFT, _DRAFT_LOCK = ".writing-", ".lock"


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
