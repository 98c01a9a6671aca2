"""The entries of one or more tables, before their places are matched to nodes.

An entry is an origin, a destination and a value, which is a number of loads or a distance.
"""

import functools
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mzd.errors import InputError, listing
from mzd.instances.gazetteer.address import Address
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.roles import ENDS
from mzd.instances.tables.rows.addresses import place_columns, read_addresses
from mzd.instances.tables.rows.coordinates import read_points
from mzd.instances.tables.rows.periods import RowDates
from mzd.instances.tables.table import Table
from mzd.network.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Part:
    """Where the entries of one table came from.

    `rows` has each entry's row number in the file. `column` is the column of the values, if there is one.
    """

    table: Table
    rows: Ints
    column: int | None
    dates: RowDates
    # For a matrix, the column of each entry.
    columns: Ints | None = None

    def where(self, entry: int, side: int) -> str:
        """The location of the cell that names an entry's origin (side 0) or destination (side 1)."""
        if self.columns is None:
            return self.table.where(self.rows[entry], self.table.roles[ENDS[side]])
        if side:
            return self.table.where(self.table.header_row, self.columns[entry])
        return self.table.where(self.rows[entry], self.table.roles["labels"])


@dataclass(frozen=True)
class Entries:
    """The entries of all `parts`, one after another. Origins and destinations are indices in `addresses`."""

    parts: list[Part]
    addresses: list[Address]
    origins: Ints
    destinations: Ints
    values: Floats

    @property
    def name(self) -> str:
        return listing((part.table.name for part in self.parts), 2, " and ")

    @property
    def messages(self) -> Messages:
        return self.parts[0].table.messages

    @property
    def ends(self) -> Ints:
        """The origin and the destination of each entry."""
        return np.column_stack([self.origins, self.destinations])

    def where(self, entry: int, side: int) -> str:
        """The location of the cell that names an entry's origin (side 0) or destination (side 1)."""
        for part in self.parts:
            if entry < len(part.rows):
                break
            entry -= len(part.rows)
        return part.where(entry, side)

    def first_mention(self, address: int) -> str:
        """The location of the first cell that has this address, for a message."""
        cells = np.flatnonzero(self.ends.ravel() == address)
        return self.where(*divmod(int(cells[0]), 2)) if cells.size else self.name

    def count_rows(self, entries: np.ndarray) -> int:
        """How many rows the flagged entries are in."""
        flags = np.split(entries, np.cumsum([len(part.rows) for part in self.parts])[:-1])
        return sum(len(np.unique(part.rows[own])) for part, own in zip(self.parts, flags, strict=True))

    def lost_rows(self, lost: dict[str, Flags]) -> dict[Table, Counter[str]]:
        """For each table, count the rows all of whose entries are flagged, each under its first reason."""
        reasons = (
            np.select(list(lost.values()), range(1, len(lost) + 1))
            if lost
            else np.zeros(len(self.values), int)
        )
        counts, names = {}, list(lost)
        for part, own in zip(
            self.parts, np.split(reasons, np.cumsum([len(one.rows) for one in self.parts])), strict=False
        ):
            by_row = own if part.columns is None else pd.Series(own).groupby(part.rows).min().to_numpy()
            counts[part.table] = Counter(dict(zip(names, np.bincount(by_row)[1:].tolist(), strict=False)))
        return counts

    def totals(self) -> Floats:
        """For each address, the sum of the values of the entries that start or end there."""
        values, count = np.nan_to_num(self.values), len(self.addresses)
        arriving = np.where(self.origins == self.destinations, 0, values)
        totals = np.bincount(self.origins, values, count) + np.bincount(self.destinations, arriving, count)
        return totals.astype(float)

    @functools.cached_property
    def coordinates(self) -> tuple[Floats | None, bool]:
        """The position that each entry gives each of its ends, or NaN, and whether they are degrees."""
        own = [read_points(part.table, [f"{end}_" for end in ENDS]) for part in self.parts]
        kinds = {geographic for points, geographic in own if points is not None}
        if len(kinds) > 1:
            raise InputError(
                f"Of {self.name}, some have latitudes and longitudes and some x and y. Use one kind."
            )
        if not kinds:
            return None, False
        points = [
            np.full((len(part.rows), 2, 2), np.nan) if given is None else given
            for part, (given, _) in zip(self.parts, own, strict=True)
        ]
        return np.concatenate(points), kinds.pop()

    def with_ends(self, addresses: list[Address], ends: Ints) -> "Entries":
        """The same entries with other ends. Addresses are renumbered in the order in which they appear."""
        codes, order = pd.factorize(ends.ravel())
        entries = Entries(self.parts, [addresses[at] for at in order], codes[::2], codes[1::2], self.values)
        if "coordinates" in vars(self):
            vars(entries)["coordinates"] = self.coordinates
        return entries


def read_rows(table: Table, gazetteer: Gazetteer, dates: RowDates) -> Entries:
    """Read an entry from each row of a table of loads or distances.

    Without a column for loads, each row counts as 1. A missing distance becomes NaN.
    """
    numbers: dict[Address, int] = {}
    sides = []
    for end in ENDS:
        codes, own = read_addresses(table.rows, table.header, place_columns(table, end, f"{end}_"), gazetteer)
        sides.append(np.array([numbers.setdefault(one, len(numbers)) for one in own], dtype=np.int64)[codes])
    column = table.roles.get("loads" if table.kind == "loads" else "distance")
    blank = None if table.kind == "loads" else np.nan
    values = np.ones(len(table.rows)) if column is None else table.numbers(column, blank)
    entries = Entries(
        [Part(table, table.rows.index.to_numpy(), column, dates)], list(numbers), sides[0], sides[1], values
    )
    return entries.with_ends(entries.addresses, entries.ends)


def joined(tables: list[Entries]) -> Entries:
    """Join the entries of several tables, with one list of addresses."""
    numbers: dict[Address, int] = {}
    ends = np.concatenate(
        [
            np.array([numbers.setdefault(address, len(numbers)) for address in own.addresses], np.int64)[
                own.ends
            ]
            for own in tables
        ]
    )
    parts, values = [part for own in tables for part in own.parts], [own.values for own in tables]
    return Entries(parts, list(numbers), ends[:, 0], ends[:, 1], np.concatenate(values))
