"""Decides what one load is: a row, or 1 in a column or in several. In doubt, it asks."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mzd.errors import counted, listing
from mzd.instances.tables.messages import Settings
from mzd.instances.tables.roles import (
    AMOUNTS,
    ENDS,
    PERIOD,
    TRUCKLOADS,
    is_in_thousands,
    plain,
    ranked,
    words,
)
from mzd.instances.tables.rows.filters import filter_key
from mzd.instances.tables.rows.shipments import shipment_columns
from mzd.instances.tables.table import ONE_TABLE, Table
from mzd.instances.tables.values import dates, samples

_OTHER_UNIT = re.compile(
    r"lbs?|pounds|kgs?|kilos?|(kilo)?grams?|t|tons?|tonnes?|cwt|cu|cube|cubic\w*|cuft|cbm|ft3?|m3|gal\w*|l|"
    r"lit(re|er)s?|pallets?|plts?|pal|skids?|cases?|cs|cartons?|ctns?|box(es)?|bags?|pieces?|pcs?|ea|each|"
    r"bushels?|bbl|barrels?|usd|eur|gbp"
)
_TRUCK_UNIT = re.compile(r"(truck)?loads?|trucks?|trailers?|f?tl|trips?|shipments?|containers?")
_NOT_A_QUANTITY = re.compile(
    r"^$|^unnamed|^index$|^row$|^shipment$|^order$|id$|no$|number$|ref$|date$|year$|miles$|distance$"
)
# In a table with one row for each shipment, these measure what is on the truck.
_CARGO_AMOUNTS = {"volume", "quantity", "qty", "load"}
_ABOUT_ONE_SHIPMENT = {
    *("weight", "wt", "gross", "len", "length", "rate", "price", "revenue", "charge", "cost"),
    *("lbs", "kg", "truck", "tractor", "trailer", "driver"),
}
# A column is unlikely to count trucks if its median is above these limits: for one day, and for any period.
MOST_LOADS_A_DAY, _MOST_A_ROW = 10, 2000
# A shipment that weighs less than this is no truckload, and a truckload weighs about that, by the unit.
_WEIGHTS = {"kg": (150, 20_000), "kgs": (150, 20_000), "lb": (330, 44_000), "lbs": (330, 44_000)}
_COUNT_ROWS: tuple[Settings, str] = {"count_rows": True}, "if each row is one load"


def settle_quantity(table: Table, typed: str | list[str] | None, is_scaled: bool) -> None:
    """Settle the role `loads`, without which each row counts as one.

    `typed` are the titles that the user gave. If the quantities are scaled, they need not be truckloads.
    """
    if isinstance(typed, list):
        _add_up(table, [table.column_called(name, "loads") for name in typed])
    elif typed is None:
        if (column := table.roles.get("loads")) is not None and _measures_cargo(table, column):
            del table.roles["loads"]
        if "loads" in table.roles:
            _check_guess(table, table.roles["loads"], is_scaled)
            _ask_about_further_loads(table)
            _point_out_kinds_of_rows(table)
        elif not _add_up_periods(table, is_scaled):
            _count_rows(table, is_scaled)
    if "loads" in table.roles:
        _ask_for_one_unit(table)
        table.compare_totals(table.roles["loads"])


def set_quantity_aside(table: Table, is_confirmed: bool, column_of_ids: str | None) -> None:
    """Count rows or ids in place of the column of loads. Ask first if that would lose loads unawares."""
    if (column := table.roles.pop("loads", None)) is None or _measures_cargo(table, column):
        return
    title, values = table.header[column], table.readable_numbers(column)
    says_loads = set(words(title)) & TRUCKLOADS or any(map(PERIOD.fullmatch, words(title)))
    if says_loads and not is_confirmed and (values > 1).any():
        unset = {"count_distinct": None} if column_of_ids else {}
        table.messages.ask(
            f"{table.name}: counting each {column_of_ids or 'shipment'} once would leave out the "
            f"{counted(np.nansum(values), 'load')} of the column {title}.",
            (unset | table.naming("loads", column), "if that column counts truckloads"),
            (_COUNT_ROWS[0], "if each id is one load all the same"),
        )
    elif "loads" in plain(title):
        table.messages.note(f"{table.name}: rows or ids were counted, and not the column {title}.")


def _measures_cargo(table: Table, column: int) -> bool:
    """Whether a column has another unit in its title, or is an amount in a table of single shipments."""
    own = set(words(title := table.header[column]))
    if "loads" in plain(title):
        return False
    ids = (table.rows[at] for at in _ids_of_shipments(table))
    is_of_one = own & _CARGO_AMOUNTS and len(table.rows) > 1 and any(cells.is_unique for cells in ids)
    return bool(is_of_one and not any(map(PERIOD.fullmatch, own))) or any(map(_OTHER_UNIT.fullmatch, own))


def _ids_of_shipments(table: Table) -> list[int]:
    """A route's id may name a lane."""
    return [
        column for column in shipment_columns(table) if not plain(table.header[column]).startswith("route")
    ]


