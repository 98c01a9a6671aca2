"""Keeps the rows that `instance.filter` asks for, and points out rows that may need a filter."""

import re
from collections.abc import Mapping
from typing import Any

from mzd.errors import InputError, counted, listing
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.roles import plain
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import numbers

_YES = "true|y|yes|1|x"


class Filters:
    """Keeps the rows that meet `conditions`, which map a column's title to the value or values to keep."""

    def __init__(self, conditions: Mapping[str, Any], messages: Messages) -> None:
        self._conditions, self._messages, self._unused = conditions, messages, set(conditions)

    def apply(self, tables: list[Table]) -> None:
        """Filter the files or sheets that make up one table. Raises InputError if a filter fits no row."""
        for name, wanted in self._conditions.items():
            columns = [(table, column) for table in tables if (column := _column(table, name)) is not None]
            if not columns:
                continue
            self._unused.discard(name)
            present = list(
                dict.fromkeys(text for table, at in columns for text in table.rows[at].unique().tolist())
            )
            names = listing((table.name for table, _ in columns), 2, " and ")
            if not (matching := _matching(present, wanted)):
                raise InputError(
                    f"{names}: no row has {name}={wanted}. That column holds {listing(present, 10)}."
                )
            before = sum(len(table.rows) for table, _ in columns)
            for table, column in columns:
                table.leave_out(~table.rows[column].isin(matching), f"not in filter.{name}")
            after = sum(len(table.rows) for table, _ in columns)
            self._messages.omission(
                f"The filter {name}={wanted} kept {after:,} of {counted(before, 'row')} of {names}."
            )
            for table in (table for table in tables if _column(table, name) is None):
                self._messages.note(f"{table.name} has no column {name}, so the filter kept all its rows.")

    def refuse_unused(self) -> None:
        """Record a fault for each filter whose column was in no table."""
        for name in sorted(self._unused):
            self._messages.fault(f"instance.filter.{name}: no table has a column {name!r}.")


def _column(table: Table, name: str) -> int | None:
    return next((at for at, title in enumerate(table.header) if title and plain(title) == plain(name)), None)


def _matching(texts: list[str], wanted: Any) -> list[str]:
    """The texts that are a wanted value as it was typed. Only if none is, those that are the same number."""
    matching = []
    for value in map(str, wanted if isinstance(wanted, list | tuple) else [wanted]):
        same = [text for text in texts if text.lstrip(numbers.TYPED).casefold() == value.strip().casefold()]
        # A code has zeros in front, and a number that was written otherwise has not.
        alike = [text for text in texts if numbers.parse(text, ".") == numbers.parse(value, ".")]
        matching += [
            *same,
            *(
                text
                for text in alike
                if not same or (not re.match(r"0\d", text) and not re.match(r"0\d", value))
            ),
        ]
    return matching


def filter_key(title: str) -> str:
    """The setting that filters on the column with this title."""
    return f"filter.{plain(title)}"


def mention_other_rows(table: Table) -> None:
    """Add a note on rows that count as loads although they are marked as cancelled or empty.

    The same goes for rows marked as inbound to a fixed origin, or as outbound from a fixed destination.
    """
    for column, title in enumerate(table.header[: table.n_own_columns]):
        marks = {"cancelled": _YES} if "cancel" in plain(title) else {}
        if plain(title) in ("empty", "isempty", "emptyflag"):
            marks = {"empty": _YES}
        if not marks and re.search("status|type|move|direction|loaded", plain(title)):
            marks = {"cancelled": "cancell?ed|void(ed)?", "empty": "empty|deadhead|bobtail|reposition(ing)?"}
            if re.search("loaded|empty", plain(title)):
                marks["empty"] += "|e|mt"
            if table.has_fixed_end:
                way = "inbound" if table.roles["origin"] >= table.n_own_columns else "outbound"
                marks[f"{way}, the other way round,"] = f"{way}|{way[:-5]}"
        counts = table.text(column).value_counts() if marks else {}
        for kind, pattern in marks.items():
            if count := sum(
                rows for text, rows in counts.items() if re.fullmatch(pattern, str(text), re.IGNORECASE)
            ):
                table.messages.note(
                    f"{table.name}: the loads include {counted(count, 'row')} marked as {kind} in {title}. "
                    f"instance.{filter_key(title)} can keep the others."
                )
