"""Decides which columns of a table of loads, if any, count its truckloads."""

import re

import numpy as np

from mzd.errors import counted, listing
from mzd.instances.tables.roles import is_in_thousands, plain, words
from mzd.instances.tables.rows.period_columns import add_up, add_up_periods
from mzd.instances.tables.rows.shipments import shipment_columns
from mzd.instances.tables.rows.units import (
    COUNT_ROWS,
    MOST_A_ROW,
    MOST_LOADS_A_DAY,
    OTHER_UNIT,
    TRUCK_UNIT,
    TRUCKLOADS,
    loads_setting,
    refuse_mixed_units,
    unit_column,
)
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import dates, samples

_NOT_A_QUANTITY = re.compile(
    r"^$|^unnamed|^index$|^row$|^shipment$|^order$|id$|no$|number$|ref$|date$|year$|miles$|distance$"
)
_AMOUNTS = {"volume", "vol", "demand", "flow", "quantity", "qty", "count", "frequency", "load", "shipment"}
# In a table with one row for each shipment, these measure what is on the truck.
_CARGO_AMOUNTS = {"volume", "quantity", "qty", "load"}
_PERIOD = re.compile(
    r"annual\w*|(year|quarter|month|week)(ly)?|daily|day|yr|wk|mo|ytd|(fy)?(20)?\d\d|est|estimated|forecast\w*|"
    r"projected|expected|historical|awarded|lane"
)
_FILLERS = {"total", "per", "a", "of", "no", "number", "num", "avg", "average", "ftl", "tl", "truck", "last"}
_ABOUT_ONE_SHIPMENT = {
    *("weight", "wt", "gross", "len", "length", "rate", "price", "revenue", "charge", "cost"),
    *("lbs", "kg", "truck", "tractor", "trailer", "driver"),
}


def settle_quantity(table: Table, typed: str | list[str] | None, is_scaled: bool) -> None:
    """Choose the column that counts the loads, or let each row count as one. In doubt, record a fault.

    `typed` are the titles that the user gave. If the quantities are scaled, they need not be truckloads.
    """
    if isinstance(typed, list):
        add_up(table, [table.column_called(name, "loads") for name in typed])
    elif typed is None:
        _choose_by_title(table)
        if "loads" not in table.roles and not add_up_periods(table, is_scaled):
            _count_rows(table)
        elif "loads" in table.roles:
            _check_guess(table, is_scaled)
    if "loads" in table.roles:
        refuse_mixed_units(table)
        table.compare_totals(table.roles["loads"])


def _choose_by_title(table: Table) -> None:
    """Drop the role `loads` from a column of ids or cargo. If no column has it, look for another title."""
    if (column := table.roles.get("loads")) is not None and "loads" not in plain(table.header[column]):
        texts = samples.filled(table.sample[column])
        is_label = plain(table.header[column]) == "load" and (
            samples.holds_serial_numbers(texts) or not any(map(samples.is_number, texts))
        )
        own = set(words(table.header[column]))
        is_cargo = bool(own & _CARGO_AMOUNTS) and _has_row_per_shipment(table)
        if is_label or is_cargo or any(map(OTHER_UNIT.fullmatch, own)):
            del table.roles["loads"]
    if "loads" not in table.roles:
        columns = [column for column in table.unused_numeric_columns() if _counts_loads(table.header[column])]
        if len(columns) > 1 and dates.are_periods([table.header[at] for at in columns], within_names=True):
            return
        if len(columns) > 1:
            table.refuse_ambiguity("loads", columns)
        if columns:
            table.roles["loads"] = columns[0]


def _has_row_per_shipment(table: Table) -> bool:
    return len(table.rows) > 1 and any(
        table.rows[column].is_unique
        for column in shipment_columns(table)
        if not plain(table.header[column]).startswith("route")  # A route's id may name a lane.
    )


def _counts_loads(title: str) -> bool:
    """Whether a title counts truckloads, as Annual Volume and Trips 2025 do, and Pallet Count does not."""
    own = set(words(title)) - _FILLERS
    periods = set(filter(_PERIOD.fullmatch, own))
    nouns = own - periods
    is_sure = bool(nouns & TRUCKLOADS) or {"shipment", "count"} <= nouns
    return nouns <= TRUCKLOADS | _AMOUNTS and (is_sure or bool(periods and nouns - {"load", "shipment"}))