def _describes_shipments(table: Table) -> bool:
    """Whether the rows have the ids or the dates of single shipments. Totals by lane have neither."""
    column = table.roles.get("date")
    is_dated = column is not None and not {"week", "month", "period"} & set(words(table.header[column]))
    return is_dated or bool(_ids_of_shipments(table))


def _ask(table: Table, text: str, counts: Sequence[Settings], rows_are_likelier: bool) -> None:
    """Ask what one load is. `counts` are the settings for the columns that may hold the quantity."""
    choices = [(settings, "if that counts truckloads") for settings in counts]
    choices.insert(1, ({**counts[0], "load_scale": 0.05}, "if it must be converted, here at 20 a truck"))
    choices.insert(0 if rows_are_likelier else 2, _COUNT_ROWS)
    table.messages.ask(text, *choices)


def _check_guess(table: Table, column: int, is_scaled: bool) -> None:
    """Ask if the column that was taken to count truckloads may count something else."""
    title, as_it_is = table.header[column], table.naming("loads", column)
    if not is_scaled and is_in_thousands(title):
        choices = ({"load_scale": 1000}, "if it is"), (as_it_is, "if it is not")
        table.messages.ask(f"{table.name}: the column {title} may be in thousands.", *choices)
    elif "loads" not in plain(title):
        if not is_scaled and not set(words(title)) & TRUCKLOADS and (doubt := _doubt_about(table, column)):
            text = f"{table.name}: the column {title} may not count truckloads, since {doubt}."
            _ask(table, text, [as_it_is], _describes_shipments(table))
        table.messages.note(
            f"{table.name}: the column {title} was taken for the number of truckloads. If it is not, "
            "set instance.columns.loads or instance.count_rows=true."
        )


def _doubt_about(table: Table, column: int) -> str:
    """A reason to doubt that the column counts trucks, or "" if there is none."""
    if (beside := _unit_column(table, column)) is not None:
        units = {text: plain(text) for text in table.texts(beside)}
        if all(map(_TRUCK_UNIT.fullmatch, units.values())):
            return ""
        if others := [text for text, unit in units.items() if _OTHER_UNIT.fullmatch(unit) or "unit" in unit]:
            return f"{table.header[beside]} gives its unit as {others[0]}"
    own, values = set(words(table.header[column])), table.readable_numbers(column)
    if not own & _CARGO_AMOUNTS or not (values := values[values > 0]).size or any(map(PERIOD.fullmatch, own)):
        return ""
    if (usual := np.median(values)) > _MOST_A_ROW:
        return f"a usual row has {usual:,.6g}"
    titles = (table.header[at] for at in table.unused_numeric_columns())
    cargo = [
        title
        for title in titles
        if any(word in ("weight", "wt") or _OTHER_UNIT.fullmatch(word) for word in words(title))
        if not {"usd", "eur", "gbp", "avg", "average", "mean", "per"} & set(words(title))
    ]
    is_odd = bool((values % 1).any())
    if _describes_shipments(table) and (is_odd or usual > MOST_LOADS_A_DAY or cargo):
        return "the rows look like single shipments"
    return f"{cargo[0]} beside it measures cargo" if cargo and (is_odd or "volume" not in own) else ""


