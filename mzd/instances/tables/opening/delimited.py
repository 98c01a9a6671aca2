"""Reads text whose cells are separated by commas, semicolons, tabs or bars."""

import io
import itertools
import re
import warnings
from collections import Counter

import pandas as pd

from mzd.errors import InputError
from mzd.instances.tables.opening.grid import HEADER_ROWS, Grid, HeaderFit, check_cells, tidied

_DELIMITERS = "\t;|,"


def read_delimited(name: str, text: str, fit: HeaderFit) -> Grid:
    text = re.sub(r"\r\r?\n|\r", "\n", text.rstrip("\x1a")) if "\r" in text else text.rstrip("\x1a")
    if not text or text.isspace():
        raise InputError(f"{name} is empty.")
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    top = [line[0] for line in itertools.islice(re.finditer(r"[^\n]+", text), HEADER_ROWS)]
    # A quoted cell may hold delimiters, or run over several lines.
    top_text = re.sub(r'"[^"]*"', lambda cell: re.sub("[\t;|,\n]", " ", cell[0][1:-1]), "\n".join(top))
    samples = {
        mark: [line.split(mark) for line in top_text.split("\n")]
        for mark in (declared[1] if declared else _DELIMITERS)
    }
    delimiter = max(samples, key=lambda mark: _plausibility(samples[mark], fit))
    # With two columns to spare, a row that has a stray delimiter can be named.
    width, n_lines = max(map(len, samples[delimiter])) + 2, text.count("\n") + (text[-1:] != "\n")
    check_cells(name, n_lines, width - 2)
    cells = _cells(name, text, delimiter, width)
    if len(cells) < n_lines:
        _refuse_swallowed_rows(name, cells, delimiter)
    return Grid(name, tidied(cells), delimiter)


def _cells(name: str, text: str, delimiter: str, width: int) -> pd.DataFrame:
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


def _refuse_swallowed_rows(name: str, cells: pd.DataFrame, delimiter: str) -> None:
    """Refuse a cell with several lines and a row's delimiters, since a lone quote has joined rows in it."""
    width = max(int((cells != "").any().sum()), 2)
    for _, column in cells.items():
        several = column[column.str.contains("\n", regex=False)]
        for row in several.index[several.str.count(re.escape(delimiter)) >= width - 1]:
            if not all(f"{delimiter} " in part for part in several[row].split("\n") if delimiter in part):
                raise InputError(
                    f"{name}, row {row + 1}: a lone quote joins this row with the next, whose loads would be "
                    "lost. If it stands for the cell above, write that out. Otherwise remove it."
                )


def _plausibility(rows: list[list[str]], fit: HeaderFit) -> tuple[int, int]:
    """Score a delimiter by its rows: first the best fit as a header, then how many have one width."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    best = max((fit([cell.strip() for cell in row[:200]]) for row in rows if len(row) > 1), default=0)
    return best if best > 1 else 0, max(widths.values(), default=0)
