"""Turns a file or DataFrame into a grid of text, with rows numbered as a spreadsheet shows them."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from mzd.errors import InputError, suggestion
from mzd.instances.files import MAX_FILE_BYTES, decode, read_bytes
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.opening.error_cells import error_cells

Source: TypeAlias = Path | str | pd.DataFrame
# Starts a cell that was stored as a number, whose point is therefore a decimal point.
TYPED = "\x01"
HEADER_ROWS = 50
_DELIMITERS = "\t;|,"


@dataclass(frozen=True)
class Cells:
    name: str
    cells: pd.DataFrame
    delimiter: str | None = None


@dataclass(frozen=True)
class Opener:
    """Opens one kind of table. `fit` says how much a row looks like its header."""

    kind: str
    fit: Callable[[list[str]], int]
    sheet: str | None
    encoding: str | None
    messages: Messages

    def open(self, source: Source) -> Cells:
        if isinstance(source, pd.DataFrame):
            return _from_frame(f"the {self.kind} table", source)
        path = Path(source).expanduser()
        content = read_bytes(path)
        try:
            if content.startswith(b"PAR1"):
                return _from_frame(str(path), pd.read_parquet(io.BytesIO(content)))
            if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                return self._from_workbook(str(path), content)
        except (pa.ArrowException, CalamineError, zipfile.BadZipFile, ParseError, OSError) as error:
            raise InputError(f"{path} is damaged, or is not a workbook or Parquet file: {error}") from None
        text, guessed = decode(content, str(path), self.encoding)
        if guessed:
            self.messages.note(
                f"{path} is not Unicode and was read as Windows-1252. "
                "If names look wrong, set instance.encoding."
            )
        return self._from_text(str(path), text)

    def _from_workbook(self, name: str, content: bytes) -> Cells:
        if content.startswith(b"PK"):
            size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
            if size > MAX_FILE_BYTES:
                raise InputError(
                    f"{name} unpacks to {size / 1e9:.1f} GB, and the limit is 1 GB. Save it as CSV."
                )
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet = self._choose_sheet(name, book)
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        texts = [[_text(value) for value in row] for row in rows]
        for row, column, error in error_cells(content, sheet) if content.startswith(b"PK") else ():
            texts += [[] for _ in range(row + 1 - len(texts))]
            texts[row] += [""] * (column + 1 - len(texts[row]))
            texts[row][column] = error
        if name.lower().endswith((".xls", ".xlsb")):
            self.messages.note(
                f"Error cells such as #REF! read as empty in {name}. In xlsx they would be seen."
            )
        cells = pd.DataFrame(texts, dtype="str")
        return Cells(f"{name}, sheet {sheet}", _tidy(cells))

    def _choose_sheet(self, name: str, book: Any) -> str:
        sheets = {sheet.strip().casefold(): sheet for sheet in book.sheet_names}
        wanted = (self.sheet or self.kind).strip().casefold()
        if wanted in sheets:
            return str(sheets[wanted])
        listed = ", ".join(book.sheet_names)
        if self.sheet is not None:
            raise InputError(
                f"{name} has no sheet {self.sheet!r}.{suggestion(self.sheet, book.sheet_names)} It has "
                f"{listed}."
            )
        tops = {
            sheet: book.get_sheet_by_name(sheet).to_python(nrows=HEADER_ROWS) for sheet in book.sheet_names
        }
        fits = {
            sheet: max(self.fit([_text(value).strip() for value in row]) for row in top)
            for sheet, top in tops.items()
            if top
        }
        best = [sheet for sheet, fit in fits.items() if fit == max(fits.values())]
        if len(best) != 1 or (len(fits) > 1 and fits[best[0]] < 2):
            raise InputError(f"{name} has the sheets {listed}. Choose one with instance.{self.kind}_sheet.")
        if len(fits) > 1:
            self.messages.note(f"The {self.kind} were read from the sheet {best[0]} of {name}.")
        return str(best[0])

    def _from_text(self, name: str, text: str) -> Cells:
        text = text.rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if not text.strip():
            raise InputError(f"{name} is empty.")
        declared = re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE)
        text = text[declared.end() :] if declared else text
        samples = {mark: _sample(text, mark) for mark in (declared[1] if declared else _DELIMITERS)}
        delimiter = max(samples, key=lambda mark: self._plausibility(samples[mark]))
        width = max(map(len, samples[delimiter]), default=0) + 2
        try:
            with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
                cells = pd.read_csv(
                    io.StringIO(text),
                    sep=delimiter,
                    names=range(width),
                    index_col=False,
                    dtype="str",
                    na_filter=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                )
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            cause = str(error).rpartition("error: ")[2].strip()
            raise InputError(
                f"{name} is not a table ({cause}). Look for a stray {delimiter!r} or quote there."
            ) from None
        return Cells(name, _tidy(cells), delimiter)

    def _plausibility(self, rows: list[list[str]]) -> tuple[int, int]:
        """First how well some row serves as the header, then how many rows split alike."""
        widths = Counter(len(row) for row in rows if len(row) > 1)
        fit = max((self.fit([cell.strip() for cell in row]) for row in rows if len(row) > 1), default=0)
        return fit if fit > 1 else 0, max(widths.values(), default=0)


def _sample(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        for row in csv.reader(io.StringIO(text[:5_000_000]), delimiter=delimiter, skipinitialspace=True):
            rows.append(row)
            if len(rows) == HEADER_ROWS:
                break
    except csv.Error:
        pass  # The rows so far must do; the full read names the fault.
    return rows


def _from_frame(name: str, frame: pd.DataFrame) -> Cells:
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    columns = {}
    for position, (title, column) in enumerate(frame.items()):
        codes, values = pd.factorize(
            column.astype(str)
            if column.dtype == object and not column.map(np.isscalar, na_action="ignore").all()
            else column
        )
        texts = pd.array([*map(_text, values.tolist()), _text(title), ""], dtype="str")
        columns[position] = texts.take(np.concatenate([[-2], codes]))
    return Cells(name, _tidy(pd.DataFrame(columns)))


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{TYPED}{value!r}"
    return str(value)


def _tidy(cells: pd.DataFrame) -> pd.DataFrame:
    cells = cells.fillna("").apply(lambda column: column.str.strip().str.strip("\u200b\ufeff"))
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    filled = cells != ""
    return cells.loc[filled.any(axis=1), filled.any(axis=0)]
