"""Reads a column of dates, with the order of its days and months and its times of day."""

import re

import numpy as np
import pandas as pd

from mzd.errors import InputError, counted
from mzd.instances.tables.roles import words
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples
from mzd.instances.tables.values.dates import ORDERS, DateCells, Order, as_date, day_number, hour_of_day
from mzd.network.arrays import Floats

_NEEDS_ORDER = re.compile(r"(?:[^\W\d]+\W+)?\d\d?\W+\d\d?\W+(?:\d\d){1,2}")
_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d")
_ORDER_WORDS = {"mdy": "the month first", "dmy": "the day first", "ymd": "the year first"}
# A pickup at 24:00 belongs to the day that ends then.
_LAST_HOUR = 24 - 1 / 3600


class UnclearOrderError(InputError):
    """The dates can be read in each of several `orders`, and the user must choose."""

    def __init__(self, message: str, orders: tuple[Order, ...] = ()) -> None:
        super().__init__(message)
        self.orders = orders


def read_days(table: Table, column: int, order: Order | None) -> Floats:
    """Each row's date as days since 1970, with the time as a fraction, or NaN where it is missing.

    `order` is the user's order of day, month and year, for dates such as 01/02/2025.
    """
    cells = DateCells(table.rows[column], words(table.header[column]))
    days = cells.days(order or _order_of(table, column, cells))[cells.codes]
    is_blank = np.array(list(map(samples.is_placeholder, cells.texts)), dtype=bool)[cells.codes]
    has_time_column = column == table.roles.get("date") and "time" in table.roles
    hours = (
        _with_time_column(table, cells.hours) if has_time_column and not cells.hours.all() else cells.hours
    )
    if (wrong := np.flatnonzero(np.isnan(days + hours) & ~is_blank)).size:
        row = table.rows.index[wrong[0]]
        others = f" The same goes for {counted(len(wrong) - 1, 'later cell')}." if len(wrong) > 1 else ""
        hint = f" with {_ORDER_WORDS[order]}" if order else ""
        raise InputError(
            f"{table.where(row, column)}: {table.text(column)[row]!r} is not a date{hint} that mzd can be "
            f"sure of. Write it in full, as 2025-03-31, or as 2025-03 for a month.{others}"
        )
    return np.where(is_blank, np.nan, days + np.minimum(hours, _LAST_HOUR) / 24)


def _with_time_column(table: Table, own: Floats) -> Floats:
    """Each row's hour from its date, or else from the separate column of times, or else 0."""
    column = table.roles["time"]
    codes, texts = pd.factorize(table.rows[column])
    hours = np.array([hour_of_day(text) for text in texts.tolist()], dtype=float)[codes]
    if unread := (np.isnan(hours) & (own == 0)).sum():
        table.messages.note(
            f"{table.name}: {table.header[column]} has no time in {counted(unread, 'row')}, so those are at "
            "midnight."
        )
    return np.where(own == 0, np.nan_to_num(hours), own)


def _order_of(table: Table, column: int, cells: DateCells) -> Order:
    """Work out the order of day, month and year in a column. The table's other dates may decide it.

    Raises UnclearOrderError if several orders fit and give different dates.
    """
    texts = list(filter(_NEEDS_ORDER.fullmatch, cells.texts))
    if not texts:
        return "ymd"
    readings = {order: np.array([day_number(text, order) for text in texts]) for order in ORDERS}
    fewest = min(np.isnan(days).sum() for days in readings.values())
    orders = [order for order in ORDERS if np.isnan(readings[order]).sum() == fewest]
    if fewest:
        return orders[0]  # The caller reports the cells that do not fit this order.
    _refuse_half_converted(table, column, cells.texts, texts)
    # Any 15/03/24 could be in 2015, so the year comes first only if that makes the period shorter.
    if "ymd" in orders and any(np.ptp(readings[order]) <= np.ptp(readings["ymd"]) for order in orders[:-1]):
        orders.remove("ymd")
    others = [
        text
        for other, sample in table.sample.items()
        if other != column and samples.holds_dates(samples.filled(sample))
        for text in filter(_NEEDS_ORDER.fullmatch, DateCells(sample).texts)
    ]
    orders = [
        order for order in orders if not any(np.isnan(day_number(text, order)) for text in others)
    ] or orders
    if not (differing := np.flatnonzero(np.ptp([readings[order] for order in orders], axis=0))).size:
        return orders[0]
    text = texts[differing[0]]
    row = table.rows.index[np.argmax(cells.codes == cells.texts.index(text))]
    choices = " or ".join(
        f"instance.date_order={order} for {as_date(day_number(text, order))}" for order in orders
    )
    raise UnclearOrderError(
        f"{table.where(row, column)}: in {text}, day and month could be either. Set {choices}.", tuple(orders)
    )


def _refuse_half_converted(table: Table, column: int, every: list[str], as_typed: list[str]) -> None:
    """Raise InputError if a spreadsheet may have swapped day and month in some of the dates.

    The sign is that the dates up to the 12th were converted to another form, and the later ones were not.
    """
    converted = [
        as_date(day) for text in every if _YEAR_FIRST.fullmatch(text) and (day := day_number(text, "ymd")) > 0
    ]
    are_left = all(max(map(int, re.findall(r"\d+", text)[:2])) > 12 for text in as_typed)
    if converted and are_left and all(date.day <= 12 for date in converted):
        raise InputError(
            f"{table.name}, column {table.header[column]}: the dates up to the 12th are written otherwise "
            "than the rest, so a spreadsheet may have exchanged their days and months. If it has not, set "
            "instance.date_order."
        )
