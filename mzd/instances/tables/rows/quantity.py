"""Decides which columns of a table of loads, if any, count its truckloads."""

import re
import shlex

import numpy as np

from mzd.errors import counted, listing
from mzd.instances.tables.roles import plain, words
from mzd.instances.tables.rows.shipments import shipment_columns
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import dates, samples

_NOT_A_QUANTITY = re.compile(
    r"^$|^unnamed|^index$|^row$|^shipment$|^order$|id$|no$|number$|ref$|date$|year$|miles$|distance$"
)
_TRUCKLOADS = {"loads", "truckloads", "truckload", "shipments", "trips", "moves", "trucks"}
_AMOUNTS = {"volume", "vol", "demand", "flow", "quantity", "qty", "count", "frequency", "load", "shipment"}
# In a table with one row for each shipment, these measure what is on the truck.
_CARGO_AMOUNTS = {"volume", "quantity", "qty", "load"}
_PERIOD = re.compile(
    r"annual\w*|(year|quarter|month|week)(ly)?|daily|day|yr|wk|mo|ytd|(fy)?(20)?\d\d|est|estimated|forecast\w*|"
    r"projected|expected|historical|awarded|lane"
)
_FILLERS = {"total", "per", "a", "of", "no", "number", "num", "avg", "average", "ftl", "tl", "truck", "last"}
_OTHER_UNIT = re.compile(
    r"lbs?|pounds|kgs?|kilos?|(kilo)?grams?|t|tons?|tonnes?|cwt|cu|cube|cubic\w*|cuft|cbm|ft3?|m3|gal\w*|l|"
    r"lit(re|er)s?|pallets?|plts?|pal|skids?|cases?|cs|cartons?|ctns?|box(es)?|bags?|pieces?|pcs?|ea|each|"
    r"bushels?|bbl|barrels?|usd|eur|gbp"
)
_TRUCK_UNIT = re.compile(r"(truck)?loads?|trucks?|trailers?|f?tl|trips?|shipments?|containers?")
_ABOUT_ONE_SHIPMENT = {
    *("weight", "wt", "gross", "len", "length", "rate", "price", "revenue", "charge", "cost"),
    *("lbs", "kg", "truck", "tractor", "trailer", "driver"),
}
# A column is unlikely to count trucks if its median is above these limits: for one day, and for any period.
MOST_LOADS_A_DAY, _MOST_A_ROW = 10, 2000
_YES = "true|y|yes|1|x"
_COUNT_ROWS = "instance.count_rows=true if each row is one load"


def settle_quantity(table: Table, typed: str | list[str] | None, is_scaled: bool) -> None:
    """Choose the column that counts the loads, or let each row count as one. In doubt, record a fault.

    `typed` are the titles that the user gave. If the quantities are scaled, they need not be truckloads.
    """
    if isinstance(typed, list):
        _add_up(table, [table.column_called(name, "loads") for name in typed])
    elif typed is None:
        _choose_by_title(table)
        if "loads" not in table.roles and not _add_up_periods(table, is_scaled):
            _count_rows(table)
        elif "loads" in table.roles:
            _check_guess(table, is_scaled)
    if "loads" in table.roles:
        _refuse_mixed_units(table)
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
        if is_label or is_cargo or any(map(_OTHER_UNIT.fullmatch, own)):
            del table.roles["loads"]
    if "loads" not in table.roles:
        columns = [column for column in _numeric_columns(table) if _counts_loads(table.header[column])]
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
    is_sure = bool(nouns & _TRUCKLOADS) or {"shipment", "count"} <= nouns
    return nouns <= _TRUCKLOADS | _AMOUNTS and (is_sure or bool(periods and nouns - {"load", "shipment"}))


