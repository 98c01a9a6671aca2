"""Tells truckloads from other units, such as pallets, and words the settings that choose between them."""

import re
import shlex

from mzd.errors import listing
from mzd.instances.tables.roles import plain
from mzd.instances.tables.rows.filters import filter_key
from mzd.instances.tables.table import Table

TRUCKLOADS = {"loads", "truckloads", "truckload", "shipments", "trips", "moves", "trucks"}
OTHER_UNIT = re.compile(
    r"lbs?|pounds|kgs?|kilos?|(kilo)?grams?|t|tons?|tonnes?|cwt|cu|cube|cubic\w*|cuft|cbm|ft3?|m3|gal\w*|l|"
    r"lit(re|er)s?|pallets?|plts?|pal|skids?|cases?|cs|cartons?|ctns?|box(es)?|bags?|pieces?|pcs?|ea|each|"
    r"bushels?|bbl|barrels?|usd|eur|gbp"
)
TRUCK_UNIT = re.compile(r"(truck)?loads?|trucks?|trailers?|f?tl|trips?|shipments?|containers?")
# A column is unlikely to count trucks if its median is above these limits: for one day, and for any period.
MOST_LOADS_A_DAY, MOST_A_ROW = 10, 2000
COUNT_ROWS = "instance.count_rows=true if each row is one load"


def loads_setting(title: str) -> str:
    """The setting that chooses this column for the loads, quoted for a shell."""
    return shlex.quote(f"instance.columns.loads={title}")


def unit_column(table: Table, column: int) -> int | None:
    """The column that gives the unit of a quantity, with a title such as Unit, UOM or Volume Unit."""
    title = plain(table.header[column])
    own = re.compile(f"(?:{title}|qty|quantity|base|sales)(?:unit|units|uom|unitofmeasure)")
    named = (at for at, other in enumerate(table.header) if own.fullmatch(plain(other)))
    return next(named, table.roles.get("unit"))


def refuse_mixed_units(table: Table) -> None:
    """Record a fault if the quantities are in several units.

    A column called Unit in which no value is a unit of cargo is accepted, since it may number the trucks.
    """
    if (column := unit_column(table, table.roles["loads"])) is None:
        return
    units = {plain(text).removesuffix("s"): text for text in table.text(column).unique().tolist() if text}
    if len(units) > 1 and any(map(OTHER_UNIT.fullmatch, map(plain, units.values()))):
        title = table.header[column]
        table.messages.fault(
            f"{table.name}: the column {title} has the units {listing(units.values())}, which cannot be "
            "added up. Keep one, as in "
            f"{shlex.quote(f'{filter_key(title)}={next(iter(units.values()))}')}, or set "
            f"{COUNT_ROWS}."
        )