def _count_rows(table: Table, is_scaled: bool) -> None:
    """Let each row count as one load. Ask if the rows weigh too little, or may be the totals of pairs."""
    others = [
        column
        for column in table.unused_numeric_columns()
        if not _NOT_A_QUANTITY.search(plain(table.header[column]))
        if not samples.holds_serial_numbers(table.texts(column))
    ]
    titles = {column: set(words(table.header[column])) for column in others}
    others.sort(key=lambda column: not titles[column] & (TRUCKLOADS | AMOUNTS))
    for column in () if is_scaled else others:
        for least, full in (_WEIGHTS[unit] for unit in sorted(titles[column] & _WEIGHTS.keys())):
            weights = table.readable_numbers(column)
            if "per" not in titles[column] and np.median([*weights[weights > 0], least]) < least:
                table.messages.ask(
                    f"{table.name}: by {table.header[column]}, a usual row is a parcel and no truckload.",
                    (
                        table.naming("loads", column) | {"load_scale": round(1 / full, 8)},
                        f"at {full:,} a truck",
                    ),
                    _COUNT_ROWS,
                )
                return
    is_filtered = any("filter" in reason for reason in table.left_out) and _describes_shipments(table)
    has_totals = others and titles[others[0]] & TRUCKLOADS and not _describes_shipments(table)
    if has_totals or (others and table.has_row_per_pair and not is_filtered):
        are_single = _describes_shipments(table) or all(own & _ABOUT_ONE_SHIPMENT for own in titles.values())
        counts = [table.naming("loads", column) for column in others]
        if others[1:] and not any(own & _ABOUT_ONE_SHIPMENT for own in titles.values()):
            counts.insert(1, {"columns.loads": [table.header[column] for column in others]})
        _ask(table, f"{table.name} has no column for loads.", counts, are_single)
    names = listing(table.header[column] for column in others)
    hint = f" If another column ({names}) holds the quantity, set instance.columns.loads." if others else ""
    table.messages.note(
        f"{table.name} has no column for loads, so each of its {counted(len(table.rows), 'row')} "
        f"counts as one.{hint}"
    )


def _add_up_periods(table: Table, is_scaled: bool) -> bool:
    """Add up columns such as Jan to Dec as the loads, or ask. Returns whether the table has such columns."""
    groups: dict[str, list[int]] = {}
    for column, title in enumerate(table.header[: table.n_own_columns]):
        if column not in table.roles.values() and dates.names_period(title):
            groups.setdefault(dates.words_beside_period(title), []).append(column)
    counting = [
        own for rest, own in groups.items() if len(own) > 1 and (not rest or set(rest.split()) & TRUCKLOADS)
    ]
    if len(group := next(iter(counting), None) or max(groups.values(), key=len, default=[])) < 2:
        return False
    # A second column of one title, and quarters beside months, would count twice.
    firsts = [column for column in group if table.header.index(table.header[column]) == column]
    quarters = [column for column in firsts if re.search(r"(?i)\b(q|qtr|quarter) ?\d", table.header[column])]
    columns = max([column for column in firsts if column not in quarters], quarters, key=len)
    titles = [table.header[column] for column in columns]
    is_named, span = bool(dates.words_beside_period(titles[0])), f"columns {titles[0]} to {titles[-1]}"
    rivals = [own for own in groups.values() if not is_named or own in counting or own == group]
    others = [table.header[column] for own in rivals for column in own if column not in columns]
    doubt = f"the table also has {listing(others)}" if others else _contradicting_total(table, columns)
    if counting and not doubt and (is_named or _hold_counts(table, columns, is_scaled)):
        _add_up(table, columns)
        table.messages.note(
            f"{table.name}: the {span} were added up as truckloads. If they hold something else, set "
            "instance.columns.loads or instance.count_rows=true."
        )
        _point_out_kinds_of_rows(table)
    else:
        doubt = doubt or "some or all rows may hold something else. instance.filter can keep the others"
        text = f"{table.name} has no column for loads. The {span} may hold them, but {doubt}."
        _ask(table, text, [{"columns.loads": titles}], False)
    return True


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
    texts = [text for column in columns for text in table.texts(column) if text != "-"]
    # Prices and weights are larger, or have decimals.
    if not all(map(str.isdecimal, texts)) or np.median([0, *map(float, texts)]) > _MOST_A_ROW / 10:
        return False
    beside = (column for column in range(table.n_own_columns) if column not in table.end_columns)
    has_unit = _unit_column(table, columns[0]) is not None or any(
        text in ("revenue", "weight", "cost", "miles") or (len(text) > 3 and _OTHER_UNIT.fullmatch(text))
        for column in beside
        for text in map(plain, table.texts(column))
    )
    return is_scaled or not has_unit


