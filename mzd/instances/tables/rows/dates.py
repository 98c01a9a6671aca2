"""Reads the pickup date of each row, and keeps the rows of a period."""

import datetime
import re
import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd

from mzd.errors import InputError, counted
from mzd.instances.tables.roles import words
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples
from mzd.instances.tables.values.dates import (
    ORDERS,
    DateCells,
    Order,
    as_date,
    day_number,
    hour_of_day,
    names_period,
)
from mzd.network.arrays import Flags, Floats
from mzd.network.pickups import Step

_NEEDS_ORDER = re.compile(r"(?:[^\W\d]+\W+)?\d\d?\W+\d\d?\W+(?:\d\d){1,2}")
_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d")
_ORDER_WORDS = {"mdy": "the month first", "dmy": "the day first", "ymd": "the year first"}


class RowDates(NamedTuple):
    """The date of each row, as days since 1970 with the time as a fraction, or NaN where it is missing.

    If the dates cannot be read, all are NaN, and `fault` says why. The fault is raised only where dates are
    needed.
    """

    days: Floats
    step: Step = "day"
    fault: str = ""

    def only(self, rows: Flags) -> "RowDates":
        return self._replace(days=self.days[rows])


def read_dates(table: Table, order: Order | None) -> RowDates:
    """Read each row's pickup date. If that fails, the result has the reason in `fault`.

    `order` is the user's order of day, month and year, for dates such as 01/02/2025.
    """
    try:
        return _dates(table, order)
    except InputError as error:
        if "date" in table.roles:
            table.messages.note(f"The dates were not read, and the network does not need them. {error}")
        return RowDates(np.full(len(table.rows), np.nan), fault=str(error))


def _dates(table: Table, order: Order | None) -> RowDates:
    if (column := table.roles.get("date")) is None:
        raise InputError(_lacks_dates(table))
    cells = DateCells(table.rows[column])
    days = cells.days(order or _order_of(table, column, cells))[cells.codes]
    is_blank = np.array(list(map(samples.is_placeholder, cells.texts)), dtype=bool)[cells.codes]
    hours = cells.hours if "time" not in table.roles or cells.hours.any() else _hours_in_time_column(table)
    if (wrong := np.flatnonzero(np.isnan(days + hours) & ~is_blank)).size:
        row = table.rows.index[wrong[0]]
        others = f" The same goes for {counted(len(wrong) - 1, 'later cell')}." if len(wrong) > 1 else ""
        hint = f" with {_ORDER_WORDS[order]}" if order else ""
        raise InputError(
            f"{table.where(row, column)}: {table.text(column)[row]!r} is not a date{hint} that mzd can be "
            f"sure of. Write it with its year, as 2025-03-31, or 2025-03 for a month.{others}"
        )
    return _with_step(table, np.where(is_blank, np.nan, days + hours / 24))


def _hours_in_time_column(table: Table) -> Floats:
    """Each row's hour from the separate column of times, or 0 where it has none."""
    column = table.roles["time"]
    codes, texts = pd.factorize(table.rows[column])
    hours = np.array([hour_of_day(text) for text in texts.tolist()], dtype=float)[codes]
    if unread := np.isnan(hours).sum():
        table.messages.note(
            f"{table.name}: {table.header[column]} has no time in {counted(unread, 'row')}, so those are at "
            "midnight."
        )
    return np.nan_to_num(hours)


def _lacks_dates(table: Table) -> str:
    """The message for a table that has no column of pickup dates."""
    if any(map(names_period, [*table.header, table.name.rpartition(", sheet ")[2]])):
        return (
            f"{table.name} has no column of pickup dates. Choose among months with instance.columns.loads or "
            "instance.loads_sheet, and give a simulation its period_days."
        )
    for column, title in enumerate(table.header):
        texts = samples.filled(table.sample[column])
        if samples.holds_dates(texts) and not samples.mostly(texts, samples.is_number):
            setting = shlex.quote(f"instance.columns.date={title}")
            return f"{table.name} has no column of pickup dates. If {title} is near enough, set {setting}."
    return f"{table.name} has no column of pickup dates. If it has, name it with instance.columns.date."


