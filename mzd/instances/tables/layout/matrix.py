"""Recognises and reads a table with origins down and destinations across."""

import re
from collections.abc import Container

import numpy as np
import pandas as pd

from mzd.errors import listing
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.opening.grid import Grid
from mzd.instances.tables.roles import end_of
from mzd.instances.tables.rows.addresses import PlaceColumns, read_addresses
from mzd.instances.tables.rows.entries import Entries, Part
from mzd.instances.tables.rows.periods import RowDates
from mzd.instances.tables.table import ONE_TABLE, Table, is_total
from mzd.instances.tables.values import samples
from mzd.instances.tables.values.numbers import TYPED


def corner(grid: Grid, known: Container[str]) -> tuple[int, int] | None:
    """The row and the column that hold the labels of a matrix, or None if the grid is not a matrix.

    They are the pair whose labels best match each other or the `known` places. In a tie, the innermost wins.
    """
    cells, best, found = grid.cells, 0.0, None
    for row in range(min(len(cells) - 1, 10)):
        for column in range(min(cells.shape[1] - 1, 3)):
            across, down = (
                [text for text in labels.tolist() if text and not is_total(text)]
                for labels in (cells.iloc[row, column + 1 :], cells.iloc[row + 1 : row + 20_000, column])
            )
            shared = set(across) & set(down)
            places = sum(text in shared or text in known for labels in (across, down) for text in set(labels))
            score = places - (len(across) + len(down) - places) / 2
            fits = across and places > 0.7 * (len(across) + len(down)) and score >= best
            if fits and _has_numbers(cells.iloc[row + 1 : row + 50, column + 1]):
                best, found = score, (int(cells.index[row]), column)
    return found


def _has_numbers(column: pd.Series) -> bool:
    """Whether the column has a number or is empty. It may be empty because a matrix may be a triangle."""
    texts = [text for text in samples.filled(column) if text != "-" and not samples.is_error(text)]
    return not texts or any(map(samples.is_number, texts))


def is_bare(grid: Grid, n_nodes: int) -> bool:
    """Whether the grid is a matrix of numbers without labels, with a row and a column for each node."""
    if grid.cells.shape != (n_nodes, n_nodes):
        return False
    return all(map(samples.is_number, [*grid.cells.iloc[0], *grid.cells.iloc[:, 0]]))


def labelled(grid: Grid, ids: list[str]) -> Grid:
    """Add the ids to a matrix without labels, as its row 0 and its first column."""
    cells = grid.cells.copy()
    cells.loc[0] = ids
    cells = cells.sort_index()
    cells.insert(0, -1, ["", *ids])
    return Grid(grid.name, cells.astype("str"), grid.delimiter)


def refuse_other_readings(grid: Grid, table: Table, labels: int) -> None:
    """Record a fault if another matrix stands above this one, or if its destinations seem to run down."""
    above = grid.cells.loc[: table.header_row - 1]
    if above.iloc[:, labels].isin(list(filter(None, table.header[labels + 1 :]))).sum() > 1:
        table.messages.fault(f"{table.where(table.header_row, None)}: another table starts here. {ONE_TABLE}")
    if table.kind == "loads" and end_of(re.split(r"[/\\]", table.header[labels])[0]) == "destination":
        table.messages.fault(
            f"{table.name}: by its corner {table.header[labels]!r}, destinations may run down. If they do, "
            "transpose the matrix. Then empty that cell."
        )


def read_matrix(table: Table, labels: int, known: Container[str], gazetteer: Gazetteer) -> Entries:
    """Read an entry from each cell of a matrix that is not empty. `labels` is the column of origins."""
    table.roles["labels"] = labels
    table.drop_non_data_rows([labels], known.__contains__)
    table.complain(
        table.rows[labels].duplicated().to_numpy(),
        labels,
        lambda text: f"{text!r} has a second row. Merge the two.",
    )
    columns = _place_columns(table, labels, known)
    titles = [table.header[column].lstrip(TYPED) for column in columns]
    if len(set(titles)) < len(titles):
        table.messages.fault(f"{table.name}: a place heads two columns. Merge them.")
    texts = pd.DataFrame({0: [*table.rows[labels], *titles]}, dtype="str")
    codes, addresses = read_addresses(texts, [table.header[labels]], PlaceColumns(0), gazetteer)
    numbers = table.rows.index.to_numpy()
    values = np.column_stack([table.numbers(column, blank=np.nan) for column in columns])
    down, across = np.nonzero(~np.isnan(values))
    ends = codes[down], codes[len(numbers) + across]
    dates = RowDates.unread(len(down), f"{table.name} is a matrix, which has no dates.")
    part = Part(table, numbers[down], None, dates, np.array(columns)[across])
    return Entries([part], addresses, *ends, values[down, across])


def _place_columns(table: Table, labels: int, known: Container[str]) -> list[int]:
    """The columns of a matrix that stand for places, and not for totals or remarks."""
    rows = set(table.rows[labels].tolist())
    columns: list[int] = []
    remarks: list[int] = []
    for column, title in enumerate(table.header):
        if column > labels and title and (title in known or not is_total(title)):
            texts = samples.filled(table.rows[column]) if title not in rows and title not in known else ["0"]
            (columns if any(map(samples.is_number, texts)) else remarks).append(column)
    if remarks:
        names = listing(table.header[column] for column in remarks)
        table.messages.note(
            f"{table.name}: {names} is no place and has no numbers, so its column was left out."
        )
    for column in range(labels + 1, max(columns, default=0)):
        if not table.header[column]:
            table.messages.fault(f"{table.name}, column {column + 1}: the header is missing. Name its place.")
    return columns
