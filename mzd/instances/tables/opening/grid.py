"""A table as a grid of text, with rows numbered as a spreadsheet shows them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mzd.instances.files import TooLargeError
from mzd.instances.tables.values.numbers import TYPED

# A header is looked for in this many rows.
HEADER_ROWS = 50
MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 3_000_000, 6_000, 30_000_000
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\ufeff"
# Says how much a row looks like the header of the table that is wanted.
HeaderFit = Callable[[list[str]], int]


@dataclass(frozen=True)
class Grid:
    """The cells of one table as text, without empty rows or columns. Only a text file has a `delimiter`."""

    name: str
    cells: pd.DataFrame
    delimiter: str | None = None


def check_cells(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise TooLargeError(
            f"{name} has {rows:,} rows and {columns:,} columns. The limits are {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells."
        )


def from_frame(name: str, frame: pd.DataFrame, header_row: int = 1) -> Grid:
    """Turn a DataFrame into a grid. The names of its columns become the grid's first row."""
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    columns = {
        position: pd.concat([pd.Series([cell_text(title)], dtype="str"), _texts(column)], ignore_index=True)
        for position, (title, column) in enumerate(frame.items())
    }
    return Grid(name, tidied(pd.DataFrame(columns), header_row))


def _texts(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.StringDtype) or column.dtype.kind == "M":
        return column.astype("str")
    if column.dtype == object and not column.map(np.isscalar, na_action="ignore").all():
        column = column.astype(str)
    codes, values = pd.factorize(column)
    return pd.Series(pd.array([*map(cell_text, values.tolist()), ""], dtype="str").take(codes))


def cell_text(value: object) -> str:
    """A value as text. A float becomes an integer if it is whole, and otherwise gets the `TYPED` mark."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{TYPED}{value!r}"
    return str(value)


def tidied(cells: pd.DataFrame, first_row: int = 1) -> pd.DataFrame:
    """Number the rows, strip the cells, and drop the empty rows and columns."""
    cells = cells.fillna("").apply(lambda column: _stripped(column) if (column != "").any() else column)
    cells.index = pd.RangeIndex(first_row, len(cells) + first_row)
    filled = cells != ""
    return cells.loc[filled.any(axis=1), filled.any(axis=0)]


def _stripped(column: pd.Series) -> pd.Series:
    """Also unwrap ="007", with which an export keeps a spreadsheet from dropping the zeros."""
    column = column.str.strip(_BLANKS)
    return column.str.replace('^="(.*)"$', r"\1", regex=True) if column.str.startswith('="').any() else column