def _ask_about_further_loads(table: Table) -> None:
    """Ask if columns that are not read hold a second table of loads, or the loads of the way back."""
    ranks = ranked(table.header[: table.n_own_columns], (*ENDS, "loads"), {})
    columns = {role: sorted(at for rank in own for at in rank) for role, own in ranks.items()}
    confirming, further = table.naming("loads", table.roles["loads"]), []
    if len(columns) == 3 and min(own[-1] for own in columns.values()) > max(
        own[0] for own in columns.values()
    ):
        further = columns["loads"][-1:]
        for role, own in columns.items():
            confirming |= table.naming(role, own[0])
    for column in table.unused_numeric_columns():
        nouns = set(words(table.header[column])) - TRUCKLOADS - AMOUNTS
        further += [column] if nouns and nouns <= {"return", "backhaul", "backhauls", "reverse"} else []
    if further:
        text = f"{table.name}: {table.header[further[0]]} may hold the loads of a second table. {ONE_TABLE}"
        table.messages.ask(text, (confirming, "to read the first alone"))


def _point_out_kinds_of_rows(table: Table) -> None:
    """Add a note if a column of text tells apart the rows of one pair, as Actual and Budget do.

    Ask instead if they seem to count the same loads: most rows repeat a number, or one adds up the others.
    """
    if _describes_shipments(table) or "date" in table.roles or table.has_row_per_pair:
        return
    pairs = table.rows.groupby(table.end_columns).ngroup()
    for column in sorted(
        set(range(table.n_own_columns)) - {*table.roles.values(), *table.unused_numeric_columns()}
    ):
        if table.rows[column].groupby(pairs).nunique().max() > 1:
            break
    else:
        return
    title, kinds = table.header[column], list(filter(None, table.text(column).unique()))
    finding = f"{table.name}: the rows of a pair were added up, whatever their {title} ({listing(kinds, 3)})."
    loads = pd.Series(table.readable_numbers(table.roles["loads"]), pairs.index).groupby(pairs)
    most, count = loads.max(), loads.size()
    is_doubled = ((count > 1) & (most > 1) & (most == loads.min())) | (
        (count > 2) & (2 * most == loads.sum())
    )
    if 2 * count[is_doubled].sum() > len(pairs) and not any(map(dates.names_period, kinds)):
        choices: list[tuple[Settings, str]] = [({filter_key(title): kind}, "") for kind in kinds[:6]]
        adding = table.naming("loads", table.roles["loads"]), "to add them up"
        table.messages.ask(f"{finding} They may count the same loads.", *choices, adding)
    else:
        table.messages.note(f"{finding} instance.{filter_key(title)} can keep some.")


def _add_up(table: Table, columns: list[int]) -> None:
    """Take the sum of these columns as the loads of each row."""
    if len(set(columns)) < len(columns):
        table.messages.fault(f"{table.name}: instance.columns.loads names a column twice.")
    sums = np.sum([table.numbers(column, blank=0) for column in columns], axis=0)
    table.add_numbers("loads", np.nan_to_num(sums).clip(0), columns)


def _unit_column(table: Table, column: int) -> int | None:
    """The column that gives the unit of a quantity, with a title such as Unit, UOM or Volume Unit."""
    own = re.compile(
        f"(?:{plain(table.header[column])}|qty|quantity|base|sales)(?:unit|units|uom|unitofmeasure)"
    )
    named = (at for at, other in enumerate(table.header) if own.fullmatch(plain(other)))
    return next(named, table.roles.get("unit"))


def _ask_for_one_unit(table: Table) -> None:
    """Ask if the quantities are in several units. A column Unit that has none of cargo may number trucks."""
    if (column := _unit_column(table, table.roles["loads"])) is None:
        return
    units = {plain(text).removesuffix("s"): text for text in table.text(column).unique().tolist() if text}
    if len(units) > 1 and any(map(_OTHER_UNIT.fullmatch, map(plain, units.values()))):
        title, named = table.header[column], table.naming("loads", table.roles["loads"])
        table.messages.ask(
            f"{table.name}: the column {title} has the units {listing(units.values())}, which cannot be "
            "added up.",
            *(
                ({filter_key(title): unit} | named, "and load_scale, to convert it")
                for unit in units.values()
            ),
            _COUNT_ROWS,
        )
