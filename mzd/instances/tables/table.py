"""A grid with its header found and its columns known by role."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mzd.errors import InputError, listing, suggestion
from mzd.instances.tables import numbers
from mzd.instances.tables.findings import Findings, counted
from mzd.instances.tables.grid import HEADER_ROWS, TYPED, Grid
from mzd.instances.tables.roles import candidates, plain
from mzd.network.arrays import Flags, Floats

_TOTALS = {"total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt", "totale", "totaal"}


def is_total(text: str) -> bool:
    return plain(text) in _TOTALS or text.casefold().endswith((" total", " subtotal"))


def header_row(grid: Grid, fit: Callable[[list[str]], int]) -> int:
    """The number of the row that looks most like a header."""
    top = grid.cells.head(HEADER_ROWS)
    if top.empty:
        raise InputError(f"{grid.name} is empty.")
    ranks = [(fit(row), 0 if fit(row) else sum(map(bool, row))) for row in top.to_numpy().tolist()]
    return int(top.index[ranks.index(max(ranks))])


class Table:
    """`rows` are the records that count. `decimal` is the user's decimal mark, if given."""

    def __init__(self, grid: Grid, header: int, findings: Findings, decimal: str | None) -> None:
        self.name, self.findings = grid.name, findings
        self.header: list[str] = grid.cells.loc[header].tolist()
        self.rows = grid.cells.loc[header + 1 :].set_axis(range(len(self.header)), axis=1)
        self.roles: dict[str, int] = {}
        self._delimiter, self._decimal = grid.delimiter, decimal

    def assign_roles(self, roles: tuple[str, ...], chosen: Mapping[str, str]) -> None:
        for role, positions in candidates(self.header, roles, chosen).items():
            if len(positions) > 1 and role != "name":
                names = " and ".join(repr(self.header[at]) for at in positions)
                self.findings.fault(
                    f"{self.name}: the columns {names} could each be {role}. "
                    f"Choose with instance.columns.{role}, or rename one."
                )
            self.roles[role] = positions[0]

    def lacks(self, role: str, name: str | None = None) -> str:
        """The message for a column that is not there."""
        named = [title for title in self.header if title]
        advice = suggestion(name, named) if name else f" Name it with instance.columns.{role}=NAME."
        return (
            f"{self.name} has no column {repr(name) if name else f'for {role}'}.{advice} Its columns are "
            f"{listing(named, 20)}."
        )

    def drop_furniture(self, keys: list[int], is_place: Callable[[str], bool]) -> None:
        """Leave out repeated headers, totals rows and footnotes. `keys` are the columns that name places."""
        self.rows = self.rows[~(self.rows[keys] == [self.header[key] for key in keys]).all(axis=1)]
        keyless, labelled = (self.rows[keys] == "").any(axis=1), pd.Series(False, self.rows.index)
        for column in {0, *keys}:
            labels = self.rows[column].unique() if column in keys else self.rows.loc[keyless, column].unique()
            labelled |= self.rows[column].isin(
                [text for text in labels.tolist() if is_total(text) and not is_place(text)]
            )
        self._leave_out(labelled.to_numpy(), "totals")
        while len(self.rows) and self._is_footnote(self.rows.iloc[-1].tolist(), is_place):
            self._leave_out(np.arange(len(self.rows)) == len(self.rows) - 1, "a footnote")
        if self._delimiter and len(self.rows):
            beyond = self.rows.iloc[:, max(at for at, title in enumerate(self.header) if title) + 1 :]
            advice = (
                "has more cells than the header. Put quotes around text or numbers with a "
                f"{self._delimiter!r} in them."
            )
            self.complain((beyond != "").any(axis=1).to_numpy(), None, lambda _: advice)

    def keep_matching(self, conditions: Mapping[str, Any]) -> set[str]:
        """Keep the rows with one of the wanted values in each column that this table has. Returns those."""
        used = set()
        for name, wanted in conditions.items():
            if positions := [
                at for at, title in enumerate(self.header) if title and plain(title) == plain(name)
            ]:
                used.add(name)
                values = {
                    _comparable(str(value))
                    for value in (wanted if isinstance(wanted, list | tuple) else [wanted])
                }
                column = self.rows[positions[0]]
                present = column.unique().tolist()
                keep = column.isin([text for text in present if _comparable(text) in values])
                if not keep.any():
                    raise InputError(
                        f"{self.name}: no row has {name}={wanted}. That column holds {listing(present, 10)}."
                    )
                self.findings.note(
                    f"The filter {name}={wanted} kept {keep.sum():,} of {counted(len(keep), 'row')} of "
                    f"{self.name}."
                )
                self.rows = self.rows[keep]
        return used

    def text(self, column: int) -> pd.Series:
        return self.rows[column].str.lstrip(TYPED)

    def numbers(self, column: int, blank: float | None = None, signed: bool = False) -> Floats:
        """The column as numbers. An empty cell is a fault unless `blank` stands for it."""
        codes, texts = pd.factorize(self.rows[column])
        decimal = self._decimal_of(column, texts.tolist())
        values = np.array([numbers.parse(text, decimal) for text in texts.tolist()], dtype=float)[codes]
        empty = self.rows[column].isin(["", "-"]).to_numpy()
        if blank is None:
            self.complain(empty, column, lambda _: "the number is missing. Fill it in, or remove the row.")
        self.complain(
            np.isnan(values) & ~empty,
            column,
            lambda text: f"{text!r} is not a number with {decimal!r} as its decimal mark.",
        )
        if not signed:
            self.complain(values < 0, column, lambda text: f"{text} is negative. It must be 0 or more.")
        return np.where(empty, np.nan if blank is None else blank, values)

    def complain(self, wrong: Flags, column: int | None, advice: Callable[[str], str]) -> None:
        """A fault for each flagged row; `advice` is given the cell."""
        rows = self.rows.index[wrong]
        cells = ((row, "" if column is None else self.rows.at[row, column].lstrip(TYPED)) for row in rows)
        self.findings.faults((f"{self.where(row, column)}: {advice(text)}" for row, text in cells), len(rows))

    def where(self, row: int, column: int | None) -> str:
        return f"{self.name}, row {row}" + (
            "" if column is None else f", column {self.header[column] or column + 1}"
        )

    def _decimal_of(self, column: int, texts: list[str]) -> str:
        if decimal := self._decimal or numbers.evident_decimal(texts):
            return decimal
        doubtful = next(filter(numbers.reads_both_ways, texts), None)
        if doubtful is None:
            return "."
        mark = "." if "." in doubtful else ","
        in_degrees = any(role.endswith(("lat", "lon")) for role, at in self.roles.items() if at == column)
        if in_degrees or (mark == "." and self._delimiter == ","):
            return mark
        if decimal := numbers.evident_decimal(self.rows.head(300).to_numpy().ravel()[:30_000]):
            return decimal
        if mark == "." and self._delimiter != ";":
            return mark
        if self._delimiter == ",":
            self.findings.note(
                f"{self.name}: {doubtful} was read with a thousands separator. "
                "If it has a decimal comma, set instance.decimal=comma."
            )
            return "."
        row = self.rows.index[self.rows[column] == doubtful][0]
        self.findings.fault(
            f"{self.where(row, column)}: {doubtful} may have a decimal mark or a thousands separator. "
            "Say which mark is decimal: instance.decimal=point or instance.decimal=comma."
        )
        return "."

    def _leave_out(self, rows: Flags, reason: str) -> None:
        if rows.any():
            self.findings.note(
                f"{self.name}: row {listing(map(str, self.rows.index[rows]))} was left out as {reason}."
            )
            self.rows = self.rows[~rows]

    @staticmethod
    def _is_footnote(cells: list[str], is_place: Callable[[str], bool]) -> bool:
        return not any(cells[1:]) and len(cells) > 1 and len(cells[0].split()) > 2 and not is_place(cells[0])


def _comparable(text: str) -> str | float:
    value = numbers.parse(text, ".")
    return text.strip().casefold() if np.isnan(value) else value
