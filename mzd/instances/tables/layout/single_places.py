"""Handles tables whose rows name one place: lists of stops, and loads from or to one fixed place."""

import re
from collections.abc import Mapping

from mzd.errors import counted
from mzd.instances.tables.layout.date_column import holds_dates
from mzd.instances.tables.roles import PART_ROLES, hints_at, plain, ranked
from mzd.instances.tables.rows.shipments import join_rows, shipment_columns
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples
from mzd.instances.tables.values.dates import Order

_PLACE = re.compile("location|place|site|facility|address|stop|locationname|name")
_STOP_COLUMN = re.compile(r"(?:stop|drop|delivery|dest|destination)(\d+)(?:city|location|name)?")


def place_roles(table: Table) -> dict[str, int]:
    """The columns by role, such as city and state, in a table that has one place in each row.

    The column that names the place has the key "". The result is empty if there is no such column.
    """
    titles = [
        re.sub(r"(?i)^(stop|location|address|customer)[\W_]*(?=\w)", "", title) for title in table.header
    ]
    roles = {role: tiers[0][0] for role, tiers in ranked(titles, PART_ROLES, {}).items()}
    named = [
        column
        for column, title in enumerate(table.header)
        if _PLACE.fullmatch(plain(title)) and not _holds_numbers(table, column)
    ]
    naming = [roles.get("city"), *named, roles.get("zip"), roles.get("position"), roles.get("state")]
    main = next((column for column in naming if column is not None), None)
    return {} if main is None else roles | {"": main}


def take_as_end(table: Table, end: str, roles: dict[str, int]) -> None:
    """Let the columns of `place_roles` describe this end."""
    for role, column in roles.items():
        table.roles.setdefault(f"{end}_{role}" if role else end, column)


def fix_end(table: Table, end: str, place: str) -> None:
    """Give every row this origin or destination, in place of any that it has."""
    table.roles = {role: column for role, column in table.roles.items() if not role.startswith(end)}
    table.add_column(end, place, f"instance.{end}")
    table.has_fixed_end = True


def are_stops(table: Table) -> bool:
    """Whether each row is a stop, so that most shipments have several rows with one place each."""
    if not (place_roles(table) and (ids := shipment_columns(table))):
        return False
    return bool(table.rows[ids[0]].duplicated(keep=False).mean() > 0.5)


def join_stops(table: Table, order: Order | None) -> None:
    """Make each shipment one row, from its first stop to its last.

    The origin and the destination must both have been given the columns of the stop.
    """
    column = shipment_columns(table)[0]
    ids = table.text(column)
    table.complain(
        (~ids.duplicated(keep=False) & (ids != "")).to_numpy(),
        column,
        lambda text: f"{text!r} has only one stop. Add the other, or remove the row.",
    )
    if "date" not in table.roles and (dated := [at for at in table.rows if holds_dates(table, at)]):
        table.roles["date"] = dated[0]
    basis = join_rows(table, column, order)
    table.messages.note(
        f"{table.name} is a list of stops. Each of its {counted(len(table.rows), 'load')} goes from its "
        f"first stop to its last, in the order of {basis}, which leaves out "
        f"{counted(max(len(ids) - 2 * len(table.rows), 0), 'stop')} on the way."
    )


def take_numbered_stops(table: Table, tiers: Mapping[str, list[list[int]]]) -> None:
    """Use the last filled one of columns such as Stop 1 and Stop 2 as the destination, if none is titled.

    The first stop becomes the origin if no title suggests one. `tiers` are the columns that titles suggest
    for each role.
    """
    numbers = {
        column: int(match[1])
        for column, title in enumerate(table.header)
        if (match := _STOP_COLUMN.fullmatch(plain(title))) and not _holds_numbers(table, column)
    }
    stops = [column for column in sorted(numbers, key=numbers.__getitem__) if not holds_dates(table, column)]
    has_origin = any(hints_at(title, "origin") for title in table.header)
    if len(stops) < 2 or "destination" in tiers or any("state" in plain(title) for title in table.header):
        return
    if not has_origin:
        table.roles["origin"] = stops.pop(0)
    last = table.rows[stops[0]]
    for column in stops[1:]:
        last = table.rows[column].where(table.rows[column] != "", last)
    table.add_column("destination", last, "the last stop")
    table.messages.note(
        f"{table.name}: each load goes to the last of {table.header[stops[0]]} and the later stops."
    )


def _holds_numbers(table: Table, column: int) -> bool:
    return samples.mostly(samples.filled(table.sample[column]), samples.is_number)
