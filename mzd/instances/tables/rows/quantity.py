"""Decides which column of a table of loads, if any, counts its truckloads."""

import re
import shlex

from mzd.errors import counted, listing
from mzd.instances.tables.roles import ENDS, plain, words
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples

_NOT_A_QUANTITY = re.compile(
    r"^$|^unnamed|^index$|^row$|^shipment$|^order$|id$|no$|number$|ref$|date$|year$|miles$|distance$"
)
_TRUCKLOADS = {"loads", "truckloads", "shipments", "trips", "moves", "trucks"}
_AMOUNTS = {"volume", "vol", "demand", "flow", "quantity", "qty", "count", "frequency", "load", "shipment"}
# In a table with a row a shipment, these measure what is on the truck.
_CARGO_AMOUNTS = {"volume", "quantity", "qty"}
_SHIPMENT_ID = re.compile("(load|shipment|order|trip|bol|pro)(id|no|num|number|ref)")
_PERIOD = re.compile(
    r"annual\w*|(year|quarter|month|week)(ly)?|daily|day|yr|wk|mo|ytd|(fy)?(20)?\d\d|est|estimated|forecast\w*|"
    r"projected|expected|historical|awarded|lane"
)
_FILLERS = {"total", "per", "a", "of", "no", "number", "num", "avg", "average", "ftl", "tl", "truck", "last"}
_OTHER_UNIT = re.compile(
    r"lbs?|pounds|kgs?|tons?|tonnes?|cwt|cu\w*|cbm|ft3?|m3|gal\w*|pallets?|cases?|pieces?|pcs|usd|eur|gbp"
)
_CANCELLED = re.compile(r"cancell?ed|void(ed)?", re.IGNORECASE)


def settle_quantity(table: Table, is_typed: bool, count_rows: bool) -> None:
    """Rows count as one load each if there is no quantity, unless a column could well be one."""
    _mention_cancelled(table)
    if count_rows:
        table.roles.pop("loads", None)
        return
    if not is_typed:
        _reconsider(table)
    if "loads" not in table.roles:
        _count_rows(table)
        return
    title = table.header[table.roles["loads"]]
    if not is_typed and "loads" not in plain(title):
        table.messages.note(
            f"{table.name}: the column {title} was taken for the number of truckloads. If it is not, "
            "set instance.columns.loads or instance.count_rows=true."
        )
    _refuse_mixed_units(table)
    table.compare_totals(table.roles["loads"])


def _reconsider(table: Table) -> None:
    if (column := table.roles.get("loads")) is not None and "loads" not in plain(table.header[column]):
        texts = samples.filled(table.sample[column])
        is_label = plain(table.header[column]) == "load" and (
            samples.holds_serial_numbers(texts) or not any(map(samples.is_number, texts))
        )
        own = words(table.header[column])
        is_cargo = bool(set(own) & _CARGO_AMOUNTS) and _has_row_per_shipment(table)
        if is_label or is_cargo or any(map(_OTHER_UNIT.fullmatch, own)):
            del table.roles["loads"]
    if "loads" not in table.roles:
        columns = [column for column in _numeric_columns(table) if _counts_loads(table.header[column])]
        if len(columns) > 1:
            table.refuse_ambiguity("loads", columns)
        if columns:
            table.roles["loads"] = columns[0]


def _has_row_per_shipment(table: Table) -> bool:
    return any(
        _SHIPMENT_ID.fullmatch(plain(title)) and len(table.rows) > 1 and table.rows[column].is_unique
        for column, title in enumerate(table.header)
    )


def _counts_loads(title: str) -> bool:
    """As Annual Volume and Trips 2025 do, and Pallet Count, Total Volume and Load No do not."""
    own = set(words(title)) - _FILLERS
    periods = set(filter(_PERIOD.fullmatch, own))
    nouns = own - periods
    is_sure = bool(nouns & _TRUCKLOADS) or {"shipment", "count"} <= nouns
    return nouns <= _TRUCKLOADS | _AMOUNTS and (is_sure or bool(periods and nouns - {"load", "shipment"}))


def _numeric_columns(table: Table) -> list[int]:
    return [
        column
        for column in range(len(table.header))
        if column not in table.roles.values()
        if any(map(samples.is_number, samples.filled(table.sample[column])[:5]))
    ]


def _count_rows(table: Table) -> None:
    others = [
        table.header[column]
        for column in _numeric_columns(table)
        if not _NOT_A_QUANTITY.search(plain(table.header[column]))
        if not samples.holds_serial_numbers(samples.filled(table.sample[column]))
    ]
    others.sort(key=lambda title: not set(words(title)) & (_TRUCKLOADS | _AMOUNTS))
    keys = [column for role, column in table.roles.items() if role.startswith(ENDS)]
    if others and not table.rows.duplicated(list(set(keys))).any():
        table.messages.fault(
            f"{table.name} has no column for loads. Name one of {listing(others, 15)}, as in "
            f"{shlex.quote(f'instance.columns.loads={others[0]}')}, "
            "or set instance.count_rows=true if each row is one load."
        )
    hint = f" If one of {listing(others)} holds the quantity, set instance.columns.loads." if others else ""
    table.messages.note(
        f"{table.name} has no column for loads, so each of its {counted(len(table.rows), 'row')} "
        f"counts as one.{hint}"
    )


def _refuse_mixed_units(table: Table) -> None:
    """A column called Unit that has many values numbers the trucks."""
    if (column := table.roles.get("unit")) is None:
        return
    units = {plain(text).removesuffix("s"): text for text in table.text(column).unique().tolist() if text}
    if len(units) > 1 and any(map(_OTHER_UNIT.fullmatch, units)):
        title = table.header[column]
        table.messages.fault(
            f"{table.name}: the column {title} has the units {listing(units.values())}, which cannot be "
            "added up. Keep one, as in "
            f"{shlex.quote(f'instance.filter.{plain(title)}={next(iter(units.values()))}')}."
        )


def _mention_cancelled(table: Table) -> None:
    for column, title in enumerate(table.header):
        is_flag = "cancel" in plain(title)
        if is_flag or "status" in plain(title):
            counts = table.text(column).value_counts()
            marked = (
                _CANCELLED.fullmatch if not is_flag else re.compile("true|y|yes|1|x", re.IGNORECASE).fullmatch
            )
            if count := int(counts[[bool(marked(text)) for text in counts.index]].sum()):
                table.messages.note(
                    f"{table.name}: {counted(count, 'row')} marked as cancelled in {title} still count. "
                    f"instance.filter.{re.sub(r'[^A-Za-z0-9_]', '', title)} can keep the others."
                )
