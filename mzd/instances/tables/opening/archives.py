"""Unpacks compressed files, within the limit on a file's size."""

import bz2
import copy
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO, Any

from mzd.errors import InputError
from mzd.instances import files

ZIP_MARK = b"PK\x03\x04"
UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError)
_OPENERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ\x00": lzma.open}
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".parquet", ".gz", ".tntp"}
_TABLE_SUFFIXES |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}


def decompressed(name: str, content: bytes) -> bytes:
    """What a gzip, bzip2 or xz file holds. Any other content is returned as it is."""
    opener = next((opener for mark, opener in _OPENERS.items() if re.match(mark, content)), None)
    return content if opener is None else _within_limit(name, opener(io.BytesIO(content)))


def _within_limit(name: str, stream: IO[bytes]) -> bytes:
    """Read in small steps, since a file's stated size may be false."""
    with stream, io.BytesIO() as unpacked:
        while unpacked.write(stream.read(1 << 14)):
            files.check_size(name, unpacked.tell())
        return unpacked.getvalue()


class Archive:
    """A zip file, which may also be a workbook."""

    def __init__(self, name: str, content: bytes) -> None:
        self._name, self._zip = name, zipfile.ZipFile(io.BytesIO(content))
        self.names = [member.filename for member in self._zip.infolist() if not member.is_dir()]
        files.check_size(name, sum(member.file_size for member in self._zip.infolist()))

    @property
    def is_workbook(self) -> bool:
        return bool({"[Content_Types].xml", "xl/workbook.xml", "content.xml"} & set(self.names))

    def tables(self) -> list[str]:
        """The names of the files that may hold a table."""
        if not (names := [name for name in self.names if not files.is_hidden(PurePosixPath(name).name)]):
            raise InputError(f"{self._name} has no files.")
        tables = [name for name in names if PurePosixPath(name).suffix.lower() in _TABLE_SUFFIXES]
        return sorted(tables or names, key=files.natural_order)

    def read(self, name: str) -> bytes:
        member: Any = copy.copy(self._zip.getinfo(name))
        try:
            if member.compress_type != zipfile.ZIP_BZIP2:
                return _within_limit(self._name, self._zip.open(member))
            # zipfile would unpack a block of bzip2 whole, however large it is.
            member.compress_type, member.file_size, member.CRC = (
                zipfile.ZIP_STORED,
                member.compress_size,
                None,
            )
            return decompressed(self._name, self._zip.read(member))
        except RuntimeError:  # It has a password, or a kind of compression that Python lacks.
            raise InputError(
                f"{self._name} is encrypted, or packed in a rare way. Unpack it first."
            ) from None
