"""Joins the rows of one shipment, such as its packages, legs or stops, into one load."""

import re

import numpy as np
import pandas as pd

from mzd.errors import InputError, counted, listing
from mzd.instances.tables.messages import pasted
from mzd.instances.tables.roles import plain
from mzd.instances.tables.rows.dates import UnclearOrderError, read_days
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples
from mzd.instances.tables.values.dates import Order
from mzd.network.arrays import Ints

# Titles of ids, with the likeliest to identify a truckload first. An order may fill several trucks, so it
# has its own pattern.
_LOAD_IDS = tuple(
    re.compile(f"(?:{words})(?:id|no|nr|num|number|ref|reference|key|uuid)")
    for words in ("load|trip|tour|route|manifest", "shipment|consignment")
)
_ORDER_ID = re.compile("(?:order|bol|pro|booking|invoice)(?:id|no|nr|num|number|ref)|bol|pro|reference")
_BARE_ID = re.compile("load|trip|tour|shipment")
_SEQUENCE = re.compile("(stop|leg)?(seq|sequence|index)(no|num|number)?|(stop|leg)(no|nr|num|number|order)?")
_STOP_TYPE = re.compile(
    r"(?i)p|d|pu|so|pick ?-?up|pick|(un)?load(ing)?|del(iver[ys]?)?|drop ?-?(off)?|origin|destination"
)
# If more than this share of the rows repeat an id, the repeats are not accidents.
_FEW_REPEATS = 0.05


def shipment_columns(table: Table) -> list[int]:
    """The columns that hold the ids of shipments, as the user or their titles say, the likeliest first."""
    return table.named_id_columns + [
        column
        for pattern in (*_LOAD_IDS, _ORDER_ID, _BARE_ID)
        for column, title in enumerate(table.header[: table.n_own_columns])
        if pattern.fullmatch(plain(title)) and (pattern is not _BARE_ID or column != table.roles.get("loads"))
    ]


def point_out_repeats(tables: list[Table], rows_are_loads: bool) -> None:
    """Add a note if rows repeat a shipment's id.

    Ask instead if many rows do, and it is only a guess that each row is one load.
    """
    columns = [(table, own[0]) for table in tables if (own := shipment_columns(table))]
    if not columns:
        return
    ids = pd.concat([table.text(column) for table, column in columns])
    repeated = ids[ids.duplicated()]
    repeated = repeated[~repeated.isin(list(filter(samples.is_placeholder, repeated.unique().tolist())))]
    if repeated.empty:
        return
    title, messages = columns[0][0].header[columns[0][1]], tables[0].messages
    finding = (
        f"{listing((table.name for table, _ in columns), 2)}: ids in the column {title} are repeated, such "
        f"as {repeated.iloc[0]!r}, so that {counted(len(ids), 'row')} may be "
        f"{counted(len(ids) - len(repeated), 'load')}."
    )
    # A route's id may name a lane, and one row in thousands may have been exported twice.
    is_doubtful = len(repeated) > _FEW_REPEATS * len(ids) and not re.match(
        "route|order|booking", plain(title)
    )
    setting = {"count_distinct": title}
    if any("loads" in table.roles for table in tables):
        messages.note(f"{finding.rpartition(', so that')[0]}. The loads of all their rows were added up.")
    elif is_doubtful and not rows_are_loads:
        messages.ask(
            finding, (setting, "to count each id once"), ({"count_rows": True}, "if each row is a load")
        )
    else:
        messages.note(f"{finding} Every row was counted. {pasted(setting)} counts each id once.")


def join_rows(table: Table, column: int, order: Order | None) -> str:
    """Join the rows that have the same id in the column: keep the first, with the destination of the last.

    Returns the name of what the rows were sorted by, for a message. `order` is the order of day, month and
    year.
    """
    ids = table.text(column)
    is_missing = ids.isin(
        [text for text in ids.drop_duplicates()[lambda own: own.str.len() < 8] if _is_missing(text)]
    )
    table.complain(
        is_missing.to_numpy(), column, lambda _: "the id is missing. Fill it in, or remove the row."
    )
    positions, basis = _order_of_rows(table, ids, order)
    table.rows = table.rows.iloc[positions]
    ids = table.text(column)
    is_first = ~ids.duplicated()
    last_rows = table.rows.index.to_series().groupby(ids, sort=False).last().to_numpy()
    lasts = table.rows.loc[last_rows]
    table.leave_out(~is_first, "a further row of a load")
    copies: dict[int, int] = {}
    for role, source in list(table.roles.items()):
        if role.startswith("destination"):
            if source not in copies:
                table.add_column(role, lasts[source].array, [source])
            table.roles[role] = copies.setdefault(source, table.roles[role])
    table.roles["shipment"], table.rows = column, table.rows.sort_index()
    return basis