def _check_guess(table: Table, is_scaled: bool) -> None:
    """Record a fault if the column that was guessed to count truckloads may count something else."""
    column = table.roles["loads"]
    title = table.header[column]
    if not is_scaled and is_in_thousands(title):
        table.messages.fault(
            f"{table.name}: the column {title} may be in thousands. Set instance.load_scale=1000 if it is, "
            f"or else {loads_setting(title)}."
        )
    if "loads" in plain(title) or column >= table.n_own_columns:
        return
    if not is_scaled and not set(words(title)) & TRUCKLOADS and (doubt := _doubt_about(table, column)):
        choices = [
            COUNT_ROWS,
            f"{loads_setting(title)} if it counts truckloads",
            "that and instance.load_scale if it must be converted, such as 0.05 for 20 a truck",
        ]
        if not _describes_shipments(table):
            choices = [choices[2].replace("that", loads_setting(title), 1), *choices[:2]]
        table.messages.fault(
            f"{table.name}: the column {title} may not count truckloads, since {doubt}. Set "
            f"{'; or '.join(choices)}."
        )
    table.messages.note(
        f"{table.name}: the column {title} was taken for the number of truckloads. If it is not, "
        "set instance.columns.loads or instance.count_rows=true."
    )


def _doubt_about(table: Table, column: int) -> str:
    """A reason to doubt that the column counts trucks, or "" if there is none."""
    if (beside := unit_column(table, column)) is not None:
        units = {text: plain(text) for text in samples.filled(table.sample[beside])}
        if all(map(TRUCK_UNIT.fullmatch, units.values())):
            return ""
        if others := [text for text, unit in units.items() if OTHER_UNIT.fullmatch(unit) or "unit" in unit]:
            return f"{table.header[beside]} gives its unit as {others[0]}"
    own, values = set(words(table.header[column])), table.readable_numbers(column)
    values = values[values > 0]
    if not own & _CARGO_AMOUNTS or not values.size:
        return ""
    if (usual := np.median(values)) > MOST_A_ROW and not any(map(_PERIOD.fullmatch, own)):
        return f"a usual row has {usual:,.6g}"
    if any(map(_PERIOD.fullmatch, own)):
        return ""
    cargo = [
        title for title in _cargo_titles(table) if not set(words(title)) & {"avg", "average", "mean", "per"}
    ]
    is_odd = bool((values % 1).any())
    if _describes_shipments(table) and (is_odd or usual > MOST_LOADS_A_DAY or cargo):
        return "the rows look like single shipments"
    if cargo and (is_odd or "volume" not in own):
        return f"{cargo[0]} beside it measures cargo"
    return ""


def _cargo_titles(table: Table) -> list[str]:
    """The titles of the unused numeric columns that measure cargo, such as Weight or Pallets."""
    return [
        table.header[column]
        for column in table.unused_numeric_columns()
        if any(word in ("weight", "wt") or OTHER_UNIT.fullmatch(word) for word in words(table.header[column]))
        if not {"usd", "eur", "gbp"} & set(words(table.header[column]))
    ]


def _describes_shipments(table: Table) -> bool:
    """Whether the rows have the ids or the dates of single shipments. Totals by lane have neither."""
    if any(not plain(table.header[column]).startswith("route") for column in shipment_columns(table)):
        return True
    column = table.roles.get("date")
    return column is not None and not {"week", "month", "period"} & set(words(table.header[column]))


def _count_rows(table: Table) -> None:
    """Note that each row counts as one load.

    It is a fault if each pair has only one row and some column could be its quantity.
    """
    others = [
        table.header[column]
        for column in table.unused_numeric_columns()
        if not _NOT_A_QUANTITY.search(plain(table.header[column]))
        if not samples.holds_serial_numbers(samples.filled(table.sample[column]))
    ]
    others.sort(key=lambda title: not set(words(title)) & (TRUCKLOADS | _AMOUNTS))
    if others and table.has_row_per_pair:
        more = f", or another of {listing(others[1:], 15)}," if others[1:] else ""
        choices = [
            f"{loads_setting(others[0])}{more} if it counts them, with instance.load_scale if it must be "
            "converted",
            COUNT_ROWS,
        ]
        if _describes_shipments(table) or all(set(words(title)) & _ABOUT_ONE_SHIPMENT for title in others):
            choices.reverse()
        table.messages.fault(f"{table.name} has no column for loads. Set {'; or '.join(choices)}.")
    hint = f" If one of {listing(others)} holds the quantity, set instance.columns.loads." if others else ""
    table.messages.note(
        f"{table.name} has no column for loads, so each of its {counted(len(table.rows), 'row')} "
        f"counts as one.{hint}"
    )
