"""Reads a user's file as text, whatever its encoding."""

import codecs
import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

import charset_normalizer

from mzd.errors import InputError, MissingFileError

MAX_FILE_BYTES = 300_000_000
# Patterns of the readers' settings that must be taken as typed: those that hold a path, those that hold a
# name or a day, and those among both that may also be a list.
PATH_SETTINGS = r"nodes|loads|distances|path|hub_cost_file|capacity_file|hubs|sites"
NAME_SETTINGS = r"(\w+_)?columns\..+|\w+_sheet|count_distinct|origin|destination"
LIST_SETTINGS = r"loads|(loads_)?columns\.loads|loads_sheet|sites"
# The file of a plan's folder that lists its hubs.
PLAN_HUBS = "hubs.csv"

_UNICODE = ("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32")


class TooLargeError(InputError):
    """A file is beyond a limit that keeps the reading within 3 GB of memory."""

    def __init__(self, fact: str) -> None:
        super().__init__(f"{fact} Split it, or first sum its rows by origin and destination.")

    def __reduce__(self) -> tuple[type[InputError], tuple[object, ...]]:
        return InputError, self.args


def files_of(setting: str, given: str | Path | Sequence[str | Path], base: Path = Path()) -> list[Path]:
    """The files that a setting names. The loads may be a list or a pattern, and hubs or sites a plan."""
    paths = []
    for entry in [given] if isinstance(given, str | Path) else given:
        path = base / Path(entry).expanduser()
        if setting in ("hubs", "sites") and path.is_dir():
            if not (path / PLAN_HUBS).is_file():
                raise InputError(
                    f"{path} has no {PLAN_HUBS}, so it is not the folder of a plan with a design."
                )
            paths.append(path / PLAN_HUBS)
        elif setting == "loads" and re.search(r"[*?[]", str(entry)) and not path.exists():
            pattern = str(Path(glob.escape(str(base)), Path(entry).expanduser()))
            if not (found := matching_files(pattern)):
                raise MissingFileError(f"There is no file that matches {pattern}.")
            paths += map(Path, found)
        else:
            paths.append(path)
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"{setting} names a file twice, so its rows would count twice.")
    return paths


def matching_files(pattern: str) -> list[str]:
    """The files that match a pattern, in natural order, without hidden files and a spreadsheet's locks."""
    found = glob.iglob(os.path.expanduser(pattern), recursive=True)  # noqa: PTH111, PTH207
    names = (name for name in found if Path(name).is_file() and not is_hidden(Path(name).name))
    return sorted(names, key=lambda name: natural_order(Path(name).as_posix()))


def natural_order(name: str) -> tuple[str, str]:
    """A key that sorts names as people do, with 9 before 10."""
    return re.sub(r"\d+", lambda run: run[0].zfill(20), name), name


def is_hidden(name: str) -> bool:
    """Whether a file is one that a system or a spreadsheet keeps beside the user's."""
    return name.startswith((".", "~$"))


def check_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file.")
    if not path.is_file():
        raise MissingFileError(f"There is no file {path}.")
    check_size(str(path), path.stat().st_size)


def check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise TooLargeError(f"{name} holds more than the limit of {MAX_FILE_BYTES / 1e6:g} MB.")


def read_bytes(path: Path) -> bytes:
    check_file(path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))[0]


def decode(content: bytes, name: str, code_page: str | None = None) -> tuple[str, str]:
    """The text, and the name of its encoding. `code_page` is for text that is not Unicode."""
    try:
        encodings = [*_UNICODE, codecs.lookup(code_page or "cp1252").name]
    except LookupError:
        raise InputError(f"encoding={code_page!r} is not a known encoding; try cp1250 or cp1251.") from None
    match = charset_normalizer.from_bytes(content, cp_isolation=encodings, threshold=1.0).best()
    if match is None or "\0" in (text := str(match)):
        raise InputError(f"{name} is not a text file. Save it as CSV, xlsx, JSON or Parquet.")
    return text.lstrip("\ufeff"), match.encoding
