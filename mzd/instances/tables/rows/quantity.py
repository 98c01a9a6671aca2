"""Decides which columns of a table of loads, if any, count its truckloads."""

import re
import shlex

import numpy as np

from mzd.errors import counted, listing
from mzd.instances.tables.roles import ENDS, plain, words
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
_ABOUT_ONE_SHIPMENT = {"weight", "wt", "gross", "len", "length", "rate", "price", "revenue", "charge", "cost"}
# A column is unlikely to count trucks if its median is above these limits: for one day, and for any period.
_MOST_A_DAY, _MOST_A_ROW = 10, 2000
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
    if _describes_shipments(table) and (is_odd or usual > _MOST_A_DAY or cargo):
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
        if column not in table.roles.values()
        if any(map(samples.is_number, samples.filled(table.sample[column])[:5]))
    ]


def _add_up_periods(table: Table, is_scaled: bool) -> bool:
    """Add up columns such as Jan to Dec as the loads. Returns whether the table has such columns.

    If they may not be truckloads, record a fault that says how to add them up instead.
    """
    groups: dict[str, list[int]] = {}
    for column in range(table.n_own_columns):
        if column not in table.roles.values() and dates.names_period(title := table.header[column]):
            groups.setdefault(dates.words_beside_period(title), []).append(column)
    counting = [
        own for rest, own in groups.items() if len(own) > 1 and (not rest or set(rest.split()) & _TRUCKLOADS)
    ]
    columns = next(iter(counting), None) or max(groups.values(), key=len, default=[])
    if len(columns) < 2:
        return False
    # A quarter beside its months would count twice, so only the shortest periods count.
    kinds: dict[bool, list[int]] = {}
    for column in columns:
        kinds.setdefault(bool(re.search(r"(?i)\b(q|qtr|quarter) ?\d", table.header[column])), []).append(
            column
        )
    columns = max(kinds.values(), key=len)
    titles = [table.header[column] for column in columns]
    texts = [text for column in columns for text in samples.filled(table.sample[column]) if text != "-"]
    # Prices and weights are larger, or have decimals.
    are_counts = (
        all(text.isdecimal() for text in texts) and np.median([0, *map(int, texts)]) <= _MOST_A_ROW / 10
    )
    is_named = bool(dates.words_beside_period(titles[0]))
    has_unit = not is_scaled and any(
        plain(text) in ("revenue", "weight", "cost", "miles")
        or (len(text) > 3 and _OTHER_UNIT.fullmatch(plain(text)))
        for column in range(table.n_own_columns)
        if not any(role.startswith(ENDS) for role, at in table.roles.items() if at == column)
        for text in samples.filled(table.sample[column])
    )
    has_unit |= _unit_column(table, columns[0]) is not None and not is_scaled
    if len(counting) == 1 and len(kinds) == 1 and (is_named or (are_counts and not has_unit)):
        _add_up(table, columns)
        table.messages.note(
            f"{table.name}: the columns {titles[0]} to {titles[-1]} were added up as truckloads. If they "
            "hold something else, set instance.columns.loads or instance.count_rows=true."
        )
    else:
        table.messages.fault(
            f"{table.name} has no column for loads. Set {_loads_setting('[' + ','.join(titles) + ']')} to "
            "add those up, with instance.load_scale if they are not truckloads, and instance.filter if some "
            f"rows hold something else; or {_COUNT_ROWS}."
        )
    return True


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
    keys = [column for role, column in table.roles.items() if role.startswith(ENDS)]
    if others and not table.rows.duplicated(list(set(keys))).any():
        choices = [
            f"{_loads_setting(others[0])}, or another of {listing(others, 15)}, if it counts them",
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
        marks = {"cancelled": "true|y|yes|1|x"} if "cancel" in plain(title) else {}
        if not marks and re.search("status|type|move|direction|loaded", plain(title)):
            marks = {"cancelled": "cancell?ed|void(ed)?", "empty": "empty|deadhead|bobtail|reposition(ing)?"}
            if table.has_fixed_end:
                way = "inbound" if table.roles["origin"] >= table.n_own_columns else "outbound"
                marks[f"{way}, the other way round,"] = f"{way}|{way[:-5]}"
        counts = table.text(column).value_counts() if marks else {}
        for kind, pattern in marks.items():
            if count := sum(
                rows for text, rows in counts.items() if re.fullmatch(pattern, str(text), re.IGNORECASE)
            ):
                table.messages.note(
                    f"{table.name}: {counted(count, 'row')} marked as {kind} in {title} still count. "
                    f"instance.filter.{re.sub(r'[^A-Za-z0-9_]', '', title)} can keep the others."
                )
