"""Reads text whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
import warnings
from collections import Counter

import pandas as pd
import pyarrow.csv

from mzd.errors import InputError
from mzd.instances.tables.opening.grid import HEADER_ROWS, Grid, HeaderFit, tidied

_DELIMITERS = "\t;|,"


def read_delimited(name: str, text: str, fit: HeaderFit) -> Grid:
    text = text.rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{name} is empty.")
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    samples = {mark: _first_rows(text, mark) for mark in (declared[1] if declared else _DELIMITERS)}
    delimiter = max(samples, key=lambda mark: _plausibility(samples[mark], fit))
    width = max(map(len, samples[delimiter]), default=0)
    cells = _regular_cells(text, delimiter, width)
    return Grid(
        name, tidied(_any_cells(name, text, delimiter, width + 2) if cells is None else cells), delimiter
    )


def _regular_cells(text: str, delimiter: str, width: int) -> pd.DataFrame | None:
    """Read the cells with pyarrow, which is several times as fast as `_any_cells`.

    Returns None unless every row has `width` cells and the quotes are simple.
    """
    if ' "' in text or text.count('"') % 2:
        return None
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.large_string())),
        )
    except (pyarrow.ArrowException, ValueError):
        return None
    cells: pd.DataFrame = table.to_pandas()
    return cells.set_axis(range(width), axis=1)


def _any_cells(name: str, text: str, delimiter: str, width: int) -> pd.DataFrame:
    """Read the cells with pandas, which accepts rows of different lengths."""
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            return pd.read_csv(
                io.BytesIO(text.encode()),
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


def _plausibility(rows: list[list[str]], fit: HeaderFit) -> tuple[int, int]:
    """Score a delimiter by its rows: first the best fit as a header, then how many have one width."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    best = max((fit([cell.strip() for cell in row]) for row in rows if len(row) > 1), default=0)
    return best if best > 1 else 0, max(widths.values(), default=0)


def _first_rows(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        for row in csv.reader(io.StringIO(text[:5_000_000]), delimiter=delimiter, skipinitialspace=True):
            rows.append(row)
            if len(rows) == HEADER_ROWS:
                break
    except csv.Error:
        pass  # The rows so far are enough here, and reading the whole text reports the fault.
    return rows