def _check_guess(table: Table, is_scaled: bool) -> None:
    """Record a fault if the column that was guessed to count truckloads may count something else."""
    column = table.roles["loads"]
    title = table.header[column]
    if not is_scaled and re.search(r"(?i)\b'?000'?s?\b|thousand|\(k\)", title):
        table.messages.fault(
            f"{table.name}: the column {title} may be in thousands. Set instance.load_scale=1000 if it is, "
            f"or else {_loads_setting(title)}."
        )
    if "loads" in plain(title) or column >= table.n_own_columns:
        return
    if not is_scaled and not set(words(title)) & _TRUCKLOADS and (doubt := _doubt_about(table, column)):
        choices = [
            _COUNT_ROWS,
            f"{_loads_setting(title)} if it counts truckloads",
            "that and instance.load_scale if it must be converted, such as 0.05 for 20 a truck",
        ]
        if not _describes_shipments(table):
            choices = [choices[2].replace("that", _loads_setting(title), 1), *choices[:2]]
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
    if (beside := _unit_column(table, column)) is not None:
        units = {text: plain(text) for text in samples.filled(table.sample[beside])}
        if all(map(_TRUCK_UNIT.fullmatch, units.values())):
            return ""
        if others := [text for text, unit in units.items() if _OTHER_UNIT.fullmatch(unit) or "unit" in unit]:
            return f"{table.header[beside]} gives its unit as {others[0]}"
    own, values = set(words(table.header[column])), table.readable_numbers(column)
    values = values[values > 0]
    if not own & _CARGO_AMOUNTS or not values.size:
        return ""
    if (usual := np.median(values)) > _MOST_A_ROW and not any(map(_PERIOD.fullmatch, own)):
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


def _unit_column(table: Table, column: int) -> int | None:
    """The column that gives the unit of a quantity, with a title such as Unit, UOM or Volume Unit."""
    title = plain(table.header[column])
    own = re.compile(f"(?:{title}|qty|quantity|base|sales)(?:unit|units|uom|unitofmeasure)")
    named = (at for at, other in enumerate(table.header) if own.fullmatch(plain(other)))
    return next(named, table.roles.get("unit"))


def _cargo_titles(table: Table) -> list[str]:
    """The titles of the unused numeric columns that measure cargo, such as Weight or Pallets."""
    return [
        table.header[column]
        for column in _numeric_columns(table)
        if any(
            word in ("weight", "wt") or _OTHER_UNIT.fullmatch(word) for word in words(table.header[column])
        )
        if not {"usd", "eur", "gbp"} & set(words(table.header[column]))
    ]


def _describes_shipments(table: Table) -> bool:
    """Whether the rows have the ids or the dates of single shipments. Totals by lane have neither."""
    if any(not plain(table.header[column]).startswith("route") for column in shipment_columns(table)):
        return True
    column = table.roles.get("date")
    return column is not None and not {"week", "month", "period"} & set(words(table.header[column]))


def _numeric_columns(table: Table) -> list[int]:
    return [
        column
        for column in range(table.n_own_columns)
        if not table.is_used(column)
        if any(map(samples.is_number, samples.filled(table.sample[column])[:5]))
    ]


