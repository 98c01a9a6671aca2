"""A number for each origin and destination of a table, before its places are known."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mzd.instances.gazetteer.address import Address
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.layout.end_columns import place_columns
from mzd.instances.tables.roles import ENDS
from mzd.instances.tables.rows.addresses import read_addresses
from mzd.instances.tables.table import Table
from mzd.network.arrays import Floats, Ints


class Entries(NamedTuple):
    """The ends are positions in `addresses`, and `first_cells` has the row and column of each of those.

    `rows` are the file's, and `column` is None for a matrix.
    """

    table: Table
    addresses: list[Address]
    first_cells: list[tuple[int, int]]
    origins: Ints
    destinations: Ints
    values: Floats
    rows: Ints
    column: int | None

    def where(self, address: int) -> str:
        return self.table.where(*self.first_cells[address])

    def totals(self) -> Floats:
        """For each address, the sum of the entries that have it at an end."""
        values, count = np.nan_to_num(self.values), len(self.addresses)
        arriving = np.where(self.origins == self.destinations, 0, values)
        totals = np.bincount(self.origins, values, count) + np.bincount(self.destinations, arriving, count)
        return totals.astype(float)


def read_rows(table: Table, gazetteer: Gazetteer) -> Entries:
    """Without a column for loads, each row counts 1. A distance may be missing."""
    numbers: dict[Address, int] = {}
    sides = []
    for end in ENDS:
        codes, own = read_addresses(table.rows, table.header, place_columns(table, end, f"{end}_"), gazetteer)
        sides.append(np.array([numbers.setdefault(one, len(numbers)) for one in own], dtype=np.int64)[codes])
    # Places are numbered as one reads: row by row.
    codes, order = pd.factorize(np.column_stack(sides).ravel())
    addresses, rows = list(numbers), table.rows.index.to_numpy()
    first_cells = [
        (int(rows[at // 2]), table.roles[ENDS[at % 2]]) for at in np.unique(codes, return_index=True)[1]
    ]
    column = table.roles.get("loads" if table.kind == "loads" else "distance")
    blank = None if table.kind == "loads" else np.nan
    values = np.ones(len(rows)) if column is None else table.numbers(column, blank)
    return Entries(
        table, [addresses[at] for at in order], first_cells, codes[::2], codes[1::2], values, rows, column
    )
