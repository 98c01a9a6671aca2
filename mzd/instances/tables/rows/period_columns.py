"""Adds up columns that each hold the loads of one period, such as Jan to Dec."""

import re

import numpy as np

from mzd.errors import listing
from mzd.instances.tables.roles import plain
from mzd.instances.tables.rows.filters import filter_key
from mzd.instances.tables.rows.units import (
    COUNT_ROWS,
    MOST_A_ROW,
    OTHER_UNIT,
    TRUCKLOADS,
    loads_setting,
    unit_column,
)
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import dates, samples


def add_up_periods(table: Table, is_scaled: bool) -> bool:
    """Add up columns such as Jan to Dec as the loads. Returns whether the table has such columns.

    If they may not be the truckloads, record a fault that says how to add them up instead.
    """
    groups: dict[str, list[int]] = {}
    for column in range(table.n_own_columns):
        if column not in table.roles.values() and dates.names_period(title := table.header[column]):
            groups.setdefault(dates.words_beside_period(title), []).append(column)
    counting = [
        own for rest, own in groups.items() if len(own) > 1 and (not rest or set(rest.split()) & TRUCKLOADS)
    ]
    group = next(iter(counting), None) or max(groups.values(), key=len, default=[])
    if len(group) < 2:
        return False
    columns = _shortest_periods(table, group)
    titles = [table.header[column] for column in columns]
    is_named = bool(dates.words_beside_period(titles[0]))
    rivals = [own for own in groups.values() if not is_named or own in counting or own == group]
    others = [table.header[column] for own in rivals for column in own if column not in columns]
    doubt = f"the table also has {listing(others)}" if others else _contradicting_total(table, columns)
    if counting and not doubt and (is_named or _hold_counts(table, columns, is_scaled)):
        add_up(table, columns)
        table.messages.note(
            f"{table.name}: the columns {titles[0]} to {titles[-1]} were added up as truckloads. If they "
            "hold something else, set instance.columns.loads or instance.count_rows=true."
        )
        _mention_kinds_of_rows(table)
    else:
        setting = loads_setting(f"[{','.join(titles)}]")
        reason = f" The columns {titles[0]} to {titles[-1]} may hold them, but {doubt}." if doubt else ""
        table.messages.fault(
            f"{table.name} has no column for loads.{reason} Set {setting} to "
            "add those up, with instance.load_scale if they are not truckloads, and instance.filter if some "
            f"rows hold something else; or {COUNT_ROWS}."
        )
    return True


def _shortest_periods(table: Table, columns: list[int]) -> list[int]:
    """The first column of each title, without the quarters beside months, which would count twice."""
    columns = [column for column in columns if table.header.index(table.header[column]) == column]
    quarters = [column for column in columns if re.search(r"(?i)\b(q|qtr|quarter) ?\d", table.header[column])]
    return max([column for column in columns if column not in quarters], quarters, key=len)


def _contradicting_total(table: Table, columns: list[int]) -> str:
    """Words on the first row whose column Total differs from the sum of these columns, or "" if none does."""
    sums = np.nansum([table.readable_numbers(column) for column in columns], axis=0)
    for column in (
        at for at in table.unused_numeric_columns() if plain(table.header[at]) in ("total", "sum")
    ):
        totals = table.readable_numbers(column)
        if (wrong := np.flatnonzero(~np.isnan(totals) & ~np.isclose(totals, sums, 0.005))).size:
            return (
                f"in row {table.rows.index[wrong[0]]} they add up to {sums[wrong[0]]:,.10g}, and "
                f"{table.header[column]} is {totals[wrong[0]]:,.10g}"
            )
    return ""


def _hold_counts(table: Table, columns: list[int], is_scaled: bool) -> bool:
    """Whether the columns have small whole numbers, with no sign in the table that they are not counts."""
    texts = [text for column in columns for text in samples.filled(table.sample[column]) if text != "-"]
    # Prices and weights are larger, or have decimals.
    if not all(map(str.isdecimal, texts)) or np.median([0, *map(int, texts)]) > MOST_A_ROW / 10:
        return False
    has_unit = unit_column(table, columns[0]) is not None or any(
        plain(text) in ("revenue", "weight", "cost", "miles")
        or (len(text) > 3 and OTHER_UNIT.fullmatch(plain(text)))
        for column in range(table.n_own_columns)
        if column not in table.end_columns
        for text in samples.filled(table.sample[column])
    )
    return is_scaled or not has_unit


def _mention_kinds_of_rows(table: Table) -> None:
    """Add a note if a column of text tells apart the rows of one pair, as Actual and Budget do."""
    n_pairs = len(table.rows.drop_duplicates(table.end_columns))
    for column in sorted(
        set(range(table.n_own_columns)) - {*table.roles.values(), *table.unused_numeric_columns()}
    ):
        if len(table.rows.drop_duplicates([*table.end_columns, column])) > n_pairs:
            title, kinds = table.header[column], listing(filter(None, table.text(column).unique()), 3)
            table.messages.note(
                f"{table.name}: the rows of a pair were added up, whatever their {title} ({kinds}). "
                f"{filter_key(title)} can keep some."
            )
            return


def add_up(table: Table, columns: list[int]) -> None:
    """Take the sum of these columns as the loads of each row."""
    if len(set(columns)) < len(columns):
        table.messages.fault(f"{table.name}: instance.columns.loads names a column twice.")
    sums = np.sum([table.numbers(column, blank=0) for column in columns], axis=0)
    table.add_numbers("loads", np.nan_to_num(sums).clip(0), columns)
