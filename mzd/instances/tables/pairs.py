"""Reads a number for each origin and destination, from rows or from a matrix."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from mzd.instances.tables import numbers
from mzd.instances.tables.grid import Grid
from mzd.instances.tables.places import UNKNOWN, Places
from mzd.instances.tables.table import Table, is_total
from mzd.network.arrays import Floats, Ints


class Entries(NamedTuple):
    """Ends that are not places are UNKNOWN. `rows` are the file's, and `column` is None for a matrix."""

    origins: Ints
    destinations: Ints
    values: Floats
    rows: Ints
    column: int | None


def read_rows(table: Table, role: str, places: Places, lenient: bool) -> Entries:
    """Without a column for `role`, each row counts 1."""
    origins, destinations = places.nodes_of(
        table, [table.roles["origin"], table.roles["destination"]], lenient
    )
    column = table.roles.get(role)
    values = np.ones(len(origins)) if column is None else table.numbers(column)
    return Entries(origins, destinations, values, table.rows.index.to_numpy(), column)


def matrix_corner(grid: Grid, known: Container[str]) -> tuple[int, int] | None:
    """The row and the column that label a matrix: the innermost that best agree on the places."""
    cells, best, corner = grid.cells, 0.0, None
    for row in range(min(len(cells) - 1, 10)):
        for column in range(min(cells.shape[1] - 1, 3)):
            across, down = (
                [text for text in labels.tolist() if text and not is_total(text)]
                for labels in (cells.iloc[row, column + 1 :], cells.iloc[row + 1 : row + 20_000, column])
            )
            shared = set(across) & set(down)
            places = sum(text in shared or text in known for labels in (across, down) for text in set(labels))
            score = places - (len(across) + len(down) - places) / 2
            if across and places > 0.7 * (len(across) + len(down)) and score >= best:
                best, corner = score, (int(cells.index[row]), column)
    return corner


def is_bare_matrix(grid: Grid, n_nodes: int) -> bool:
    """Whether the grid is nothing but a number for every two nodes."""
    if grid.cells.shape != (n_nodes, n_nodes):
        return False
    edge = [*grid.cells.iloc[0], *grid.cells.iloc[:, 0]]
    return not any(np.isnan(numbers.parse(text, ".")) and np.isnan(numbers.parse(text, ",")) for text in edge)


def labelled(grid: Grid, ids: list[str]) -> Grid:
    """A bare matrix with the ids as its row 0 and first column."""
    cells = grid.cells.copy()
    cells.loc[0] = ids
    cells = cells.sort_index()
    cells.insert(0, -1, ["", *ids])
    return Grid(grid.name, cells.astype("str"), grid.delimiter)


def read_matrix(table: Table, label_column: int, places: Places, lenient: bool) -> Entries:
    """Origins down, destinations across. Empty cells give no entry."""
    table.drop_furniture([label_column], places.__contains__)
    (origins,) = places.nodes_of(table, [label_column], lenient)
    table.complain(
        table.rows[label_column].duplicated().to_numpy(),
        label_column,
        lambda text: f"{text!r} has a second row. Merge the two.",
    )
    titles = {
        column: title
        for column, title in enumerate(table.header)
        if column > label_column and title and (title in places or not is_total(title))
    }
    for column in range(label_column + 1, max(titles, default=0)):
        if not table.header[column]:
            table.findings.fault(f"{table.name}, column {column + 1}: the header is missing. Name its place.")
    found = places.find(titles.values(), table.name)
    if len(found) < len(titles):
        table.findings.fault(f"{table.name}: a place heads two columns. Merge them.")
    for title, node in found.items():
        if node == UNKNOWN and (title in places or not lenient):
            table.findings.fault(f"{table.name}, header: {places.advice(title)}")
    destinations = np.array([found[title] for title in titles.values()], dtype=int)
    values = np.column_stack([table.numbers(column, blank=np.nan) for column in titles])
    rows, columns = np.nonzero(~np.isnan(values))
    return Entries(
        origins[rows], destinations[columns], values[rows, columns], table.rows.index.to_numpy()[rows], None
    )