def _add_up_periods(table: Table, is_scaled: bool) -> bool:
    """Add up columns such as Jan to Dec as the loads. Returns whether the table has such columns.

    If they may not be the truckloads, record a fault that says how to add them up instead.
    """
    groups: dict[str, list[int]] = {}
    for column in range(table.n_own_columns):
        if column not in table.roles.values() and dates.names_period(title := table.header[column]):
            groups.setdefault(dates.words_beside_period(title), []).append(column)
    counting = [
        own for rest, own in groups.items() if len(own) > 1 and (not rest or set(rest.split()) & _TRUCKLOADS)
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
        _add_up(table, columns)
        table.messages.note(
            f"{table.name}: the columns {titles[0]} to {titles[-1]} were added up as truckloads. If they "
            "hold something else, set instance.columns.loads or instance.count_rows=true."
        )
        _mention_kinds_of_rows(table)
    else:
        setting = _loads_setting(f"[{','.join(titles)}]")
        reason = f" The columns {titles[0]} to {titles[-1]} may hold them, but {doubt}." if doubt else ""
        table.messages.fault(
            f"{table.name} has no column for loads.{reason} Set {setting} to "
            "add those up, with instance.load_scale if they are not truckloads, and instance.filter if some "
            f"rows hold something else; or {_COUNT_ROWS}."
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
    for column in (at for at in _numeric_columns(table) if plain(table.header[at]) in ("total", "sum")):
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
    if not all(map(str.isdecimal, texts)) or np.median([0, *map(int, texts)]) > _MOST_A_ROW / 10:
        return False
    has_unit = _unit_column(table, columns[0]) is not None or any(
        plain(text) in ("revenue", "weight", "cost", "miles")
        or (len(text) > 3 and _OTHER_UNIT.fullmatch(plain(text)))
        for column in range(table.n_own_columns)
        if column not in table.end_columns
        for text in samples.filled(table.sample[column])
    )
    return is_scaled or not has_unit


def _mention_kinds_of_rows(table: Table) -> None:
    """Add a note if a column of text tells apart the rows of one pair, as Actual and Budget do."""
    n_pairs = len(table.rows.drop_duplicates(table.end_columns))
    for column in sorted(set(range(table.n_own_columns)) - {*table.roles.values(), *_numeric_columns(table)}):
        if len(table.rows.drop_duplicates([*table.end_columns, column])) > n_pairs:
            title, kinds = table.header[column], listing(filter(None, table.text(column).unique()), 3)
            table.messages.note(
                f"{table.name}: the rows of a pair were added up, whatever their {title} ({kinds}). "
                f"{_filter_key(title)} can keep some."
            )
            return


def _add_up(table: Table, columns: list[int]) -> None:
    if len(set(columns)) < len(columns):
        table.messages.fault(f"{table.name}: instance.columns.loads names a column twice.")
    sums = np.sum([table.numbers(column, blank=0) for column in columns], axis=0)
    table.add_numbers("loads", np.nan_to_num(sums).clip(0), columns)


def _count_rows(table: Table) -> None:
    """Note that each row counts as one load.

    It is a fault if each pair has only one row and some column could be its quantity.
    """
    others = [
        table.header[column]
        for column in _numeric_columns(table)
        if not _NOT_A_QUANTITY.search(plain(table.header[column]))
        if not samples.holds_serial_numbers(samples.filled(table.sample[column]))
    ]
    others.sort(key=lambda title: not set(words(title)) & (_TRUCKLOADS | _AMOUNTS))
    if others and table.has_row_per_pair:
        more = f", or another of {listing(others[1:], 15)}," if others[1:] else ""
        choices = [
            f"{_loads_setting(others[0])}{more} if it counts them, with instance.load_scale if it must be "
            "converted",
            _COUNT_ROWS,
        ]
        if _describes_shipments(table) or all(set(words(title)) & _ABOUT_ONE_SHIPMENT for title in others):
            choices.reverse()
        table.messages.fault(f"{table.name} has no column for loads. Set {'; or '.join(choices)}.")
    hint = f" If one of {listing(others)} holds the quantity, set instance.columns.loads." if others else ""
    table.messages.note(
        f"{table.name} has no column for loads, so each of its {counted(len(table.rows), 'row')} "
        f"counts as one.{hint}"
    )


def _loads_setting(title: str) -> str:
    """The setting that chooses this column for the loads, quoted for a shell."""
    return shlex.quote(f"instance.columns.loads={title}")


def _filter_key(title: str) -> str:
    return f"instance.filter.{re.sub(r'[^A-Za-z0-9_]', '', title)}"


def _refuse_mixed_units(table: Table) -> None:
    """Record a fault if the quantities are in several units.

    A column called Unit in which no value is a unit of cargo is accepted, since it may number the trucks.
    """
    if (column := _unit_column(table, table.roles["loads"])) is None:
        return
    units = {plain(text).removesuffix("s"): text for text in table.text(column).unique().tolist() if text}
    if len(units) > 1 and any(map(_OTHER_UNIT.fullmatch, map(plain, units.values()))):
        title = table.header[column]
        table.messages.fault(
            f"{table.name}: the column {title} has the units {listing(units.values())}, which cannot be "
            "added up. Keep one, as in "
            f"{shlex.quote(f'instance.filter.{plain(title)}={next(iter(units.values()))}')}, or set "
            f"{_COUNT_ROWS}."
        )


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
                    f"{_filter_key(title)} can keep the others."
                )
