"""Works out the days that each row of loads covers, and keeps the rows of a chosen period."""

import datetime
from typing import NamedTuple

import numpy as np

from mzd.errors import InputError, counted
from mzd.instances.tables.layout.date_column import end_date_column, why_no_pickup_dates
from mzd.instances.tables.messages import pasted
from mzd.instances.tables.options import Options
from mzd.instances.tables.roles import words
from mzd.instances.tables.rows.dates import UnclearOrderError, read_days
from mzd.instances.tables.rows.quantity import MOST_LOADS_A_DAY
from mzd.instances.tables.table import Table
from mzd.instances.tables.values.dates import Order, as_date, day_number
from mzd.network.arrays import Flags, Floats
from mzd.network.pickups import Step

_MONTHS_IN: dict[Step, int] = {"month": 1, "quarter": 3, "year": 12}
# A start and an end this many days apart are those of a period, and not of one trip.
_LEAST_SPAN = 6


class RowDates(NamedTuple):
    """The start and the last day of each row, as days since 1970, or NaN where the date is missing.

    If the dates cannot be read, all are NaN, and `fault` says why. The fault is raised only where dates are
    needed.
    """

    days: Floats
    last_days: Floats
    step: Step = "day"
    fault: str = ""

    @classmethod
    def unread(cls, n_rows: int, fault: str = "") -> "RowDates":
        return cls(np.full(n_rows, np.nan), np.full(n_rows, np.nan), fault=fault)

    def only(self, rows: Flags) -> "RowDates":
        return self._replace(days=self.days[rows], last_days=self.last_days[rows])


def read_dates(table: Table, options: Options) -> RowDates:
    """Read the days that each row covers. If that fails, the result has the reason in `fault`."""
    if (column := table.roles.get("date")) is None:
        return RowDates.unread(len(table.rows), why_no_pickup_dates(table))
    try:
        days = read_days(table, column, options.date_order)
        if totals := _from_start_to_end(table, days, options.date_order) or _calendar_totals(table, days):
            return totals
        if "date" not in options.typed_columns("loads"):
            _refuse_lane_totals(table)
    except InputError as error:
        if isinstance(error, UnclearOrderError) and options.resample is not None:
            raise InputError(f"The dates are needed for instance.resample. {error}") from None
        table.messages.note(f"The loads were read without their dates. {error}")
        return RowDates.unread(len(table.rows), str(error))
    return RowDates(days, np.floor(days), "time" if (days % 1 > 0).any() else "day")


def _from_start_to_end(table: Table, days: Floats, order: Order | None) -> RowDates | None:
    """The dates of rows that count the loads between a start date and an end date. None for other rows."""
    if "loads" not in table.roles or (column := end_date_column(table)) is None:
        return None
    days, last_days = np.floor(days), np.floor(read_days(table, column, order))
    spans = (last_days - days)[~np.isnan(last_days - days)]
    if not spans.size or np.median(spans) < _LEAST_SPAN:
        return None
    table.roles["last date"] = column
    last_days = np.where(last_days > days, last_days, days)
    return RowDates(days, last_days, "week" if (spans == 6).all() else "period")


def _calendar_totals(table: Table, days: Floats) -> RowDates | None:
    """The dates of rows that hold the totals of weeks, months, quarters or years. None for other rows."""
    distinct, title = np.unique(days[~np.isnan(days)]), set(words(table.header[table.roles["date"]]))
    if not distinct.size or (distinct % 1).any() or "day" in title:
        return None
    are_totals = "loads" in table.roles and len(distinct) > 2
    if step := _calendar_step(distinct, title, are_totals):
        return RowDates(*_calendar_bounds(days, step), step)
    if (are_totals or "week" in title) and len(set(distinct % 7)) == 1:
        starts = days - 6 if {"ending", "end", "ended"} & title else days
        return RowDates(starts, starts + 6, "week")
    return None


def _calendar_step(distinct: Floats, title: set[str], are_totals: bool) -> Step | None:
    """The month, quarter or year that each of these distinct days stands for, if any.

    The title may name it, if none has two dates. Or all dates may be the first, or all the last, day of one.
    """
    fitting: list[Step] = []
    for step in _MONTHS_IN:
        firsts, lasts = _calendar_bounds(distinct, step)
        if step in title and len(np.unique(firsts)) == len(distinct):
            return step
        if (distinct == firsts).all() or (distinct == lasts).all():
            fitting.append(step)
    if not fitting or not (are_totals or "period" in title):
        return None
    return fitting[-1] if len(distinct) > 2 else "month"


def _calendar_bounds(days: Floats, step: Step) -> tuple[Floats, Floats]:
    """The first and the last day of the month, quarter or year in which each day lies."""
    months = np.nan_to_num(days).astype("datetime64[D]").astype("datetime64[M]")
    starts = months - months.astype(int) % _MONTHS_IN[step]
    firsts, nexts = (
        np.where(np.isnan(days), np.nan, own.astype("datetime64[D]").astype(int))
        for own in (starts, starts + _MONTHS_IN[step])
    )
    return firsts, nexts - 1


def _refuse_lane_totals(table: Table) -> None:
    """Raise InputError if each pair has one row with many loads, since one date cannot tell their period."""
    if "loads" not in table.roles:
        return
    loads = table.readable_numbers(table.roles["loads"])
    if (loads > MOST_LOADS_A_DAY).sum() > len(loads) / 2 and table.has_row_per_pair:
        title = table.header[table.roles["date"]]
        raise InputError(
            f"{table.name} has one row for each pair, with more loads than are usual in a day, so {title} "
            "may not tell when they were picked up. If it does, set "
            f"{pasted({'columns.date': title})}."
        )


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
    if any(((own.days < cut) & (cut <= own.last_days)).any() for own in dates for cut in (first, end)):
        tables[0].messages.note(
            "The period starts or ends within the days of a total, which cannot be split. Each total that "
            "starts in the period counts whole, and the others are left out."
        )
    for table, rows in zip(tables, kept, strict=True):
        table.leave_out(~rows, "outside the period")
    return [own.only(rows) for own, rows in zip(dates, kept, strict=True)]
