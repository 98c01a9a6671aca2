"""Handles tables whose rows name one place: lists of stops, and loads from or to one fixed place."""

import re
from collections.abc import Mapping

from mzd.errors import counted
from mzd.instances.tables.layout.choosing import state_beside
from mzd.instances.tables.layout.date_column import holds_dates
from mzd.instances.tables.roles import PART_ROLES, end_of, plain, ranked
from mzd.instances.tables.rows.shipments import join_rows, shipment_columns
from mzd.instances.tables.table import Table
from mzd.instances.tables.values.dates import Order

_PLACE = re.compile("location|place|site|facility|address|stop|locationname|name")
_STOP_COLUMN = re.compile(r"(?:stop|drop|delivery|dest|destination)(\d+)(.*)")


def place_roles(table: Table) -> dict[str, int]:
    """The columns by role, such as city and state, in a table that has one place in each row.

    The column that names the place has the key "". The result is empty if there is no such column.
    """
    bare = [re.sub(r"(?i)^(stop|location|address|customer)[\W_]*(?=\w)", "", title) for title in table.header]
    return _with_main_column(table, _part_roles(bare), table.header)


def _part_roles(titles: list[str]) -> dict[str, int]:
    return {role: tiers[0][0] for role, tiers in ranked(titles, PART_ROLES, {}).items()}


def _with_main_column(table: Table, roles: dict[str, int], titles: list[str]) -> dict[str, int]:
    """Add the column that names the place to the roles of its parts. Without one, the result is empty."""
    named = [
        column
        for column, title in enumerate(titles)
        if _PLACE.fullmatch(plain(title)) and not table.holds_numbers(column)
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
    table.add_column(end, place, [], f"instance.{end}")
    table.has_fixed_end = True


def are_stops(table: Table) -> bool:
    """Whether each row is a stop, so that most shipments have several rows, each with another place."""
    if not ((roles := place_roles(table)) and (ids := shipment_columns(table))):
        return False
    visits = table.rows.drop_duplicates([ids[0], *set(roles.values())])[ids[0]]
    # An id may stand only in the first row of its shipment.
    visits = visits.where(visits != "").ffill()
    return bool((visits.duplicated(keep=False) & visits.notna()).mean() > 0.5)


def join_stops(table: Table, order: Order | None) -> None:
    """Make each shipment one row, from its first stop to its last.

    The origin and the destination must both have been given the columns of the stop.
    """
    column = shipment_columns(table)[0]
    ids = table.text(column)
    if (ids == "").any() and ids[ids != ""].is_unique:  # Each id stands only in its first row.
        table.rows[column] = ids = ids.where(ids != "").ffill().fillna("")
    table.complain(
        (~ids.duplicated(keep=False) & (ids != "")).to_numpy(),
        column,
        lambda text: f"{text!r} has only one stop. Add the other, or remove the row.",
    )
    if "date" not in table.roles and (dated := [at for at in table.rows if holds_dates(table, at)]):
        table.roles["date"] = dated[0]
    basis = join_rows(table, column, order)
    table.messages.note(
        f"{table.name} lists the stops of {counted(len(table.rows), 'load')}. Each goes from its "
        f"first stop to its last, in the order of {basis}, which leaves out "
        f"{counted(max(len(ids) - 2 * len(table.rows), 0), 'stop')} on the way."
    )


def take_numbered_stops(table: Table, tiers: Mapping[str, list[list[int]]]) -> None:
    """Use the last filled one of columns such as Stop 1 and Stop 2 as the destination, if none is titled.

    The first stop becomes the origin if no title suggests one. `tiers` are the columns that titles suggest
    for each role.
    """
    stops = _numbered_stops(table)
    if len(stops) < 2 or "destination" in tiers:
        for title in (table.header[stop[""]] for stop in stops[-1:]):
            table.messages.note(f"{table.name}: {title} was not read. Loads go to the main destination.")
        return
    if "origin" not in map(end_of, table.header):
        take_as_end(table, "origin", stops.pop(0))
    for role in (role for role in stops[0] if all(role in stop for stop in stops)):
        last = table.rows[stops[0][role]]
        for stop in stops[1:]:
            last = table.rows[stop[role]].where(table.rows[stop[""]] != "", last)
        sources = [stop[role] for stop in stops]
        table.add_column(f"destination_{role}" if role else "destination", last, sources, "the last stop")
    table.messages.note(
        f"{table.name}: each load goes to the last of {table.header[stops[0]['']]} and the later stops."
    )


def _numbered_stops(table: Table) -> list[dict[str, int]]:
    """The columns of each numbered stop by role, as `place_roles` gives them, in the order of the stops."""
    titles: dict[int, list[str]] = {}
    for column, title in enumerate(table.header):
        if (match := _STOP_COLUMN.fullmatch(plain(title))) and not holds_dates(table, column):
            titles.setdefault(int(match[1]), [""] * len(table.header))[column] = match[2] or "stop"
    found = (_with_main_column(table, _part_roles(own), own) for _, own in sorted(titles.items()))
    stops = list(filter(None, found))
    for roles in stops:
        if "state" not in roles and (state := state_beside(table, roles[""])) is not None:
            roles["state"] = state
    return stops