def _is_missing(text: str) -> bool:
    return not text or (samples.is_placeholder(text) and not text.isdecimal())


def _order_of_rows(table: Table, ids: pd.Series, order: Order | None) -> tuple[Ints, str]:
    """The positions that put the rows of each shipment in order, and the name of what mainly decides that.

    The dates count if every row has one. The order of day and month is asked for only if it matters.
    """
    keys, basis = _keys_of_stops(table, ids)
    keys.append(pd.factorize(ids)[0])
    try:
        readings = [read_days(table, table.roles["date"], order)] if "date" in table.roles else []
    except UnclearOrderError as error:
        readings = [read_days(table, table.roles["date"], own) for own in error.orders]
        if len({np.lexsort([days, *keys]).tobytes() for days in readings}) > 1:
            raise InputError(f"The dates are needed to put the rows of a load in order. {error}") from None
    except InputError:
        readings = []
    if not readings or np.isnan(readings[0]).any():
        return np.lexsort(keys), basis or "the rows"
    return np.lexsort([readings[0], *keys]), basis or table.header[table.roles["date"]]


def _keys_of_stops(table: Table, ids: pd.Series) -> tuple[list[np.ndarray], str]:
    """The keys that sort each shipment's rows by the stops' numbers and types, and the main key's title.

    The main key comes last, as `np.lexsort` expects.
    """
    keys: list[np.ndarray] = []
    basis, is_settled = "", False
    for column, title in enumerate(table.header[: table.n_own_columns]):
        if (
            _SEQUENCE.fullmatch(plain(title))
            and not np.isnan(numbers := table.readable_numbers(column)).any()
        ):
            keys, basis, table.roles["order"] = [numbers], title, column
            is_settled = not pd.DataFrame({"id": ids, "number": numbers}).duplicated().any()
            break
    for column in () if is_settled else range(table.n_own_columns):
        # Pickups and deliveries may each be numbered from 1.
        if all(map(_STOP_TYPE.fullmatch, kinds := table.texts(column))) and len(set(kinds)) > 1:
            table.roles["stop_type"] = column
            is_pickup = table.text(column).str.match("(?i)p|load|orig|ship").to_numpy()
            return [*keys, ~is_pickup], table.header[column]
    return keys, basis


def count_distinct(tables: list[Table], name: str, order: Order | None) -> None:
    """Leave one row for each value of the named column, also where a value is in several tables."""
    seen: list[Table] = []
    n_rows = sum(len(table.rows) for table in tables)
    for table in tables:
        column = table.column_called(name, "count_distinct")
        if table.roles.get("shipment") != column:
            ends = table.rows[
                list({column, table.roles["origin"], table.roles["destination"]})
            ].drop_duplicates()
            if several := ends.loc[ends[column].duplicated(), column].nunique():
                table.messages.note(
                    f"{table.name}: for {counted(several, 'value')} of {name}, the rows have different "
                    "ends. Each load was taken to go from its first row's origin to its last row's "
                    "destination."
                )
            join_rows(table, column, order)
        table.roles["shipment"] = column
        for earlier in seen:
            _drop_repeats(table, earlier)
        seen.append(table)
    n_loads = sum(len(table.rows) for table in tables)
    tables[0].messages.note(
        f"count_distinct={name} made {counted(n_loads, 'load')} of {counted(n_rows, 'row')}."
    )


def _drop_repeats(table: Table, earlier: Table) -> None:
    """Leave out the loads whose ids an earlier table has. Other ends there, in one layout, are a fault."""
    column = table.roles["shipment"]
    is_repeat = table.text(column).isin(earlier.text(earlier.roles["shipment"])).to_numpy()
    if is_repeat.any() and (table.header, table.roles) == (earlier.header, earlier.roles):
        keys = [column, table.roles["origin"], table.roles["destination"]]
        own, others = (pd.MultiIndex.from_arrays(list(map(one.text, keys))) for one in (table, earlier))
        advice = f"has other ends in {earlier.name}. Put all rows of the load in one table, or remove some."
        table.complain(is_repeat & ~own.isin(others), column, lambda text: f"{text!r} {advice}")
    table.leave_out(is_repeat, "a load that an earlier table has")
