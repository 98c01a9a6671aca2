"""A grid whose header has been found, and whose columns can be looked up by role."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mzd.errors import InputError, listing, suggestion
from mzd.instances.tables.messages import Messages, Settings
from mzd.instances.tables.opening.grid import Grid, cell_text
from mzd.instances.tables.opening.workbook import NOT_CALCULATED
from mzd.instances.tables.roles import ENDS, plain, titled
from mzd.instances.tables.values import numbers, samples
from mzd.instances.tables.values.numbers import TYPED
from mzd.network.arrays import Flags, Floats
from mzd.network.provenance import TableAccount

_TOTALS = {"total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt", "totale", "totaal"}
ONE_TABLE = "Give each table a sheet or a file of its own."
_PAGE_NUMBER = re.compile(r"page \d+( ?(of|/) ?\d+)?", re.IGNORECASE)
_HINT = re.compile(
    r"(?i)[(\[<].*[)\]>]|(e\.?g\b|example|required|optional|enter |text$|number|integer|yyyy|mm/).*"
)


def is_total(text: str, lacks_places: bool = False) -> bool:
    """Whether a cell labels a total, as "Sum" does. "Total (4 lanes)" may be a firm in a row with places."""
    starts = lacks_places and re.match(r"(?i)(grand |sub-?)?totals?\b", text)
    return bool(starts) or plain(text) in _TOTALS or text.casefold().endswith((" total", " subtotal"))


def error_advice(text: str) -> str | None:
    """The message for a cell that holds a spreadsheet error such as #REF!. None for any other cell."""
    if text == NOT_CALCULATED:
        return "the formula has no value yet. Open the workbook in a spreadsheet, and save it."
    return f"the cell has the error {text}. Mend it, or remove the row." if samples.is_error(text) else None