def _order_of(table: Table, column: int, cells: DateCells) -> Order:
    """Work out the order of day, month and year in a column. The table's other dates may decide it.

    Raises InputError if several orders fit and give different dates.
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
    raise InputError(f"{table.where(row, column)}: in {text}, day and month could be either. Set {choices}.")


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


def _with_step(table: Table, days: Floats) -> RowDates:
    """The dates with their step: a time, a day, a week, a month or a quarter.

    Rows hold totals for a period if the title says so, or if they count loads at regular steps. The date of a
    total becomes the first day of its week, month or quarter.
    """
    distinct, title = np.unique(days[~np.isnan(days)]), set(words(table.header[table.roles["date"]]))
    if (distinct % 1).any():
        return RowDates(days, "time")
    are_totals, dates = "loads" in table.roles and len(distinct) > 2, list(map(as_date, distinct.tolist()))
    are_firsts, are_lasts = (
        all(as_date(day + shift).day == 1 for day in distinct.tolist()) for shift in (0, 1)
    )
    if (are_firsts or are_lasts) and (are_totals or {"month", "period", "quarter"} & title):
        is_quarterly = all(date.month % 3 == are_firsts for date in dates) and (
            len(dates) > 2 or "quarter" in title
        )
        back = 2 if is_quarterly and not are_firsts else 0
        starts = [day_number(f"{date.year}-{date.month - back}", "ymd") for date in dates]
        days = np.append(starts, np.nan)[np.searchsorted(distinct, days)]
        return RowDates(days, "quarter" if is_quarterly else "month")
    if (are_totals or "week" in title) and len(set(distinct % 7)) == 1:
        return RowDates(days - (6 if {"ending", "end", "ended"} & title else 0), "week")
    return RowDates(days, "day")


def last_day_of(step: Step, first: float) -> float:
    """The last day of the week, month or quarter that starts on `first`. For a shorter step, `first`."""
    if step in ("month", "quarter"):
        return (
            first
            + (
                (start := pd.Timestamp(as_date(first)))
                + pd.DateOffset(months=1 if step == "month" else 3)
                - start
            ).days
            - 1
        )
    return first + 6 if step == "week" else first


def keep_period(
    tables: list[Table], dates: list[RowDates], since: datetime.date | None, until: datetime.date | None
) -> list[RowDates]:
    """Leave out the rows that are dated before `since` or after `until`, and return the others' dates."""
    limits = {name: day for name, day in (("since", since), ("until", until)) if day}
    if not limits:
        return dates
    asked = " and ".join(f"instance.{name}={day}" for name, day in limits.items())
    if fault := next((own.fault for own in dates if own.fault), ""):
        raise InputError(f"The dates are needed for {asked}. {fault}")
    first = day_number(since.isoformat(), "ymd") if since else -np.inf
    end = day_number(until.isoformat(), "ymd") + 1 if until else np.inf
    kept = [(own.days >= first) & (own.days < end) for own in dates]
    every = np.concatenate([own.days for own in dates])
    undated = np.isnan(every)
    if not (count := sum(rows.sum() for rows in kept)):
        span = (
            ""
            if undated.all()
            else f" The dates run from {as_date(np.nanmin(every))} to {as_date(np.nanmax(every))}."
        )
        raise InputError(f"No load is left with {asked}.{span}")
    missing = f" Of those left out, {undated.sum():,} had no date." if undated.any() else ""
    tables[0].messages.omission(f"{asked} kept {count:,} of {counted(len(every), 'row')}.{missing}")
    for own in (own for own in dates if own.step not in ("time", "day")):
        starts = np.unique(own.days[~np.isnan(own.days)]).tolist()
        if any(day < cut <= last_day_of(own.step, day) for day in starts for cut in (first, end)):
            tables[0].messages.note(
                f"The period starts or ends within a {own.step}, whose total cannot be split. Each "
                f"{own.step} that starts in the period counts whole."
            )
    for table, rows in zip(tables, kept, strict=True):
        table.rows = table.rows[rows]
    return [own.only(rows) for own, rows in zip(dates, kept, strict=True)]
