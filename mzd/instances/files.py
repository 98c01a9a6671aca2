"""Reads a user's file as text, whatever its encoding."""

import codecs
from pathlib import Path

from mzd.errors import InputError

MAX_FILE_BYTES = 1_000_000_000
# Patterns of the readers' settings that hold a path, and a name within a file. Those must be taken as typed.
PATH_SETTINGS, NAME_SETTINGS = (
    r"nodes|loads|distances|path|hub_cost_file|capacity_file",
    r"(\w+_)?columns\..+|\w+_sheet",
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path} is a folder, not a file." if path.is_dir() else f"There is no file {path}.")
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} has {size / 1e9:.1f} GB, and the limit is {MAX_FILE_BYTES / 1e9:g} GB. "
            "Sum its rows by origin and destination first."
        )


def read_bytes(path: Path) -> bytes:
    check_file(path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))[0]


def decode(content: bytes, name: str, code_page: str | None = None) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed. `code_page` is for text that is not Unicode."""
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:2000]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for attempt in (encoding, code_page or "cp1252", "latin-1"):
        try:
            text = content.decode(attempt)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(
                f"encoding={code_page!r} is not a known encoding; try cp1250 or cp1251."
            ) from None
        if "\0" not in text:
            return text.lstrip("\ufeff"), attempt not in (encoding, code_page)
    raise InputError(f"{name} is not a text file. Save it as CSV, xlsx or Parquet.")