class Table:
    """The header and data rows of one table, with methods that read cells and report faults in them.

    `rows` are the rows below the header that are not in `left_out`, which counts the others by their
    reason. `roles` maps each role to its column. The first
    `n_own_columns` columns come from the file, and later ones were added. `decimal` is the user's decimal
    mark, if given. `named_id_columns` are those that the user named as the ids of shipments.
    """

    def __init__(self, kind: str, grid: Grid, header: int, messages: Messages, decimal: str | None) -> None:
        self.kind, self.name, self.messages, self.header_row = kind, grid.name, messages, header
        self.header: list[str] = grid.cells.loc[header].tolist()
        self.rows = grid.cells.loc[header + 1 :].set_axis(range(len(self.header)), axis=1)
        self.left_out: Counter[str] = Counter()
        self._n_found = len(self.rows)
        self.roles: dict[str, int] = {}
        self.has_fixed_end = False
        self.named_id_columns: list[int] = []
        self._delimiter, self._decimal = grid.delimiter, decimal
        self.n_own_columns = len(self.header)
        self._sources: dict[int, list[int]] = {}
        self._totals = self._unfiltered = self.rows.iloc[:0]

    @property
    def sample(self) -> pd.DataFrame:
        return samples.sample_of(self.rows)

    @property
    def end_columns(self) -> list[int]:
        """The columns that describe the origin or the destination."""
        return sorted({column for role, column in self.roles.items() if role.startswith(ENDS)})

    def texts(self, column: int) -> list[str]:
        """A sample of the column's cells that are not empty."""
        return samples.filled(samples.sample_of(self.rows[column]))

    def holds_numbers(self, column: int) -> bool:
        return samples.mostly(self.texts(column), samples.is_number)

    def leave_out(self, rows: Flags | pd.Series, reason: str) -> None:
        """Drop the flagged rows. No row is dropped in any other way, so that all are accounted for."""
        if count := int(rows.sum()):
            self.left_out[reason] += count
            self.rows = self.rows[~rows]

    def is_used(self, column: int) -> bool:
        """Whether a column has a role, or another column was made from it."""
        return column in self.roles.values() or any(column in own for own in self._sources.values())

    def unused_numeric_columns(self) -> list[int]:
        """The file's columns that are not used, and have a number among their first values."""
        return [
            column
            for column in range(self.n_own_columns)
            if not self.is_used(column)
            if any(map(samples.is_number, self.texts(column)[:5]))
        ]

    @property
    def has_row_per_pair(self) -> bool:
        """Whether no two rows have the same origin and the same destination."""
        return not any(rows.duplicated(self.end_columns).any() for rows in (self.rows[:20_000], self.rows))

    def add_column(self, role: str, cells: Any, sources: list[int], title: str = "") -> None:
        """Add a column for a role, made from the columns `sources`. Without a `title`, it has theirs."""
        self.roles[role] = column = len(self.header)
        self.rows = self.rows.copy(deep=False)
        self.rows[column] = cells
        self.header.append(title or " + ".join(self.header[source] for source in sources))
        self._sources[column] = [own for source in sources for own in self._sources.get(source, [source])]

    def add_numbers(self, role: str, values: Floats, sources: list[int]) -> None:
        """Add a column of numbers that were worked out from other columns."""
        codes, distinct = pd.factorize(values)
        texts = pd.array(list(map(cell_text, distinct.tolist())), dtype="str")
        self.add_column(role, texts.take(codes), sources)

    def account(self, lost_later: Mapping[str, int]) -> TableAccount:
        """What became of the rows, with those that later steps left out, and the role of each column."""

        def role_of(column: int) -> str:
            own = [role for role, at in self.roles.items() if at == column]
            made = [role for role, at in self.roles.items() if column in self._sources.get(at, ())]
            return " and ".join(
                own if {"lane", "position"} & {role.rpartition("_")[2] for role in own} else own + made
            )

        columns = [(title, role_of(column)) for column, title in enumerate(self.header[: self.n_own_columns])]
        if "labels" in self.roles:
            columns = [("first column", "origin"), ("first row", "destination"), ("cells", self.kind)]
        left_out = tuple((self.left_out + Counter(lost_later)).items())
        rows = len(self.rows) - sum(lost_later.values())
        return TableAccount(
            self.kind, self.name, rows, tuple(columns), self._n_found, left_out, self._one_load()
        )

    def _one_load(self) -> str:
        if self.kind != "loads":
            return ""
        if "labels" in self.roles or "loads" in self.roles:
            return "1 in " + (
                f"the column {self.header[self.roles['loads']]}" if "loads" in self.roles else "a cell"
            )
        return f"a value of {self.header[self.roles['shipment']]}" if "shipment" in self.roles else "a row"

    def setting(self, role: str) -> str:
        """The name of the setting with which the user chooses this table's column for a role."""
        return (
            f"distances_columns.{role}"
            if self.kind == "distances" and role != "distance"
            else f"columns.{role}"
        )

    def naming(self, role: str, column: int) -> dict[str, Any]:
        """The setting that gives this column the role."""
        if sources := self._sources.get(column):
            return {self.setting(role): [self.header[source] for source in sources]}
        title = self.header[column]
        return {
            self.setting(role): title if titled(self.header, title) == [column] else f"column {column + 1}"
        }

    def ask_which(self, role: str, columns: list[int]) -> None:
        """Ask which of these columns has the role."""
        names = " and ".join(repr(self.header[at]) for at in columns)
        text = f"{self.name}: the columns {names} could each be {role}."
        if self.kind in ("hubs", "sites", "corrections"):
            self.messages.fault(f"{text} Rename one.")
        else:
            self.messages.ask(text, *((self.naming(role, at), listing(self.texts(at)[:3])) for at in columns))

    def lacks(
        self, role: str, name: str | None = None, likelihood: Callable[[int], float] | None = None
    ) -> str:
        """The message for a column that is not there. It lists the likeliest columns first."""

        def fits(column: int) -> float:
            if name:
                return difflib.SequenceMatcher(None, plain(name), plain(self.header[column])).ratio()
            return likelihood(column) if likelihood else self.holds_numbers(column) == (role != "id")

        columns = sorted((at for at, title in enumerate(self.header) if title), key=fits, reverse=True)
        named = [self.header[column] for column in columns]
        advice = f" Name it with instance.{self.setting(role)}=NAME."
        if name:
            advice = suggestion(name, named)
        elif self.kind in ("hubs", "sites"):
            advice = " Call it hub."
        return (
            f"{self.name} has no column {repr(name) if name else f'for {role}'}.{advice} Its columns are, "
            f"the likeliest first, {listing(named, 20)}."
        )

    def drop_non_data_rows(self, keys: list[int], is_place: Callable[[str], bool]) -> None:
        """Leave out repeated headers, hints, totals and footnotes. The columns `keys` name places."""
        is_header = (self.rows[keys] == [self.header[key] for key in keys]).all(axis=1)
        for column in (at for at in self.roles.values() if at < self.n_own_columns and is_header.any()):
            is_other = is_header & ~self.rows[column].isin([self.header[column], ""])
            self.complain(is_other.to_numpy(), column, lambda _: f"another table starts here. {ONE_TABLE}")
        self.leave_out(is_header, "a repeated header")
        if len(self.rows) > 1 and self._is_hints(self.rows.iloc[0, : self.n_own_columns], keys, is_place):
            self._leave_out_with_note(np.arange(len(self.rows)) == 0, "hints")
        keyless, labelled = (
            (self.rows[keys] == "").any(axis=1),
            pd.Series(self._is_bare_total(keys), self.rows.index),
        )
        for column in self.rows:
            for rows in (keyless, ~keyless)[: 1 + (column in keys)]:
                labels = self.rows.loc[rows, column].unique().tolist()
                if labels := [
                    text for text in labels if is_total(text, rows is keyless) and not is_place(text)
                ]:
                    labelled |= rows & self.rows[column].isin(labels)
        self._totals = self.rows[labelled]
        self._leave_out_with_note(labelled.to_numpy(), "totals")
        sparse = self.rows[keyless[~labelled]].iloc[:, : self.n_own_columns].itertuples(name=None)
        pages = [row for row, *cells in sparse if _PAGE_NUMBER.fullmatch("".join(cells))]
        self._leave_out_with_note(self.rows.index.isin(pages), "a page number")
        self._unfiltered, n_rows = self.rows, len(self.rows)
        while n_rows and self._is_footnote(
            self.rows.iloc[n_rows - 1, : self.n_own_columns].tolist(), is_place
        ):
            n_rows -= 1
        self._leave_out_with_note(np.arange(len(self.rows)) >= n_rows, "a footnote")
        if self._delimiter and len(self.rows):
            titled_columns = (at for at, title in enumerate(self.header[: self.n_own_columns]) if title)
            beyond = self.rows.iloc[:, max(titled_columns) + 1 : self.n_own_columns]
            advice = (
                "has more cells than the header. Put quotes around text or numbers with a "
                f"{self._delimiter!r} in them."
            )
            self.complain((beyond != "").any(axis=1).to_numpy(), None, lambda _: advice)

    def compare_totals(self, column: int) -> None:
        """Add a note if the table's totals row differs from the sum of the column.

        Rows may have been lost in an export, or hidden from the sum.
        """
        if self._totals.empty or column >= self.n_own_columns:
            return
        stated, actual = (
            self._readable(self._totals[column]),
            np.nansum(self._readable(self._unfiltered[column])),
        )
        if not np.isnan(stated[-1]) and not np.isclose([stated[-1], np.nansum(stated)], actual, 0.005).any():
            self.messages.note(
                f"{self.where(self._totals.index[-1], column)}: the total is {stated[-1]:,.10g}, "
                f"but the rows add up to {actual:,.10g}."
            )

    def column_called(self, name: str, role: str) -> int:
        """The column that the user named for a role."""
        if not (columns := titled(self.header, name)):
            raise InputError(self.lacks(role, name))
        return columns[0]

    def text(self, column: int) -> pd.Series:
        """The cells of a column, without the `TYPED` mark."""
        return self.rows[column].str.lstrip(TYPED)

    def numbers(self, column: int, blank: float | None = None, signed: bool = False) -> Floats:
        """The column as numbers. An empty cell becomes `blank`, or is a fault if `blank` is None.

        A cell that is not a number is a fault. So is a negative number, unless `signed` is true.
        """
        codes, texts = pd.factorize(self.rows[column])
        decimal = self._decimal_of(column, texts.tolist())
        values = np.array([numbers.parse(text, decimal) for text in texts.tolist()], dtype=float)[codes]
        empty = self.rows[column].isin(["", "-"]).to_numpy()
        if blank is None:
            self.complain(empty, column, lambda _: "the number is missing. Fill it in, or remove the row.")
        self.complain(
            np.isnan(values) & ~empty,
            column,
            lambda text: (
                error_advice(text) or f"{text!r} is not a number with {decimal!r} as its decimal mark."
            ),
        )
        if len(signs := {sign for text in texts.tolist() for sign in "$€£" if sign in text}) > 1:
            self.messages.fault(
                f"{self.name}, column {self.header[column]}: it mixes {' and '.join(sorted(signs))}. Convert "
                "them to one currency."
            )
        if not signed:
            self.complain(values < 0, column, lambda text: f"{text} is negative. It must be 0 or more.")
        return np.where(empty, np.nan if blank is None else blank, values)

    def readable_numbers(self, column: int) -> Floats:
        """The column as numbers, with NaN and no fault for a cell that is not a number.

        Use it for a column that the network does not depend on.
        """
        return self._readable(self.rows[column])

    def _readable(self, cells: pd.Series) -> Floats:
        codes, texts = pd.factorize(cells)
        decimal = self._decimal or numbers.evident_decimal(texts.tolist()) or "."
        return np.array([numbers.parse(text, decimal) for text in texts.tolist()], dtype=float)[codes]

    def complain(self, wrong: Flags, column: int | None, advice: Callable[[str], str]) -> None:
        """Record a fault for each row flagged in `wrong`. `advice` makes the message from the cell."""
        rows = self.rows.index[wrong]
        cells = ((row, "" if column is None else self.rows.at[row, column].lstrip(TYPED)) for row in rows)
        self.messages.faults((f"{self.where(row, column)}: {advice(text)}" for row, text in cells), len(rows))

    def where(self, row: int, column: int | None) -> str:
        """The location of a row or a cell for a message, such as "loads.csv, row 3, column Origin"."""
        return f"{self.name}, row {row}" + (
            "" if column is None else f", column {self.header[column] or column + 1}"
        )

    def _decimal_of(self, column: int, texts: list[str]) -> str:
        """The decimal mark of a column. Records a note or a fault if that is in doubt."""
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
            self.messages.note(
                f"{self.name}: {doubtful} was read with a thousands separator. "
                "If it has a decimal comma, set instance.decimal=comma."
            )
            return "."
        row = self.rows.index[self.rows[column] == doubtful][0]
        choices: list[tuple[Settings, str]] = [
            ({"decimal": name}, f"if a {name} is decimal") for name in ("point", "comma")
        ]
        self.messages.ask(
            f"{self.where(row, column)}: {doubtful} may have a decimal mark or a thousands separator.",
            *(choices if mark == "," else choices[::-1]),
        )
        return "."

    def _is_bare_total(self, keys: list[int]) -> Flags:
        """Flag the last row if it has no places and no label, and holds the sums of its columns."""
        flags = np.zeros(len(self.rows), dtype=bool)
        if len(self.rows) > 2 and not any((last := self.rows.iloc[-1])[keys]):
            columns = (self.readable_numbers(column) for column in self.rows if last[column])
            flags[-1] = all(np.isclose(values[-1], np.nansum(values[:-1])) for values in columns)
        return flags

    def _leave_out_with_note(self, rows: Flags, reason: str) -> None:
        if rows.any():
            self.messages.note(
                f"{self.name}: row {listing(map(str, self.rows.index[rows]))} was left out as {reason}."
            )
        self.leave_out(rows, reason)

    @staticmethod
    def _is_hints(row: pd.Series, keys: list[int], is_place: Callable[[str], bool]) -> bool:
        """Whether a row says how to fill in the columns: most of its cells do, and it has no number."""
        texts = samples.filled(row)
        is_data = any(map(samples.is_number, texts)) or any(is_place(row[key]) for key in keys if row[key])
        return not is_data and 2 * sum(bool(_HINT.fullmatch(text)) for text in texts) >= len(texts) > 1

    @staticmethod
    def _is_footnote(cells: list[str], is_place: Callable[[str], bool]) -> bool:
        return not any(cells[1:]) and len(cells) > 1 and len(cells[0].split()) > 2 and not is_place(cells[0])
