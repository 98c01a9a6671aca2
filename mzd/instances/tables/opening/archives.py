"""Unpacks compressed files, within the limit on a file's size."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from mzd.errors import InputError
from mzd.instances import files

ZIP_MARK = b"PK\x03\x04"
UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError)
_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".parquet", ".gz"}
_TABLE_SUFFIXES |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}


def decompressed(name: str, content: bytes) -> bytes:
    """What a gzip, bzip2 or xz file holds. Any other content is returned as it is."""
    for mark, opener in _OPENERS.items():
        if content.startswith(mark):
            with opener(io.BytesIO(content)) as stream:
                unpacked = io.BytesIO()
                while chunk := stream.read(1 << 24):
                    _check_size(name, unpacked.tell() + len(chunk))
                    unpacked.write(chunk)
            return unpacked.getvalue()
    return content


class Archive:
    """A zip file, which may also be a workbook."""

    def __init__(self, name: str, content: bytes) -> None:
        self._name, self._zip = name, zipfile.ZipFile(io.BytesIO(content))
        # zipfile reads no more of a member than the size that is stated for it.
        _check_size(name, sum(member.file_size for member in self._zip.infolist()))

    @property
    def is_workbook(self) -> bool:
        return bool({"[Content_Types].xml", "xl/workbook.xml", "content.xml"} & set(self._zip.namelist()))

    def tables(self) -> list[str]:
        """The names of the files that may hold a table."""
        names = [
            member.filename
            for member in self._zip.infolist()
            if not member.is_dir() and not files.is_hidden(PurePosixPath(member.filename).name)
        ]
        if not names:
            raise InputError(f"{self._name} has no files.")
        tables = [name for name in names if PurePosixPath(name).suffix.lower() in _TABLE_SUFFIXES]
        return sorted(tables or names, key=files.natural_order)

    def read(self, member: str) -> bytes:
        try:
            return self._zip.read(member)
        except RuntimeError:  # It has a password, or a kind of compression that Python lacks.
            raise InputError(
                f"{self._name} is encrypted, or packed in a rare way. Unpack it first."
            ) from None


def _check_size(name: str, size: int) -> None:
    if size > files.MAX_FILE_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {files.MAX_FILE_BYTES / 1e9:g} GB. Split it, or sum "
            "its rows by origin and destination."
        )
